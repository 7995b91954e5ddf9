"""The cross-market pause: Rule 4120(a)(11).

An S&P 500 stock that moves 10% within five minutes, on any market, pauses for five minutes. The
halt-monitor watches the trades (`halt_monitor/core/cross_market.py`) and declares the pause with a
Pause command. This rule carries it out, and a Halt Cross reopens the symbol.

Settings: `cross_market_*`, and each listing's `sp500`.
"""

from typing import final

from openbell.domain.commands import Command, Pause
from openbell.matching.auctions import halt_cross
from openbell.matching.auctions.halt_cross import PriceMove
from openbell.matching.rules.rule import Rule
from openbell.matching.schedule.trading_states import Trigger


@final
class CrossMarketPause(Rule):
    def on_command(self, command: Command) -> None:
        if not isinstance(command, Pause):
            return
        state, settings = self.state, self.state.settings
        book = state.books.by_symbol.get(command.symbol)
        # Timed from the trade, so a repeated command finds the symbol paused or the time over.
        until = command.print_time + settings.cross_market_pause_ns
        if book is not None and state.regular_hours and state.now < until:
            threshold = settings.cross_market_bps
            move = PriceMove(command.triggering_price, command.tripping_price, threshold)
            halt_cross.pause(state, book, Trigger.CROSS_MARKET_MOVE, until, move)
