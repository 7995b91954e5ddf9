"""What a record's events add to matching's metrics.

Ignored events: AwayPrinted, AwayQuoted, BandsChanged, BarrierRound, BookEnd, BreakerLevelsSet,
BreakerTripped, CancelDetail, FlashEnded, ImbalanceIndicator, IndexChanged, KillSwitched, Listed,
Marked, MassCancelled, NoteJournaled, OrderAdded, OrderReduced, OrderReplaced, PositionSet,
ReserveRefilled, RestingOrder, RouteCompleted, RulesSet, SessionChanged, Settled,
ShortSaleTestChanged, StartOfDay.
"""

from collections import defaultdict
from typing import Any, Final, final

from openbell.domain.events import (
    AuctionCollarSet,
    Crossed,
    EngineEvent,
    LimitStateChanged,
    OrderAccepted,
    OrderCancelled,
    OrderFlashed,
    OrderRepriced,
    OrderRouted,
    RequestRejected,
    StateChanged,
    StopTriggered,
    TradeBroken,
    Traded,
)
from openbell.domain.terms import HOME, CancelReason, Cause, Side, State

_REPRICING_CAUSES: Final = ("away_quote", "band", "short_sale_test", "peg", "late_for_cross")


@final
class EventCounts:
    """Running counts, read only when they are scraped. A defaultdict is keyed by enum name."""

    def __init__(self) -> None:
        self.orders = 0
        self.trades = 0
        self.shares = 0
        self.flashes = 0
        self.routes = 0
        self.stops_triggered = 0
        self.broken_trades = 0
        self.extensions = 0
        self.limit_states = {"up": 0, "down": 0}
        self.repricings = dict.fromkeys(_REPRICING_CAUSES, 0)
        self._user_cancels = 0  # Apart, because they are most of the flow.
        self._other_cancels: dict[CancelReason, int] = {}  # A member's name is slow to read.
        self.rejects = defaultdict[str, int](int)
        self.pauses = defaultdict[str, int](int)
        self.crosses = defaultdict[str, int](int)
        self.cross_shares = defaultdict[str, int](int)

    def add(self, events: list[Any]) -> None:
        """As Any, compiled code does not check each event's base class."""
        for event in events:
            if isinstance(event, OrderAccepted):
                self.orders += 1
            elif isinstance(event, OrderCancelled):
                if event.reason is CancelReason.USER:
                    self._user_cancels += 1
                else:
                    self._other_cancels[event.reason] = self._other_cancels.get(event.reason, 0) + 1
            elif isinstance(event, Traded):
                if event.venue == HOME:
                    self.trades += 1
                    self.shares += event.size
            else:
                self._add_rare(event)

    def cancels(self) -> dict[str, int]:
        counts = {**self._other_cancels, CancelReason.USER: self._user_cancels}
        return {reason.name: count for reason, count in counts.items()}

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
        elif isinstance(event, OrderRepriced):
            cause = "away_quote" if event.cause is Cause.NONE else event.cause.name.lower()
            self.repricings[cause] = self.repricings.get(cause, 0) + 1
        elif isinstance(event, StopTriggered):
            self.stops_triggered += 1
        elif isinstance(event, LimitStateChanged) and event.side is not Side.NONE:
            self.limit_states["up" if event.side is Side.BUY else "down"] += 1
        elif isinstance(event, AuctionCollarSet) and event.extension:
            self.extensions += 1
        elif isinstance(event, TradeBroken):
            self.broken_trades += 1
