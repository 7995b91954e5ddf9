"""The steps of an order's life.

Each event that changes an order gives its shares as they stand afterwards, so that no follower
has to count them:

    total    the size that a replace would change. A partial cancel lowers it
    filled   the shares that have traded, with those of any order that this one replaced
    open     the shares that may still trade

What is left of the total was cancelled by a rule, or when the order ended. Records of revision 1
have no totals or fills, and `infra/bus/first_revision.py` supplies them.
"""

from dataclasses import dataclass
from typing import final

from mypy_extensions import mypyc_attr

from openbell.domain.events.base import EngineEvent
from openbell.domain.orders import OrderTerms
from openbell.domain.prices import NO_PRICE
from openbell.domain.terms import (
    HOME,
    Action,
    Anchor,
    CancelReason,
    Cause,
    Cross,
    RejectReason,
    ShortSale,
    Side,
)


@final
@mypyc_attr(acyclic=True)
class OrderAccepted(EngineEvent):
    """`size` is what is open. `collar` is a collared order's worst price, from `anchor_price`.

    Most orders go straight on to the book, so `display_size` saves a separate OrderAdded.
    A peg's `price` is where it stands now, and `terms.own_limit` is its cap.
    """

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
        terms: OrderTerms,
        display_size: int = 0,
        collar: int = NO_PRICE,
        anchor: Anchor = Anchor.NONE,
        anchor_price: int = NO_PRICE,
        gateway_context: str = "",
        total: int = 0,
        filled: int = 0,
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
        self.terms = terms
        self.display_size = display_size
        self.collar = collar
        self.anchor = anchor
        self.anchor_price = anchor_price
        self.gateway_context = gateway_context
        self.total = total
        self.filled = filled


@final
@mypyc_attr(acyclic=True)
class Traded(EngineEvent):
    """`*_open` is what the order has left. `*_display_ref` is 0 for undisplayed shares.

    In a routed fill, the away side has no account or id. `short_sale` is the seller's mark.
    """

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
        buy_display_ref: int,
        sell_account: str,
        sell_id: str,
        sell_open: int,
        sell_display_ref: int,
        venue: str = HOME,
        buy_total: int = 0,
        buy_filled: int = 0,
        sell_total: int = 0,
        sell_filled: int = 0,
        short_sale: ShortSale = ShortSale.NONE,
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
        self.buy_display_ref = buy_display_ref
        self.sell_account = sell_account
        self.sell_id = sell_id
        self.sell_open = sell_open
        self.sell_display_ref = sell_display_ref
        self.venue = venue
        self.buy_total = buy_total
        self.buy_filled = buy_filled
        self.sell_total = sell_total
        self.sell_filled = sell_filled
        self.short_sale = short_sale


@final
@mypyc_attr(acyclic=True)
class CancelDetail(EngineEvent):
    """The facts behind the next OrderCancelled.

    `price` is the next one on our book, `bound` the away or national price that decided it,
    `shares` what could have traded, and `party` the venue or the firm's other order.
    """

    def __init__(
        self,
        cause: Cause = Cause.NONE,
        price: int = NO_PRICE,
        bound: int = NO_PRICE,
        shares: int = 0,
        party: str = "",
    ) -> None:
        self.cause = cause
        self.price = price
        self.bound = bound
        self.shares = shares
        self.party = party


@final
@mypyc_attr(acyclic=True)
class OrderCancelled(EngineEvent):
    """`display_size` of the shares were displayed, under `ref`. A CancelDetail may come first."""

    def __init__(
        self,
        time: int,
        symbol: str,
        account: str,
        id: str,
        size: int,
        open: int,
        reason: CancelReason,
        ref: int,
        display_size: int,
        gateway_context: str = "",
        total: int = 0,
        filled: int = 0,
        short_sale: ShortSale = ShortSale.NONE,
    ) -> None:
        self.time = time
        self.symbol = symbol
        self.account = account
        self.id = id
        self.size = size
        self.open = open
        self.reason = reason
        self.ref = ref
        self.display_size = display_size
        self.gateway_context = gateway_context
        self.total = total
        self.filled = filled
        self.short_sale = short_sale


