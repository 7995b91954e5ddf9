"""The public order and event types. Prices are Decimals, and times are US Eastern."""

import secrets
from dataclasses import KW_ONLY, dataclass, field
from datetime import datetime
from decimal import Decimal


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


@dataclass(frozen=True, kw_only=True)
class Event:
    time: datetime
    symbol: str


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


@dataclass(frozen=True, kw_only=True)
class Trade(Event):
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


@dataclass(frozen=True, kw_only=True)
class Cancelled(Event):
    id: str
    size: int
    """Shares removed."""
    open: int
    reason: str


@dataclass(frozen=True, kw_only=True)
class Replaced(Event):
    id: str
    ref: int
    """A new number if the order lost its time priority."""
    size: int
    open: int
    price: Decimal | None


@dataclass(frozen=True, kw_only=True)
class Repriced(Event):
    id: str
    ref: int
    price: Decimal
    """Its limit from now on."""


@dataclass(frozen=True, kw_only=True)
class Flashed(Event):
    id: str
    size: int
    price: Decimal


@dataclass(frozen=True, kw_only=True)
class Routed(Event):
    id: str
    venue: str
    size: int
    price: Decimal


@dataclass(frozen=True, kw_only=True)
class Rejected(Event):
    id: str
    action: str
    reason: str
    detail: str
    """For people; the wording may change."""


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
class Resting:
    id: str | None
    """None on the public feed, which does not say whose an order is."""
    ref: int
    price: Decimal
    size: int


@dataclass(frozen=True, kw_only=True)
class Book:
    """Each side is in priority order."""

    symbol: str
    state: str
    session: str
    bids: tuple[Resting, ...]
    asks: tuple[Resting, ...]
