"""Boils a stream of events down to one summary a day.

Ignored events: AwayPrinted, AwayQuoted, BarrierRound, BookEnd, CancelDetail, FlashEnded,
ImbalanceIndicator, KillSwitched, Marked, OrderAdded, OrderFlashed, OrderReduced, OrderReplaced,
OrderRepriced, OrderRouted, RequestRejected, RestingOrder, RouteCompleted, Settled, StartOfDay,
Traded.
"""

from collections.abc import Iterable, Iterator
from typing import Final

from openbell.domain.events import (
    Crossed,
    EngineEvent,
    Listed,
    OrderAccepted,
    OrderCancelled,
    RulesSet,
    SessionChanged,
    StateChanged,
)
from openbell.domain.order_tracker import OrderTracker
from openbell.domain.prices import NO_PRICE
from openbell.domain.rules import RuleSettings, load_settings
from openbell.domain.terms import CancelReason, Cause, Cross, Session, Side, StateReason
from openbell.domain.times import DAY, date_of
from openbell.matching.history.daily import (
    HALF_HOUR,
    CollarCount,
    DaySummary,
    Direction,
    GuardPause,
    TierSummary,
    half_hour_of,
)

SUMMARISED: Final = (
    OrderAccepted,
    OrderCancelled,
    Crossed,
    Listed,
    RulesSet,
    SessionChanged,
    StateChanged,
)
"""The only events that `summarise` looks at."""


def summarise(events: Iterable[EngineEvent]) -> Iterator[DaySummary]:
    """Each date that has events, in order. The last may be unfinished."""
    settings = _GuardSettings()
    today: _DaySummariser | None = None
    for event in events:
        if not isinstance(event, SUMMARISED):
            continue
        if today is None or event.time >= today.midnight + DAY:
            if today is not None:
                yield today.summary()
            today = _DaySummariser(event.time - event.time % DAY, settings)
        today.take(event)
    if today is not None:
        yield today.summary()


class _GuardSettings:
    """The price tiers and the guarded symbols, which carry over from one day to the next."""

    def __init__(self) -> None:
        self.guarded: set[str] = set()
        self.set_rules(RuleSettings())

    def set_rules(self, rules: RuleSettings) -> None:
        edges = [NO_PRICE, *rules.guard_tier_tops, NO_PRICE]
        self.tiers = list(map(TierSummary, edges, edges[1:]))

    def tier_of(self, price: int) -> TierSummary:
        return next(tier for tier in self.tiers if price <= tier.top or tier.top == NO_PRICE)


class _DaySummariser:
    def __init__(self, midnight: int, settings: _GuardSettings) -> None:
        self.midnight = midnight
        self._settings = settings
        self._day = DaySummary(date_of(midnight).isoformat())
        self._regular_hours = False
        self._guarded: set[str] = set()
        self._paused: dict[str, GuardPause] = {}
        # Orders that have a collar. Those that end another way are dropped with the day.
        self._collared: OrderTracker[tuple[TierSummary, Direction]] = OrderTracker()
        self._collars: dict[tuple[str, TierSummary, int, Direction], CollarCount] = {}

    def take(self, event: EngineEvent) -> None:
        match event:
            case OrderAccepted() if event.collar != NO_PRICE:
                direction: Direction = "up" if event.side is Side.BUY else "down"
                tier = self._settings.tier_of(event.anchor_price)
                self._collared.add(event, (tier, direction))
            case OrderCancelled() if event.reason is CancelReason.COLLAR:
                self._count_collar(event)
            case StateChanged():
                self._change_state(event)
            case Crossed() if event.cross in (Cross.HALT, Cross.CLOSE):
                self._reopen(event)
            case SessionChanged():
                self._change_session(event)
            case RulesSet():
                self._settings.set_rules(load_settings(event.rules, strict=False))
                self._note_tiers()
            case Listed() if event.guard:
                self._settings.guarded.add(event.symbol)
                if self._regular_hours:
                    self._guarded.add(event.symbol)
            case Listed():
                self._settings.guarded.discard(event.symbol)

    def summary(self) -> DaySummary:
        self._day.guarded = sorted(self._guarded)
        self._day.collars = list(self._collars.values())
        return self._day

    def _change_session(self, event: SessionChanged) -> None:
        self._regular_hours = event.session is Session.REGULAR
        if self._regular_hours:
            first = half_hour_of(event.time - self.midnight)
            self._day.half_hours = list(range(first, event.until - self.midnight, HALF_HOUR))
            self._guarded |= self._settings.guarded
            self._note_tiers()

    def _note_tiers(self) -> None:
        if self._regular_hours:
            self._day.tiers += [t for t in self._settings.tiers if t not in self._day.tiers]

    def _count_collar(self, event: OrderCancelled) -> None:
        if order := self._collared.on_change(event):
            key = event.symbol, order[0], half_hour_of(event.time - self.midnight), order[1]
            count = self._collars.setdefault(key, CollarCount(*key))
            count.orders += 1
            count.shares += event.size

    def _change_state(self, event: StateChanged) -> None:
        if event.reason is StateReason.VOLATILITY_GUARD:
            self._paused[event.symbol] = GuardPause(
                event.time - self.midnight,
                event.symbol,
                self._settings.tier_of(event.tripping_price),
                "up" if event.tripping_price > event.triggering_price else "down",
                event.triggering_price,
                event.tripping_price,
                event.threshold_bps,
            )
            self._day.pauses.append(self._paused[event.symbol])
        elif (pause := self._paused.get(event.symbol)) and pause.ended_by == "not_yet":
            cross_market = event.reason is StateReason.CROSS_MARKET
            pause.ended_by = "cross_market_pause" if cross_market else "regulatory_halt"

    def _reopen(self, event: Crossed) -> None:
        # With a cause the cross did not run: the symbol was halted at the close.
        if event.cause is Cause.NONE and (pause := self._paused.pop(event.symbol, None)):
            if pause.ended_by == "not_yet":
                pause.ended_by = "halt_cross" if event.cross is Cross.HALT else "closing_cross"
            pause.reopened_at = event.time - self.midnight
            if event.size:
                pause.reopening_price, pause.reopening_size = event.price, event.size
