"""What happens to a symbol, or to the whole market."""

from dataclasses import dataclass
from typing import final

from mypy_extensions import mypyc_attr

from openbell.domain.events.base import EngineEvent
from openbell.domain.prices import NO_PRICE
from openbell.domain.terms import Cause, Cross, Mark, Session, Side, State, StateReason


@final
@mypyc_attr(acyclic=True)
class OrderAdded(EngineEvent):
    """Shares join the displayed book. This and OrderReduced hold nothing that is not public."""

    def __init__(
        self,
        time: int,
        symbol: str,
        ref: int,
        side: Side,
        price: int,
        size: int,
        flash: bool = False,
        firm: str = "",
    ) -> None:
        self.time = time
        self.symbol = symbol
        self.ref = ref
        self.side = side
        self.price = price
        self.size = size
        self.flash = flash
        self.firm = firm  # Of an attributed order.


@final
@mypyc_attr(acyclic=True)
class OrderReduced(EngineEvent):
    """Shares leave the displayed book without trading or being cancelled."""

    def __init__(self, time: int, symbol: str, ref: int, size: int) -> None:
        self.time = time
        self.symbol = symbol
        self.ref = ref
        self.size = size


@final
@dataclass
class SessionChanged(EngineEvent):
    time: int
    session: Session
    until: int


@final
@dataclass
class StateChanged(EngineEvent):
    """A pause says when it ends, and which move from which earlier price caused it.

    For a LULD pause those prices are the reference and the band. For a circuit breaker, which has
    a `level`, they are the index's prior close and where it stands.
    """

    time: int
    symbol: str
    state: State
    reason: StateReason = StateReason.NONE
    until: int = 0
    triggering_price: int = NO_PRICE
    tripping_price: int = NO_PRICE
    threshold_bps: int = 0
    level: int = 0


@final
@mypyc_attr(acyclic=True)
class ImbalanceIndicator(EngineEvent):
    """The cross as it would run now.

    The Opening and Closing Cross also give a far and a reference price, and count `paired` and
    `imbalance` at the reference price. A Halt Cross counts them at `price`.
    """

    def __init__(
        self,
        time: int,
        symbol: str,
        cross: Cross,
        price: int,
        paired: int,
        imbalance: int,
        side: Side,
        far_price: int = NO_PRICE,
        reference_price: int = NO_PRICE,
        early: bool = False,
    ) -> None:
        self.time = time
        self.symbol = symbol
        self.cross = cross
        self.price = price
        self.paired = paired
        self.imbalance = imbalance
        self.side = side
        self.far_price = far_price
        self.reference_price = reference_price
        self.early = early  # It withholds `price` and `far_price`.


@final
@dataclass
class Crossed(EngineEvent):
    """Comes before a cross's trades, which add up to `size`.

    With a `cause` the cross did not run, and `price` and `bound` are the prices that stopped it.
    """

    time: int
    symbol: str
    cross: Cross
    price: int
    size: int
    cause: Cause = Cause.NONE
    bound: int = NO_PRICE


@final
@dataclass
class Marked(EngineEvent):
    time: int
    symbol: str
    mark: Mark
    price: int


@final
@mypyc_attr(acyclic=True)
class AwayQuoted(EngineEvent):
    """A venue's whole quote. It keeps its `version` while only fills change it."""

    def __init__(
        self,
        time: int,
        symbol: str,
        venue: str,
        version: int,
        bid: int,
        bid_size: int,
        ask: int,
        ask_size: int,
    ) -> None:
        self.time = time
        self.symbol = symbol
        self.venue = venue
        self.version = version
        self.bid = bid
        self.bid_size = bid_size
        self.ask = ask
        self.ask_size = ask_size


@final
@mypyc_attr(acyclic=True)
class AwayPrinted(EngineEvent):
    def __init__(self, time: int, symbol: str, venue: str, price: int, size: int) -> None:
        self.time = time
        self.symbol = symbol
        self.venue = venue
        self.price = price
        self.size = size
