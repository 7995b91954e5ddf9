"""A month of daily summaries, added up."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from fractions import Fraction
from statistics import median
from typing import TypeVar

from openbell.errors import OpenbellError
from openbell.matching.history.daily import (
    CollarCount,
    DaySummary,
    Direction,
    GuardPause,
    half_hour_of,
)

Key = TypeVar("Key")


def parse_month(text: str) -> str:
    if not re.fullmatch(r"[0-9]{4}-(0[1-9]|1[0-2])", text):
        raise ValueError(f"{text[:40]!r} is not a month such as 2010-08")
    return text


def came_back(pause: GuardPause) -> Fraction | None:
    """The part of the move that the reopening undid: 1 is all of it, and below 0 it went on."""
    if not pause.reopening_size:
        return None
    move = pause.tripping_price - pause.triggering_price
    return Fraction(pause.tripping_price - pause.reopening_price, move)


@dataclass
class GroupTotals:
    """The pauses and collar cancellations that have something in common."""

    pauses: Counter[Direction] = field(default_factory=Counter)
    collars: Counter[Direction] = field(default_factory=Counter)
    collar_shares: int = 0
    comebacks: list[Fraction] = field(default_factory=list)

    def add(self, item: GuardPause | CollarCount) -> None:
        if isinstance(item, CollarCount):
            self.collars[item.direction] += item.orders
            self.collar_shares += item.shares
            return
        self.pauses[item.direction] += 1
        # An overridden pause's reopening says more about what overrode it than about the guard.
        back = came_back(item)
        if back is not None and item.ended_by in ("halt_cross", "closing_cross"):
            self.comebacks.append(back)

    def median_comeback(self) -> Fraction | None:
        return median(self.comebacks) if self.comebacks else None


class MonthReport:
    def __init__(self, name: str, days: list[DaySummary]) -> None:
        self.name = name
        self.trading_days = [day.date for day in days if day.half_hours]
        self.guarded = sorted({symbol for day in days for symbol in day.guarded})
        self.pauses = [(day.date, pause) for day in days for pause in day.pauses]
        self.luld_pauses = [(day.date, pause) for day in days for pause in day.luld_pauses]
        self.breakers = [(day.date, trip) for day in days for trip in day.breakers]
        self.total = GroupTotals()
        # A tier or half hour in which nothing happened still gets a row.
        self.by_tier = _groups(tier for day in days for tier in day.tiers)
        self.by_half_hour = _groups(start for day in days for start in day.half_hours)
        self.by_direction: dict[Direction, GroupTotals] = _groups(["up", "down"])
        self.by_security: dict[str, GroupTotals] = _groups([])
        for day in days:
            for pause in day.pauses:
                self._add(pause, half_hour_of(pause.time))
            for count in day.collars:
                self._add(count, count.half_hour)

    def _add(self, item: GuardPause | CollarCount, half_hour: int) -> None:
        self.total.add(item)
        self.by_security[item.symbol].add(item)
        self.by_tier[item.tier].add(item)
        self.by_half_hour[half_hour].add(item)
        self.by_direction[item.direction].add(item)


def _groups(keys: Iterable[Key]) -> dict[Key, GroupTotals]:
    return defaultdict(GroupTotals, {key: GroupTotals() for key in keys})


def pick_month(days: Iterable[DaySummary], name: str | None = None) -> MonthReport:
    """The named month, or else the latest. `days` are in order, and read no further than needed."""
    kept: list[DaySummary] = []
    for day in days:
        month = day.date[:7]
        if name is not None and month > name:
            break
        if kept and not kept[0].date.startswith(month):
            kept = []
        if name in (None, month):
            kept.append(day)
    if name is None and not kept:
        raise OpenbellError("the journal holds no day yet")
    return MonthReport(name or kept[0].date[:7], kept)