@final
@mypyc_attr(acyclic=True)
class OrderReplaced(EngineEvent):
    """`size` is the total. `ref` changes if the order lost its place.

    `stop`, `own_limit` and `ceiling` are those terms as they stand afterwards.
    """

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
        gateway_context: str = "",
        filled: int = 0,
        short_sale: ShortSale = ShortSale.NONE,
        stop: int = NO_PRICE,
        own_limit: int = NO_PRICE,
        ceiling: int = NO_PRICE,
    ) -> None:
        self.time = time
        self.symbol = symbol
        self.account = account
        self.id = id
        self.ref = ref
        self.size = size
        self.open = open
        self.price = price
        self.gateway_context = gateway_context
        self.filled = filled
        self.short_sale = short_sale
        self.stop = stop
        self.own_limit = own_limit
        self.ceiling = ceiling


@final
@mypyc_attr(acyclic=True)
class RequestRejected(EngineEvent):
    """`detail` is a PreTradeReject's. Matching's own rejections have only a `cause`.

    If a price was at fault, `price` is the request's and `bound` the one that it was measured from.
    """

    def __init__(
        self,
        time: int,
        symbol: str,
        account: str,
        id: str,
        action: Action,
        reason: RejectReason,
        detail: str = "",
        cause: Cause = Cause.NONE,
        gateway_context: str = "",
        price: int = NO_PRICE,
        bound: int = NO_PRICE,
    ) -> None:
        self.time = time
        self.symbol = symbol
        self.account = account
        self.id = id
        self.action = action
        self.reason = reason
        self.detail = detail
        self.cause = cause
        self.gateway_context = gateway_context
        self.price = price
        self.bound = bound


@final
@mypyc_attr(acyclic=True)
class OrderRepriced(EngineEvent):
    """`bound` is the price that decided it. By `cause`, that is

    NONE              the quote of `venue`, which it would have locked or crossed
    BAND              the price band
    SHORT_SALE_TEST   the national best bid, if there is one
    PEG               the price that it follows
    LATE_FOR_CROSS    the cross's reference price, or the prior close
    """

    def __init__(
        self,
        time: int,
        symbol: str,
        account: str,
        id: str,
        ref: int,
        price: int,
        was: int,
        venue: str,
        bound: int,
        total: int = 0,
        filled: int = 0,
        open: int = 0,
        short_sale: ShortSale = ShortSale.NONE,
        cause: Cause = Cause.NONE,
    ) -> None:
        self.time = time
        self.symbol = symbol
        self.account = account
        self.id = id
        self.ref = ref
        self.price = price
        self.was = was
        self.venue = venue
        self.bound = bound
        self.total = total
        self.filled = filled
        self.open = open
        self.short_sale = short_sale
        self.cause = cause


@final
@dataclass
class StopTriggered(EngineEvent):
    """A print has reached a stop, which now enters under a new `ref`. The collar is as on entry."""

    time: int
    symbol: str
    account: str
    id: str
    ref: int
    stop: int
    print_price: int
    collar: int = NO_PRICE
    anchor: Anchor = Anchor.NONE
    anchor_price: int = NO_PRICE


@final
@dataclass
class TradeBroken(EngineEvent):
    """An operator has undone a trade. `last_sale` is the symbol's, without it.

    Its shares are no longer filled, and do not open again. An order that has ended has 0 for its
    open, total and filled shares.
    """

    time: int
    symbol: str
    match: int
    size: int
    price: int
    cross: Cross
    trade_time: int
    buy_account: str
    buy_id: str
    sell_account: str
    sell_id: str
    short_sale: ShortSale = ShortSale.NONE
    operator: str = ""
    last_sale: int = NO_PRICE
    buy_open: int = 0
    buy_total: int = 0
    buy_filled: int = 0
    sell_open: int = 0
    sell_total: int = 0
    sell_filled: int = 0


@final
@dataclass
class OrderFlashed(EngineEvent):
    time: int
    symbol: str
    account: str
    id: str
    size: int
    price: int
    until: int


@final
@dataclass
class FlashEnded(EngineEvent):
    """The order stays. If `ref` is not 0, it is still displayed under it, in the same place."""

    time: int
    symbol: str
    account: str
    id: str
    ref: int
    national_price: int


@final
@dataclass
class OrderRouted(EngineEvent):
    time: int
    symbol: str
    account: str
    id: str
    route: int
    venue: str
    side: Side
    size: int
    price: int


@final
@dataclass
class RouteCompleted(EngineEvent):
    """A route is over, and `size` shares are back."""

    time: int
    symbol: str
    account: str
    id: str
    route: int
    venue: str
    size: int
    timed_out: bool


@final
@dataclass
class ReserveRefilled(EngineEvent):
    """Names the order whose new displayed part is the OrderAdded before it.

    It comes only for a session account that `hears_of_refills`.
    """

    time: int
    symbol: str
    account: str
    id: str
    ref: int
    display_size: int
