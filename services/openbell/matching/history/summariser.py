"""Boils a stream of events down to one summary a day.

Ignored events: AwayPrinted, AwayQuoted, BandsChanged, BarrierRound, BookEnd, BreakerLevelsSet,
CancelDetail, FlashEnded, ImbalanceIndicator, IndexChanged, KillSwitched, LimitStateChanged, Marked,
MassCancelled, NoteJournaled, OrderAdded, OrderFlashed, OrderReduced, OrderReplaced, OrderRepriced,
OrderRouted, PositionSet, RequestRejected, ReserveRefilled, RestingOrder, RouteCompleted, Settled,
ShortSaleTestChanged, StartOfDay, Traded.
"""

from collections.abc import Iterable, Iterator
from typing import Final

from openbell.domain.events import (
    AuctionCollarSet,
    BreakerTripped,
    Crossed,
    EngineEvent,
    Listed,
    OrderAccepted,
    OrderCancelled,
    RulesSet,
    SessionChanged,
    StateChanged,
    StopTriggered,
    TradeBroken,
)
from openbell.domain.order_tracker import OrderTracker
from openbell.domain.prices import NO_PRICE
from openbell.domain.rules import RuleSettings, load_settings
from openbell.domain.terms import CancelReason, Cause, Cross, Session, Side, StateReason
from openbell.domain.times import DAY, date_of
from openbell.matching.history.daily import (
    HALF_HOUR,
    BreakerTrip,
    CollarCount,
    DaySummary,
    Direction,
    Ending,
    GuardPause,
    LuldPause,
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
    AuctionCollarSet,
    BreakerTripped,
    StopTriggered,
    TradeBroken,
)
"""The only events that `summarise` looks at."""

_OVERRIDES: Final[dict[StateReason, Ending]] = {
    StateReason.CROSS_MARKET: "cross_market_pause",
    StateReason.MARKET_WIDE: "circuit_breaker",
}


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
        self._paused: dict[str, GuardPause | LuldPause] = {}
        self._reopened: dict[tuple[str, Cross, int], GuardPause | LuldPause] = {}
        self._stopped_by: dict[str, BreakerTrip] = {}  # Until the symbol's first extension.
        # Orders that have a collar. Those that end another way are dropped with the day.
        self._collared: OrderTracker[tuple[TierSummary, Direction]] = OrderTracker()
        self._collars: dict[tuple[str, TierSummary, int, Direction], CollarCount] = {}

    def take(self, event: EngineEvent) -> None:
        match event:
            case OrderAccepted() if event.collar != NO_PRICE:
                direction: Direction = "up" if event.side is Side.BUY else "down"
                tier = self._settings.tier_of(event.anchor_price)
                self._collared.add(event, (tier, direction))
            case StopTriggered() if event.collar != NO_PRICE:
                # A stop may be days old, so its side is read from its collar.
                buys = (event.collar, event.print_price) >= (event.anchor_price, event.stop)
                tier = self._settings.tier_of(event.anchor_price)
                self._collared.orders[event.account, event.id] = tier, "up" if buys else "down"
            case OrderCancelled() if event.reason is CancelReason.COLLAR:
                self._count_collar(event)
            case StateChanged():
                self._change_state(event)
            case Crossed() if event.cross in (Cross.HALT, Cross.CLOSE):
                self._reopen(event)
            case AuctionCollarSet() if event.extension:
                self._extend(event)
            case BreakerTripped():
                time = event.time - self.midnight
                trip = BreakerTrip(time, event.level, event.index, event.prior_close)
                self._day.breakers.append(trip)
            case TradeBroken():
                self._break(event)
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
        time = event.time - self.midnight
        before, price = event.triggering_price, event.tripping_price
        direction: Direction = "up" if price > before else "down"
        if (pause := self._paused.get(event.symbol)) and pause.ended_by == "not_yet":
            pause.ended_by = _OVERRIDES.get(event.reason, "regulatory_halt")
        self._stopped_by.pop(event.symbol, None)
        if event.reason is StateReason.VOLATILITY_GUARD:
            tier, threshold = self._settings.tier_of(price), event.threshold_bps
            guard = GuardPause(time, event.symbol, tier, direction, before, price, threshold)
            self._paused[event.symbol] = guard
            self._day.pauses.append(guard)
        elif event.reason is StateReason.LULD:
            luld = LuldPause(time, event.symbol, direction, before, price)
            self._paused[event.symbol] = luld
            self._day.luld_pauses.append(luld)
        elif event.reason is StateReason.MARKET_WIDE and self._day.breakers:
            self._stopped_by[event.symbol] = self._day.breakers[-1]
            self._day.breakers[-1].symbols += 1

    def _extend(self, event: AuctionCollarSet) -> None:
        pause = self._paused.get(event.symbol)
        if trip := self._stopped_by.pop(event.symbol, None):
            trip.extended += 1
        elif isinstance(pause, LuldPause) and pause.ended_by == "not_yet":
            pause.extensions = event.extension

    def _reopen(self, event: Crossed) -> None:
        # With a cause the cross did not run: the symbol was halted at the close.
        if event.cause is Cause.NONE and (pause := self._paused.pop(event.symbol, None)):
            if pause.ended_by == "not_yet":
                pause.ended_by = "halt_cross" if event.cross is Cross.HALT else "closing_cross"
            pause.reopened_at = event.time - self.midnight
            if event.size:
                pause.reopening_price, pause.reopening_size = event.price, event.size
                self._reopened[event.symbol, event.cross, event.time] = pause

    def _break(self, event: TradeBroken) -> None:
        if pause := self._reopened.get((event.symbol, event.cross, event.trade_time)):
            pause.reopening_size -= event.size
            if not pause.reopening_size:
                pause.reopening_price = NO_PRICE
