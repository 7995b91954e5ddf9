"""Passes one shard's events to the status, the two watches that declare pauses, and the two audits.

Ignored events: AwayQuoted, BarrierRound, BookEnd, CancelDetail, FlashEnded, ImbalanceIndicator,
KillSwitched, MassCancelled, NoteJournaled, OrderAccepted, OrderAdded, OrderCancelled, OrderFlashed,
OrderReduced, OrderReplaced, OrderRepriced, OrderRouted, PositionSet, RequestRejected,
ReserveRefilled, RestingOrder, RouteCompleted, Settled, StartOfDay, StopTriggered.
"""

from typing import final

from openbell.domain.commands import Command
from openbell.domain.events import (
    AuctionCollarSet,
    AwayPrinted,
    BandsChanged,
    BreakerLevelsSet,
    BreakerTripped,
    Crossed,
    EngineEvent,
    IndexChanged,
    LimitStateChanged,
    Listed,
    Marked,
    RulesSet,
    SessionChanged,
    ShortSaleTestChanged,
    StateChanged,
    TradeBroken,
    Traded,
)
from openbell.domain.follower import Follower
from openbell.domain.rules import RuleSettings, load_settings
from openbell.domain.terms import HOME, Cross, Mark, Session, State
from openbell.halt_monitor.core.band_audit import BandAudit
from openbell.halt_monitor.core.circuit_breaker import BreakerWatch, CircuitBreaker
from openbell.halt_monitor.core.cross_market import CrossMarketWatch
from openbell.halt_monitor.core.guard_audit import GuardAudit
from openbell.halt_monitor.core.market_status import MarketStatus


@final
class HaltMonitor(Follower):
    def __init__(self, breaker: CircuitBreaker | None = None) -> None:
        """The monitors of an exchange's shards share a `breaker`."""
        super().__init__(
            "halt-monitor",
            [
                AuctionCollarSet,
                AwayPrinted,
                BandsChanged,
                BreakerLevelsSet,
                BreakerTripped,
                Crossed,
                IndexChanged,
                LimitStateChanged,
                Listed,
                Marked,
                RulesSet,
                SessionChanged,
                ShortSaleTestChanged,
                StateChanged,
                TradeBroken,
                Traded,
            ],
        )
        self.market = MarketStatus()
        self.audit = GuardAudit()
        self.band_audit = BandAudit()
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
            if self.band_audit.active:
                self.band_audit.on_away_print(event)
        elif isinstance(event, StateChanged):
            self.audit.on_state_change(event)
            self.band_audit.on_state_change(event)
            self.cross_market.on_state_change(event)
            self.market.on_state_change(event)
        elif isinstance(event, SessionChanged):
            self._close = event.until if event.session is Session.REGULAR else 0
            self.band_audit.on_session_change(event)
            self.cross_market.on_session_change(event)
            self.market.on_session_change(event)
        elif isinstance(event, Listed):
            self._listings[event.symbol] = event
            self.band_audit.on_listing(event)
            if event.symbol not in self.market.states:
                self.market.on_state_change(StateChanged(event.time, event.symbol, State.TRADING))
        elif isinstance(event, RulesSet):
            self._rules = load_settings(event.rules, strict=False)
            self.band_audit.on_rules(event.time, self._rules)
        elif isinstance(event, TradeBroken):
            self.audit.on_break(event)
            self.band_audit.on_break(event)
        else:
            self._on_price_limit_event(event)

    def on_record_end(self) -> None:
        self.audit.check_pause_came()
        self.band_audit.on_record_end()

    def has_news(self) -> bool:
        """Whether there is anything to count, log or publish."""
        found = self.audit.disagreements or self.band_audit.disagreements
        return bool(found or self.cross_market.delays_ns or self.market.changed)

    def reactions(self) -> list[Command]:
        return self._breaker.take_halts(self._close) + self.cross_market.take_pauses()

    def _on_trade(self, trade: Traded) -> None:
        listing = self._listings[trade.symbol]
        if listing.guard and trade.venue == HOME and self._close:
            self.audit.on_trade(trade, self._rules)
        if self.band_audit.active:
            self.band_audit.on_trade(trade)
        if listing.sp500:
            if trade.cross is Cross.HALT:
                self.cross_market.on_halt_cross(trade.symbol)
            self.cross_market.on_print(trade.symbol, trade.time, trade.price, self._rules)

    def _on_price_limit_event(self, event: EngineEvent) -> None:
        if isinstance(event, BandsChanged):
            self.band_audit.on_bands(event)
        elif isinstance(event, LimitStateChanged):
            self.band_audit.on_limit_state(event)
            self.market.set_limit_state(event.symbol, event.side)
        elif isinstance(event, AuctionCollarSet):
            self.band_audit.on_collar(event)
        elif isinstance(event, Crossed):
            self.band_audit.on_cross(event)
        elif isinstance(event, Marked):
            if event.mark is Mark.PRIOR_CLOSE:
                self.band_audit.on_prior_close(event.symbol, event.time, event.price)
        elif isinstance(event, ShortSaleTestChanged):
            self.market.set_short_sale_test(event.symbol, event.active)
        elif isinstance(event, IndexChanged):
            self._breaker.on_index(event, self._close, self._rules)
            self.market.index, self.market.index_prior_close = event.level, event.prior_close
        elif isinstance(event, BreakerLevelsSet):
            self.market.index_prior_close = event.prior_close
        elif isinstance(event, BreakerTripped):
            self._breaker.on_tripped(event, self._rules)
            self.market.breaker_level = event.level
