"""Everything that matching can say. Events carry the facts behind a decision, not its wording."""

from dataclasses import dataclass
from typing import final

from mypy_extensions import mypyc_attr

from openbell.domain.message import Message
from openbell.domain.prices import NO_PRICE
from openbell.domain.terms import (
    Action,
    Anchor,
    CancelReason,
    Cross,
    RejectReason,
    Side,
    State,
    StateReason,
    Tif,
)


@mypyc_attr(acyclic=True)
class Event(Message):
    pass


@final
@mypyc_attr(acyclic=True)
class Accepted(Event):
    """`collar` is a collared order's worst price, measured from `anchor_price`."""

    def __init__(
        self,
        time: int,
        symbol: str,
        account: str,
        id: str,
        firm: str,
        ref: int,
        side: Side,
        size: int,
        price: int,
        tif: Tif,
        collar: int = NO_PRICE,
        anchor: Anchor = Anchor.NONE,
        anchor_price: int = NO_PRICE,
    ) -> None:
        self.time = time
        self.symbol = symbol
        self.account = account
        self.id = id
        self.firm = firm
        self.ref = ref
        self.side = side
        self.size = size
        self.price = price
        self.tif = tif
        self.collar = collar
        self.anchor = anchor
        self.anchor_price = anchor_price


@final
@mypyc_attr(acyclic=True)
class Shown(Event):
    """Shares join the displayed book. This and Unshown hold nothing that is not public."""

    def __init__(self, time: int, symbol: str, ref: int, side: Side, price: int, size: int) -> None:
        self.time = time
        self.symbol = symbol
        self.ref = ref
        self.side = side
        self.price = price
        self.size = size


@final
@mypyc_attr(acyclic=True)
class Unshown(Event):
    """Shares leave the displayed book without trading."""

    def __init__(self, time: int, symbol: str, ref: int, size: int) -> None:
        self.time = time
        self.symbol = symbol
        self.ref = ref
        self.size = size


@final
@mypyc_attr(acyclic=True)
class Traded(Event):
    """`*_open` is what the order has left. `*_shown` is the displayed ref that traded, or 0."""

    def __init__(
        self,
        time: int,
        symbol: str,
        match: int,
        size: int,
        price: int,
        taker: Side,
        cross: Cross,
        buy_account: str,
        buy_id: str,
        buy_open: int,
        buy_shown: int,
        sell_account: str,
        sell_id: str,
        sell_open: int,
        sell_shown: int,
    ) -> None:
        self.time = time
        self.symbol = symbol
        self.match = match
        self.size = size
        self.price = price
        self.taker = taker
        self.cross = cross
        self.buy_account = buy_account
        self.buy_id = buy_id
        self.buy_open = buy_open
        self.buy_shown = buy_shown
        self.sell_account = sell_account
        self.sell_id = sell_id
        self.sell_open = sell_open
        self.sell_shown = sell_shown


@final
@mypyc_attr(acyclic=True)
class Cancelled(Event):
    """`next_price` is the price that a rule kept the order from, where one did."""

    def __init__(
        self,
        time: int,
        symbol: str,
        account: str,
        id: str,
        size: int,
        open: int,
        reason: CancelReason,
        next_price: int = NO_PRICE,
    ) -> None:
        self.time = time
        self.symbol = symbol
        self.account = account
        self.id = id
        self.size = size
        self.open = open
        self.reason = reason
        self.next_price = next_price


@final
@mypyc_attr(acyclic=True)
class Replaced(Event):
    """`ref` changes if the order lost its place."""

    def __init__(
        self,
        time: int,
        symbol: str,
        account: str,
        id: str,
        ref: int,
        size: int,
        open: int,
        price: int,
    ) -> None:
        self.time = time
        self.symbol = symbol
        self.account = account
        self.id = id
        self.ref = ref
        self.size = size
        self.open = open
        self.price = price


@final
@mypyc_attr(acyclic=True)
class Rejected(Event):
    """`detail` is a Refusal's. Matching's own rejections have none."""

    def __init__(
        self,
        time: int,
        symbol: str,
        account: str,
        id: str,
        action: Action,
        reason: RejectReason,
        detail: str = "",
    ) -> None:
        self.time = time
        self.symbol = symbol
        self.account = account
        self.id = id
        self.action = action
        self.reason = reason
        self.detail = detail


@final
@dataclass
class StateChanged(Event):
    """A pause says when it ends, and which move from which earlier price caused it."""

    time: int
    symbol: str
    state: State
    reason: StateReason = StateReason.NONE
    until: int = 0
    triggering_price: int = NO_PRICE
    tripping_price: int = NO_PRICE
    threshold_bps: int = 0


@final
@dataclass
class Imbalance(Event):
    time: int
    symbol: str
    cross: Cross
    price: int
    paired: int
    imbalance: int
    side: Side


@final
@dataclass
class Listed(Event):
    time: int
    symbol: str
    prior_close: int
    guard: bool


@final
@dataclass
class RulesSet(Event):
    time: int
    rules: str


@final
@dataclass
class BarrierRaised(Event):
    time: int
    round: int


@final
@dataclass
class Settled(Event):
    time: int
    account: str
    id: str


@final
@dataclass
class Resting(Event):
    """One line of the answer to ShowBook. `account` is the one that asked."""

    time: int
    symbol: str
    account: str
    id: str
    ref: int
    side: Side
    price: int
    size: int


@final
@dataclass
class BookEnd(Event):
    time: int
    symbol: str
    account: str
    state: State
