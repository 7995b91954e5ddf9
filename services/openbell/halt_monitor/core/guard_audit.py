"""Works out the volatility guard, Rule 4753(c), again, and notes where matching disagrees.

A trade trips the guard if it is further from a recent trade than its price tier allows.
"""

from typing import Final, final

from mypy_extensions import i64

from openbell.domain.events import StateChanged, TradeBroken, Traded
from openbell.domain.prices import BPS
from openbell.domain.rules import RuleSettings
from openbell.domain.terms import Cross, State, StateReason
from openbell.halt_monitor.core.disagreement import Disagreement
from openbell.halt_monitor.core.recent_prices import RecentTrades

FINDINGS: Final = ("missed", "invented")  # What matching did with a pause.


@final
class GuardAudit:
    def __init__(self) -> None:
        self.disagreements: list[Disagreement] = []
        self._recent: dict[str, RecentTrades] = {}
        self._tripped: Traded | None = None  # The trade whose pause should come next.

    def on_trade(self, trade: Traded, rules: RuleSettings) -> None:
        """For our own trades in regular hours. The pause may follow all the trades of a cross."""
        tripped = self._tripped
        if tripped is None or trade.cross is Cross.NONE or trade.symbol != tripped.symbol:
            self.check_pause_came()
        recent, since = self._recent.get(trade.symbol), trade.time - rules.guard_window_ns
        if recent is None:
            recent = self._recent[trade.symbol] = RecentTrades()
        recent.add(trade.match, trade.time, trade.price, since)
        tier = 0
        for top in rules.guard_tier_tops:
            if trade.price > top:
                tier += 1
        highest, lowest = recent.prices.extremes(since)
        allowed = rules.guard_tier_bps[tier]
        if _is_too_far(trade.price, highest, allowed) or _is_too_far(trade.price, lowest, allowed):
            self._tripped = trade

    def on_break(self, broken: TradeBroken) -> None:
        if broken.symbol in self._recent:
            self._recent[broken.symbol].remove(broken.match, broken.trade_time, broken.price)

    def on_state_change(self, change: StateChanged) -> None:
        if change.reason is StateReason.VOLATILITY_GUARD:
            if self._tripped is not None and self._tripped.symbol == change.symbol:
                self._tripped = None
            else:
                self.disagreements.append(Disagreement("invented", change.symbol, change.time))
        if change.state is not State.TRADING:
            self._recent.pop(change.symbol, None)

    def check_pause_came(self) -> None:
        """Matching must pause a symbol before any other trade, and within the same record."""
        trade = self._tripped
        if trade is not None:
            self.disagreements.append(Disagreement("missed", trade.symbol, trade.time))
            self._tripped = None


def _is_too_far(price: i64, earlier: i64, allowed_bps: i64) -> bool:
    return not earlier * (BPS - allowed_bps) <= price * BPS <= earlier * (BPS + allowed_bps)
