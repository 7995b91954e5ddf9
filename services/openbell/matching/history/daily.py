"""The summary of a day that is kept after its events have been trimmed from the journal.

The field names are the keys of summaries/DATE.json, so renaming one changes a stored format. Prices
are counts of $0.0001, and times are nanoseconds after the day's midnight.
"""

from dataclasses import dataclass, field
from typing import Literal

from openbell.domain.prices import NO_PRICE
from openbell.domain.times import MINUTE

HALF_HOUR = 30 * MINUTE

Direction = Literal["up", "down"]
Ending = Literal[
    "halt_cross",
    "closing_cross",
    "cross_market_pause",
    "regulatory_halt",
    "circuit_breaker",
    "not_yet",
]


@dataclass(frozen=True)
class TierSummary:
    """A price tier of the volatility guard: over `above` and up to `top`. The last has no top.

    A tier is identified by its prices and not by its index, because the rules can change between
    days.
    """

    above: int
    top: int


@dataclass
class GuardPause:
    """One pause by the volatility guard (Rule 4753(c)).

    If another pause or a halt overrode it, the reopening fields describe the cross which ended
    that one, provided that it ran on the same day. They leave out trades that were broken.
    """

    time: int
    symbol: str
    tier: TierSummary
    direction: Direction
    triggering_price: int
    tripping_price: int
    threshold_bps: int
    ended_by: Ending = "not_yet"
    reopened_at: int | None = None
    reopening_price: int = NO_PRICE
    reopening_size: int = 0


@dataclass
class LuldPause:
    """One Limit Up-Limit Down pause, at `band`. The reopening fields are as in a GuardPause."""

    time: int
    symbol: str
    direction: Direction
    reference: int
    band: int
    extensions: int = 0
    ended_by: Ending = "not_yet"
    reopened_at: int | None = None
    reopening_price: int = NO_PRICE
    reopening_size: int = 0


@dataclass
class BreakerTrip:
    """A circuit breaker (Rule 4121), the `symbols` that it stopped, and those `extended`."""

    time: int
    level: int
    index: int
    prior_close: int
    symbols: int = 0
    extended: int = 0


@dataclass
class CollarCount:
    """Orders cut short by the collar (Rule 4751(f)(13)). A buy pushes up, and a sell down."""

    symbol: str
    tier: TierSummary
    half_hour: int
    direction: Direction
    orders: int = 0
    shares: int = 0


@dataclass
class DaySummary:
    """`half_hours`, `tiers` and `guarded` describe regular hours, so are empty until the open."""

    date: str
    half_hours: list[int] = field(default_factory=list)
    tiers: list[TierSummary] = field(default_factory=list)
    guarded: list[str] = field(default_factory=list)
    pauses: list[GuardPause] = field(default_factory=list)
    collars: list[CollarCount] = field(default_factory=list)
    luld_pauses: list[LuldPause] = field(default_factory=list)
    breakers: list[BreakerTrip] = field(default_factory=list)


def half_hour_of(time_of_day: int) -> int:
    return time_of_day - time_of_day % HALF_HOUR
