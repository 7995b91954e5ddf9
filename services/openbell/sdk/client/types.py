"""The public order and event types. Prices are Decimals, and times are US Eastern."""

import secrets
from dataclasses import KW_ONLY, dataclass, field
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple


@dataclass(frozen=True)
class Order:
    """`Order("buy", 100, "WXYZ", "10.05")`. With no price it is a market order."""

    side: str
    size: int
    symbol: str
    price: str | Decimal | None = None
    _: KW_ONLY
    id: str = field(default_factory=lambda: secrets.token_hex(6))
    tif: str = "day"
    firm: str | None = None
    """The firm to trade for. Only an operator, such as an `Exchange`, may name another firm."""
    until: str | None = None
    """A time of day, such as "15:30:00"."""
    hidden: bool = False
    show: int | None = None
    post_only: bool = False
    iso: bool = False
    min_size: int | None = None
    flash: bool = False
    route: str | None = None
    short: bool | str = False
    """True for a short sale, or "exempt"."""
    peg: str | None = None
    """One of "primary", "market" or "midpoint". `price` is then its cap."""
    offset: str | Decimal | None = None
    """Added to the price that a primary or market peg follows, on either side."""
    stop: str | Decimal | None = None
    imbalance_only: bool = False
    self_match: str | None = None
    """In place of the firm's mode: "decrement", "cancel_oldest" or "cancel_newest"."""


@dataclass(frozen=True, kw_only=True)
class Event:
    time: datetime
    symbol: str
    account: str | None = field(default=None, compare=False)
    """Whose order it is about, as in DEMO1 or DEMO1/FIX. Set only for a client that watches."""


@dataclass(frozen=True, kw_only=True)
class Accepted(Event):
    id: str
    ref: int
    """The order's number in the feed."""
    side: str
    size: int
    price: Decimal | None
    tif: str
    collar: Decimal | None
    """The worst price that a collared order may get."""
    short: str | None = None
    """The mark of a short sale: `short` or `exempt`. Each later event of the order repeats it."""
    peg: str | None = None
    offset: Decimal | None = None
    cap: Decimal | None = None
    """The price that a peg was given. Its `price` is where it stands now."""
    stop: Decimal | None = None


class _TwoSided:
    size: int
    buy: str | None
    sell: str | None

    @property
    def bought(self) -> int:
        """The shares on our buy order. 0 if it is another account's, or this is the public copy."""
        return self.size if self.buy else 0

    @property
    def sold(self) -> int:
        return self.size if self.sell else 0


@dataclass(frozen=True, kw_only=True)
class Trade(Event, _TwoSided):
    """`buy` and `sell` are order ids. For another account's side, id and open shares are None."""

    match: int
    size: int
    price: Decimal
    buy: str | None
    sell: str | None
    buy_open: int | None
    sell_open: int | None
    taker: str | None
    """The incoming order's side. None in a cross."""
    cross: str | None
    venue: str
    """`HOME`, or the market that filled a routed order."""
    short: str | None = None
    """The seller's mark. None if the sell is another account's."""
    buy_account: str | None = None
    sell_account: str | None = None
    """Set only for a client that watches other accounts."""
    public: bool = False
    """True for the feed's copy, which names no order. Our own fill comes too, with this `match`."""


@dataclass(frozen=True, kw_only=True)
class Broken(Event, _TwoSided):
    """An operator has undone the trade with this `match`. Its shares do not open again."""

    match: int
    size: int
    price: Decimal
    buy: str | None
    sell: str | None
    short: str | None = None
    buy_account: str | None = None
    sell_account: str | None = None
    public: bool = False


@dataclass(frozen=True, kw_only=True)
class Triggered(Event):
    """A print at `price` has reached a stop, which now enters as a market or limit order."""

    id: str
    ref: int
    stop: Decimal
    price: Decimal
    collar: Decimal | None
    short: str | None = None


@dataclass(frozen=True, kw_only=True)
class Cancelled(Event):
    id: str
    size: int
    """Shares removed."""
    open: int
    reason: str
    short: str | None = None


@dataclass(frozen=True, kw_only=True)
class Replaced(Event):
    id: str
    ref: int
    """A new number if the order lost its time priority."""
    size: int
    open: int
    price: Decimal | None
    short: str | None = None
    stop: Decimal | None = None


