"""The cross-market pause: Rule 4120(a)(11), as SR-NASDAQ-2010-074 describes it.

An S&P 500 symbol is paused when a print, which is a trade on any market, is 10% or more away from
any print of the five minutes before.
"""

from collections import defaultdict
from typing import Final, final

from openbell.domain.commands import Command, Pause
from openbell.domain.events import SessionChanged, StateChanged
from openbell.domain.prices import BPS
from openbell.domain.rules import RuleSettings
from openbell.domain.terms import Session, StateReason
from openbell.domain.times import DAY
from openbell.halt_monitor.core.recent_prices import RecentPrices

# A cross-market pause replaces the guard's, and no other.
_STILL_WATCHED: Final = (StateReason.NONE, StateReason.VOLATILITY_GUARD)


@final
class CrossMarketWatch:
    def __init__(self) -> None:
        self.delays_ns: list[int] = []  # From each print to its pause, for the metrics.
        self._recent: defaultdict[str, RecentPrices] = defaultdict(RecentPrices)
        self._declared: dict[str, Pause] = {}  # Pauses that matching has not yet begun.
        self._unsent: dict[str, Pause] = {}
        self._stopped: set[str] = set()  # Halted, or in any pause but the guard's.
        self._close = 0  # When regular hours end, or 0 outside them.

    def on_session_change(self, change: SessionChanged) -> None:
        self._close = change.until if change.session is Session.REGULAR else 0
        self._recent.clear()
        self._declared.clear()
        self._unsent.clear()

    def on_state_change(self, change: StateChanged) -> None:
        symbol = change.symbol
        if change.reason not in _STILL_WATCHED:
            self._stopped.add(symbol)
            self._recent.pop(symbol, None)
            self._unsent.pop(symbol, None)
            declared = self._declared.pop(symbol, None)
            if declared is not None and change.reason is StateReason.CROSS_MARKET:
                self.delays_ns.append(change.time - declared.print_time)
        else:
            self._stopped.discard(symbol)

    def on_halt_cross(self, symbol: str) -> None:
        """Its print is the first of the new window, but comes before the symbol is trading."""
        self._stopped.discard(symbol)

    def on_print(self, symbol: str, time: int, price: int, rules: RuleSettings) -> None:
        declared = self._declared.get(symbol)
        if declared is not None and time < declared.print_time + rules.cross_market_pause_ns:
            return  # Its pause is on the way to matching.
        if symbol in self._stopped or not self._in_hours(time, rules):
            return
        recent = self._recent[symbol]
        recent.add(time, price)
        for earlier in recent.extremes(time - rules.cross_market_window_ns):
            if abs(price - earlier) * BPS >= earlier * rules.cross_market_bps:
                self._declared[symbol] = self._unsent[symbol] = Pause(symbol, time, earlier, price)
                del self._recent[symbol]
                return

    def take_pauses(self) -> list[Command]:
        pauses: list[Command] = list(self._unsent.values())
        self._unsent.clear()
        return pauses

    def _in_hours(self, time: int, rules: RuleSettings) -> bool:
        start = rules.market_open + rules.cross_market_after_open_ns
        return time % DAY >= start and time < self._close - rules.cross_market_before_close_ns
