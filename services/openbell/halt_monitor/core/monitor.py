"""Keeps each symbol's status, and passes trades to the cross-market watch and the guard's audit.

Ignored events: AuctionCollarSet, AwayQuoted, BandsChanged, BarrierRound, BookEnd, BreakerLevelsSet,
CancelDetail, Crossed, FlashEnded, ImbalanceIndicator, KillSwitched, LimitStateChanged, Marked,
OrderAccepted, OrderAdded, OrderCancelled, OrderFlashed, OrderReduced, OrderReplaced, OrderRepriced,
OrderRouted, RequestRejected, RestingOrder, RouteCompleted, Settled, ShortSaleTestChanged,
StartOfDay, StopTriggered, TradeBroken.
"""

from typing import final

from openbell.domain.commands import Command
from openbell.domain.events import (
    AwayPrinted,
    BreakerTripped,
    EngineEvent,
    IndexChanged,
    Listed,
    RulesSet,
    SessionChanged,
    StateChanged,
    Traded,
)
from openbell.domain.follower import Follower
from openbell.domain.rules import RuleSettings, load_settings
from openbell.domain.terms import HOME, Cross, Session, State
from openbell.halt_monitor.core.circuit_breaker import BreakerWatch, CircuitBreaker
from openbell.halt_monitor.core.cross_market import CrossMarketWatch
from openbell.halt_monitor.core.guard_audit import GuardAudit


@final
class HaltMonitor(Follower):
    def __init__(self, breaker: CircuitBreaker | None = None) -> None:
        """It follows one shard. The monitors of an exchange's shards share a `breaker`."""
        super().__init__(
            "halt-monitor",
            [
                Traded,
                AwayPrinted,
                StateChanged,
                SessionChanged,
                Listed,
                RulesSet,
                IndexChanged,
                BreakerTripped,
            ],
        )
        self.status: dict[str, StateChanged] = {}
        self.changed: set[str] = set()  # Symbols whose status is not yet published.
        self.session = Session.CLOSED
        self.audit = GuardAudit()
        self.cross_market = CrossMarketWatch()
        self._breaker = BreakerWatch(breaker or CircuitBreaker())
        self._close = 0  # When regular hours end, or 0 outside them.
        self._rules = RuleSettings()
        self._listings: dict[str, Listed] = {}

    def on_event(self, event: EngineEvent) -> None:
        if isinstance(event, Traded):
            self._on_trade(event)
        elif isinstance(event, AwayPrinted):
            if self._listings[event.symbol].sp500:
                self.cross_market.on_print(event.symbol, event.time, event.price, self._rules)
        elif isinstance(event, StateChanged):
            self.audit.on_state_change(event)
            self.cross_market.on_state_change(event)
            self._set_status(event)
        elif isinstance(event, SessionChanged):
            self.session = event.session
            self._close = event.until if event.session is Session.REGULAR else 0
            self.cross_market.on_session_change(event)
            self.changed.update(self.status)
        elif isinstance(event, Listed):
            self._listings[event.symbol] = event
            if event.symbol not in self.status:
                self._set_status(StateChanged(event.time, event.symbol, State.TRADING))
        elif isinstance(event, RulesSet):
            self._rules = load_settings(event.rules, strict=False)
        elif isinstance(event, IndexChanged):
            self._breaker.on_index(event, self._close, self._rules)
        elif isinstance(event, BreakerTripped):
            self._breaker.on_tripped(event, self._rules)

    def on_record_end(self) -> None:
        self.audit.check_pause_came()

    def reactions(self) -> list[Command]:
        return self._breaker.take_halts(self._close) + self.cross_market.take_pauses()

    def _on_trade(self, trade: Traded) -> None:
        listing = self._listings[trade.symbol]
        if listing.guard and trade.venue == HOME and self.session is Session.REGULAR:
            self.audit.on_trade(trade, self._rules)
        if listing.sp500:
            if trade.cross is Cross.HALT:
                self.cross_market.on_halt_cross(trade.symbol)
            self.cross_market.on_print(trade.symbol, trade.time, trade.price, self._rules)

    def _set_status(self, change: StateChanged) -> None:
        self.status[change.symbol] = change
        self.changed.add(change.symbol)