@dataclass(frozen=True, kw_only=True)
class Repriced(Event):
    id: str
    ref: int
    price: Decimal
    cause: str | None = None
    """`band`, `short_sale_test`, `peg` or `late_for_cross`. None for another market's quote."""
    short: str | None = None


@dataclass(frozen=True, kw_only=True)
class Flashed(Event):
    id: str
    size: int
    price: Decimal
    short: str | None = None


@dataclass(frozen=True, kw_only=True)
class Routed(Event):
    id: str
    venue: str
    size: int
    price: Decimal
    short: str | None = None


@dataclass(frozen=True, kw_only=True)
class Rejected(Event):
    id: str
    action: str
    reason: str
    detail: str
    """For people; the wording may change."""


@dataclass(frozen=True, kw_only=True)
class Quote(Event):
    """The best prices that show a round lot. A side with none is None, as are both in a halt."""

    bid: Decimal | None
    bid_size: int
    ask: Decimal | None
    ask_size: int


@dataclass(frozen=True, kw_only=True)
class Gap(Event):
    """A lost connection could not be made good. Its `symbol` is empty."""

    source: str
    """`feed`: the books have been read anew. `orders`: ask for the open orders and positions."""
    detail: str


@dataclass(frozen=True, kw_only=True)
class SessionChange(Event):
    """It is about the whole market, so its `symbol` is empty."""

    session: str


@dataclass(frozen=True, kw_only=True)
class StateChange(Event):
    state: str
    reason: str | None
    level: int = 0
    """Of the circuit breaker, if the reason is `market_wide`."""


@dataclass(frozen=True, kw_only=True)
class Imbalance(Event):
    """The cross as it would run now. Shares are counted at `reference_price` if there is one."""

    cross: str
    price: Decimal | None
    paired: int
    imbalance: int
    side: str | None
    far_price: Decimal | None
    """For the open and close: the price of the on-open or on-close orders alone."""
    reference_price: Decimal | None
    """For the open and close: the best price within our quote."""
    early: bool = False
    """An early indicator withholds `price` and `far_price`."""


@dataclass(frozen=True, kw_only=True)
class Bands(Event):
    """The price bands, until the next or a pause, halt or close. None if the rule has ended."""

    reference: Decimal | None
    lower: Decimal | None
    upper: Decimal | None


@dataclass(frozen=True, kw_only=True)
class LimitState(Event):
    side: str | None
    """`up` or `down`. None when a limit state ends without a pause."""


@dataclass(frozen=True, kw_only=True)
class AuctionCollar(Event):
    """The prices within which a paused symbol may reopen."""

    reference: Decimal
    lower: Decimal
    upper: Decimal
    extension: int
    """How many times the pause has been extended."""


@dataclass(frozen=True, kw_only=True)
class ShortSaleTest(Event):
    active: bool


@dataclass(frozen=True, kw_only=True)
class IndexLevel(Event):
    """This and the next two are about the whole market, so their `symbol` is empty."""

    level: Decimal
    prior_close: Decimal


@dataclass(frozen=True, kw_only=True)
class BreakerLevels(Event):
    """The index levels at or below which the circuit breakers trip today."""

    prior_close: Decimal
    level_1: Decimal
    level_2: Decimal
    level_3: Decimal


@dataclass(frozen=True, kw_only=True)
class Breaker(Event):
    """A circuit breaker has tripped. Each symbol's `StateChange` follows."""

    level: int
    index: Decimal
    prior_close: Decimal


@dataclass(frozen=True, kw_only=True)
class Resting:
    id: str | None
    """None on the public feed, which does not say whose an order is."""
    ref: int
    price: Decimal
    size: int


class Level(NamedTuple):
    """The displayed shares and orders at one price."""

    price: Decimal
    size: int
    orders: int


class Depth(NamedTuple):
    """Each side has its best price first."""

    bids: tuple[Level, ...]
    asks: tuple[Level, ...]


@dataclass(frozen=True, kw_only=True)
class Book:
    """Each side is in priority order."""

    symbol: str
    state: str
    session: str
    bids: tuple[Resting, ...]
    asks: tuple[Resting, ...]
    reference: Decimal | None = None
    """With `lower` and `upper`, the price bands. None while the symbol has none."""
    lower: Decimal | None = None
    upper: Decimal | None = None
    short_sale_test: bool = False
