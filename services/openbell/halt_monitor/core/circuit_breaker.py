"""Declares the market-wide halts of Rule 4121, when the index falls 7%, 13% or 20%.

Every shard reports each index level at its own time, so one may see a fall just before 15:25 and
another just after. The shards' monitors therefore share one `CircuitBreaker`. A fall that counts on
any shard trips it, and each shard's `BreakerWatch` then sends that same halt to its own shard.
"""

from typing import final

from openbell.domain.commands import Command, MarketWideHalt
from openbell.domain.events import BreakerTripped, IndexChanged
from openbell.domain.prices import BPS
from openbell.domain.rules import RuleSettings
from openbell.domain.terms import HALTING_LEVEL
from openbell.domain.times import DAY


@final
class CircuitBreaker:
    """The halts of the latest day that had any."""

    def __init__(self) -> None:
        self.halts: list[MarketWideHalt] = []  # By rising level.
        self._day = -1
        self._tripped = 0  # The highest level that a shard has carried out.

    def on_fall(self, halt: MarketWideHalt, pause_ns: int) -> None:
        if not self._turn_to_day(halt.time) or halt.level <= self._tripped:
            return
        # A pause that ran out before any shard heard of it has not used up its level.
        self.halts = [
            each
            for each in self.halts
            if each.level <= self._tripped
            or each.level == HALTING_LEVEL
            or halt.time < each.time + pause_ns
        ]
        if not self.halts or halt.level > self.halts[-1].level:
            self.halts.append(halt)

    def on_carried_out(self, halt: MarketWideHalt) -> None:
        """What one shard did binds the rest, in whatever order a restart reads their records."""
        if self._turn_to_day(halt.time) and halt.level > self._tripped:
            self._tripped = halt.level
            lower = [each for each in self.halts if each.level < halt.level]
            higher = [each for each in self.halts if each.level > halt.level]
            self.halts = [*lower, halt, *higher]

    def _turn_to_day(self, time: int) -> bool:
        """False for a shard that is still in an earlier day."""
        if time // DAY > self._day:
            self._day, self._tripped, self.halts = time // DAY, 0, []
        return time // DAY == self._day


@final
class BreakerWatch:
    """One shard's side of the breaker. `close` is when its regular hours end, or 0 outside them."""

    def __init__(self, breaker: CircuitBreaker) -> None:
        self._breaker = breaker
        self._sent: list[MarketWideHalt] = []
        self._tripped = 0  # The highest level that this shard has carried out,
        self._tripped_day = -1  # on this day.

    def on_index(self, index: IndexChanged, close: int, rules: RuleSettings) -> None:
        if not rules.breakers_on or not close:
            return
        too_late = index.time >= close - rules.breaker_before_close_ns
        for level in (HALTING_LEVEL,) if too_late else (HALTING_LEVEL, 2, 1):
            if index.level * BPS <= index.prior_close * (BPS - rules.breaker_bps(level)):
                halt = MarketWideHalt(level, index.time, index.level)
                self._breaker.on_fall(halt, rules.breaker_pause_ns)
                return

    def on_tripped(self, trip: BreakerTripped, rules: RuleSettings) -> None:
        self._tripped, self._tripped_day = trip.level, trip.time // DAY
        began = trip.until - rules.breaker_pause_ns if trip.until else trip.time
        self._breaker.on_carried_out(MarketWideHalt(trip.level, began, trip.index))

    def take_halts(self, close: int) -> list[Command]:
        """A shard that has yet to open would ignore a halt, so its halt waits for that."""
        halts = self._breaker.halts
        if not halts or not close or halts[0].time // DAY != close // DAY:
            return []
        tripped = self._tripped if self._tripped_day == close // DAY else 0
        if halts[-1].level <= tripped:
            return []
        owed: list[Command] = [
            halt for halt in halts if halt.level > tripped and halt not in self._sent
        ]
        self._sent = list(halts)
        return owed
