"""Price bands, collared reopenings, the short sale price test and the circuit breakers."""

from dataclasses import dataclass
from typing import final

from openbell.domain.events.base import EngineEvent
from openbell.domain.prices import NO_PRICE
from openbell.domain.terms import Cause, Side


@final
@dataclass
class BandsChanged(EngineEvent):
    """The prices are NO_PRICE if the rule has stopped covering the symbol.

    A pause, a halt and the close also end the bands, and have no such event.
    """

    time: int
    symbol: str
    reference: int
    lower: int
    upper: int
    cause: Cause = Cause.NONE


@final
@dataclass
class LimitStateChanged(EngineEvent):
    """BUY is the bid at the upper band, and SELL the offer at the lower. It pauses at `until`.

    NONE ends one. A pause or a halt ends one too, and has no such event.
    """

    time: int
    symbol: str
    side: Side
    band: int = NO_PRICE
    until: int = 0


@final
@dataclass
class AuctionCollarSet(EngineEvent):
    """The prices within which a paused symbol may reopen, in the period that ends at `until`.

    An extension has a `cause`, and the `price` that the cross would have had.
    """

    time: int
    symbol: str
    reference: int
    lower: int
    upper: int
    extension: int
    until: int
    cause: Cause = Cause.NONE
    price: int = NO_PRICE


@final
@dataclass
class ShortSaleTestChanged(EngineEvent):
    """`price` is the print that turned the test on.

    Two kinds leave it on as it was: `carried_over` at the start of a later day, and `renewed` by
    such a day's own fall.
    """

    time: int
    symbol: str
    active: bool
    price: int = NO_PRICE
    prior_close: int = NO_PRICE
    carried_over: bool = False
    renewed: bool = False


@final
@dataclass
class IndexChanged(EngineEvent):
    """Every shard reports this and the two below. Index levels are in the units of a price."""

    time: int
    level: int
    prior_close: int


@final
@dataclass
class BreakerLevelsSet(EngineEvent):
    """The index levels at or below which the circuit breakers trip today."""

    time: int
    prior_close: int
    level_1: int
    level_2: int
    level_3: int


@final
@dataclass
class BreakerTripped(EngineEvent):
    """Comes before the symbols' own pauses. Level 3 has no `until`."""

    time: int
    level: int
    index: int
    prior_close: int
    threshold_bps: int
    until: int = 0
