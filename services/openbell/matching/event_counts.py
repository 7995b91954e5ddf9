"""What a record's events add to matching's metrics.

Ignored events: AwayPrinted, AwayQuoted, BarrierRound, BookEnd, CancelDetail, FlashEnded,
ImbalanceIndicator, KillSwitched, Listed, Marked, OrderAdded, OrderReduced, OrderReplaced,
OrderRepriced, RestingOrder, RouteCompleted, RulesSet, SessionChanged, Settled, StartOfDay.
"""

from collections import defaultdict
from typing import final

from openbell.domain.events import (
    Crossed,
    EngineEvent,
    OrderAccepted,
    OrderCancelled,
    OrderFlashed,
    OrderRouted,
    RequestRejected,
    StateChanged,
    Traded,
)
from openbell.domain.terms import HOME, CancelReason, Cause, State


@final
class EventCounts:
    """Running counts, read only when they are scraped. The dicts are keyed by enum name."""

    def __init__(self) -> None:
        self.orders = 0
        self.trades = 0
        self.shares = 0
        self.flashes = 0
        self.routes = 0
        self._user_cancels = 0  # Apart, because they are most of the flow.
        self._other_cancels = defaultdict[str, int](int)
        self.rejects = defaultdict[str, int](int)
        self.pauses = defaultdict[str, int](int)
        self.crosses = defaultdict[str, int](int)
        self.cross_shares = defaultdict[str, int](int)

    def add(self, events: list[EngineEvent]) -> None:
        for event in events:
            if isinstance(event, OrderAccepted):
                self.orders += 1
            elif isinstance(event, OrderCancelled):
                if event.reason is CancelReason.USER:
                    self._user_cancels += 1
                else:
                    self._other_cancels[event.reason.name] += 1
            elif isinstance(event, Traded):
                if event.venue == HOME:
                    self.trades += 1
                    self.shares += event.size
            else:
                self._add_rare(event)

    def cancels(self) -> dict[str, int]:
        return {**self._other_cancels, CancelReason.USER.name: self._user_cancels}

    def _add_rare(self, event: EngineEvent) -> None:
        if isinstance(event, RequestRejected):
            self.rejects[event.reason.name] += 1
        elif isinstance(event, OrderFlashed):
            self.flashes += 1
        elif isinstance(event, OrderRouted):
            self.routes += 1
        elif isinstance(event, StateChanged) and event.state is not State.TRADING:
            self.pauses[event.reason.name] += 1
        elif isinstance(event, Crossed) and event.cause is Cause.NONE:
            self.crosses[event.cross.name] += 1
            self.cross_shares[event.cross.name] += event.size
