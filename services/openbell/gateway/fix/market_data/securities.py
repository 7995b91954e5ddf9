"""The listed symbols, the status of each and the market's session, from matching's events.

Ignored events: AuctionCollarSet, AwayPrinted, AwayQuoted, BarrierRound, BookEnd, BreakerLevelsSet,
BreakerTripped, CancelDetail, Crossed, FlashEnded, ImbalanceIndicator, IndexChanged, KillSwitched,
LimitStateChanged, MassCancelled, NoteJournaled, OrderAccepted, OrderAdded, OrderCancelled,
OrderFlashed, OrderReduced, OrderReplaced, OrderRepriced, OrderRouted, PositionSet, RequestRejected,
ReserveRefilled, RestingOrder, RouteCompleted, Settled, StartOfDay, StopTriggered, TradeBroken,
Traded.
"""

from typing import NamedTuple, Protocol

from openbell.domain.events import (
    BandsChanged,
    EngineEvent,
    Listed,
    Marked,
    RulesSet,
    SessionChanged,
    ShortSaleTestChanged,
    StateChanged,
)
from openbell.domain.prices import NO_PRICE
from openbell.domain.rules import RuleSettings, load_settings
from openbell.domain.terms import Mark, Session, State, StateReason

FOLLOWS = frozenset(
    {BandsChanged, Listed, Marked, RulesSet, SessionChanged, ShortSaleTestChanged, StateChanged}
)


class SecurityStatus(NamedTuple):
    symbol: str
    time: int  # Of its last change.
    state: State = State.TRADING
    reason: StateReason = StateReason.NONE
    lower_band: int = NO_PRICE
    upper_band: int = NO_PRICE
    short_sale_test: bool = False


class TradingSessionStatus(NamedTuple):
    session: Session = Session.CLOSED
    until: int = 0  # When the session ends.
    halted: bool = False  # By a circuit breaker.


class StatusListener(Protocol):
    def on_listed(self, symbol: str) -> None: ...
    def on_security_status(self, status: SecurityStatus, before: SecurityStatus) -> None: ...
    def on_market_status(self, status: TradingSessionStatus) -> None: ...


class Securities:
    def __init__(self) -> None:
        self.statuses: dict[str, SecurityStatus] = {}
        self.market = TradingSessionStatus()
        self.listeners: dict[StatusListener, None] = {}
        self._prior_closes: dict[str, int] = {}
        self._rules = RuleSettings()

    def round_lot(self, symbol: str) -> int:
        return self._rules.round_lot(self._prior_closes[symbol])

    def on_event(self, event: EngineEvent) -> None:
        if isinstance(event, BandsChanged):
            # One shard may still be in regular hours when another has left them.
            if self.market.session in (Session.PRE_MARKET, Session.REGULAR):
                before = self.statuses[event.symbol]
                status = before._replace(lower_band=event.lower, upper_band=event.upper)
                self._change(status, event.time)
        elif isinstance(event, StateChanged):
            self._on_state(event)
        elif isinstance(event, ShortSaleTestChanged):
            status = self.statuses[event.symbol]._replace(short_sale_test=event.active)
            self._change(status, event.time)
        elif isinstance(event, SessionChanged):
            self._on_session(event)
        elif isinstance(event, Listed):
            self._prior_closes[event.symbol] = event.prior_close
            if event.symbol not in self.statuses:
                self.statuses[event.symbol] = SecurityStatus(event.symbol, event.time)
                for listener in self.listeners:
                    listener.on_listed(event.symbol)
        elif isinstance(event, Marked):
            if event.mark is Mark.PRIOR_CLOSE:
                self._prior_closes[event.symbol] = event.price
        elif isinstance(event, RulesSet):
            self._rules = load_settings(event.rules, strict=False)

    def _on_state(self, event: StateChanged) -> None:
        """A circuit breaker's halt lasts from the first symbol's pause to the first reopening."""
        before = self.statuses[event.symbol]
        status = before._replace(state=event.state, reason=event.reason)
        if event.state is not State.TRADING:
            status = _without_bands(status)
        if event.reason is StateReason.MARKET_WIDE and before.reason is not event.reason:
            self._change_market(self.market._replace(halted=True))
        elif event.state is State.TRADING and before.reason is StateReason.MARKET_WIDE:
            self._change_market(self.market._replace(halted=False))
        self._change(status, event.time)

    def _on_session(self, event: SessionChanged) -> None:
        statuses = list(self.statuses.values())
        halted = self.market.halted and any(
            each.reason is StateReason.MARKET_WIDE for each in statuses
        )
        self._change_market(TradingSessionStatus(event.session, event.until, halted))
        if event.session is not Session.REGULAR:
            for status in statuses:
                if status.upper_band:
                    self._change(_without_bands(status), event.time)

    def _change(self, status: SecurityStatus, time: int) -> None:
        before = self.statuses[status.symbol]
        if status != before:
            status = self.statuses[status.symbol] = status._replace(time=time)
            for listener in self.listeners:
                listener.on_security_status(status, before)

    def _change_market(self, status: TradingSessionStatus) -> None:
        if status != self.market:
            self.market = status
            for listener in self.listeners:
                listener.on_market_status(status)


def _without_bands(status: SecurityStatus) -> SecurityStatus:
    return status._replace(lower_band=NO_PRICE, upper_band=NO_PRICE)
