"""Works out Rule 4753(c) again from the trades, and says where matching disagrees."""

from dataclasses import dataclass
from typing import final

from openbell.domain.events import StateChanged, Traded
from openbell.domain.prices import BPS
from openbell.domain.rules import RuleSettings
from openbell.domain.terms import Cross, State, StateReason
from openbell.halt_monitor.core.recent_prices import RecentPrices


@final
@dataclass
class Disagreement:
    kind: str  # Matching "missed" a pause, or "invented" one.
    symbol: str
    time: int


@final
class GuardAudit:
    def __init__(self) -> None:
        self.disagreements: list[Disagreement] = []
        self._recent: dict[str, RecentPrices] = {}
        self._tripped: Traded | None = None

    def traded(self, trade: Traded, rules: RuleSettings) -> None:
        """In regular hours. A cross is one execution, however many trades it has."""
        tripped = self._tripped
        if tripped is None or trade.cross is Cross.NONE or trade.symbol != tripped.symbol:
            self.expect_no_pause_owed()
        recent = self._recent.get(trade.symbol)
        if recent is None:
            recent = self._recent[trade.symbol] = RecentPrices()
        recent.add(trade.time, trade.price)
        tier = len([top for top in rules.guard_tier_tops if trade.price > top])
        allowed = rules.guard_tier_bps[tier]
        for earlier in recent.extremes(trade.time - rules.guard_window_ns):
            if not earlier * (BPS - allowed) <= trade.price * BPS <= earlier * (BPS + allowed):
                self._tripped = trade

    def state_changed(self, change: StateChanged) -> None:
        if change.reason is StateReason.VOLATILITY_GUARD:
            if self._tripped is not None and self._tripped.symbol == change.symbol:
                self._tripped = None
            else:
                self.disagreements.append(Disagreement("invented", change.symbol, change.time))
        if change.state is not State.TRADING:
            self._recent.pop(change.symbol, None)

    def expect_no_pause_owed(self) -> None:
        """A pause comes before any other trade, and in the same record."""
        trade = self._tripped
        if trade is not None:
            self.disagreements.append(Disagreement("missed", trade.symbol, trade.time))
            self._tripped = None
