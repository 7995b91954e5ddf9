"""One symbol's Limit Up-Limit Down reference price, as the halt-monitor works it out.

A follower has no timers. So the checks that matching makes on whole seconds are made here later,
when the symbol's next event shows that their time has come.
"""

from typing import Final, final

from openbell.domain.events import Crossed, TradeBroken, Traded
from openbell.domain.prices import BPS, NO_PRICE
from openbell.domain.rules import RuleSettings
from openbell.domain.terms import Cross
from openbell.domain.times import LAST_TIME, SECOND
from openbell.halt_monitor.core.band_prices import MeanPrice, rounded

NEVER: Final = LAST_TIME


def second_after(time: int) -> int:
    return time - time % SECOND + SECOND


@final
class _CrossPrint:
    """A cross is one print, which counts for as long as `least` of its shares stand."""

    def __init__(self, cross: Crossed, least: int) -> None:
        self.time = cross.time
        self.shares = cross.size
        self.least = least
        self.matches: list[int] = []


@final
class Reference:
    def __init__(self, lot: int) -> None:
        self.price = NO_PRICE
        self.next_check = NEVER  # No whole second before this one can change the price.
        self.lot = lot
        self._set_at = 0
        self._forced_at = 0  # The second at which the mean is taken whatever its distance.
        self._mean = MeanPrice()
        self._crosses: list[_CrossPrint] = []
        self._first_match = 0  # Of the trades that have entered the window since it was emptied.

    def set(self, time: int, price: int) -> None:
        self.price, self._set_at, self._forced_at = price, time, 0
        self.check_after(time)

    def check_after(self, time: int) -> None:
        self.next_check = min(self.next_check, second_after(time))

    def on_limit_state_end(self, time: int) -> None:
        self._forced_at = second_after(time)
        self.check_after(time)

    def on_pause(self) -> None:
        self._forced_at = 0

    def on_print(self, time: int, price: int, size: int) -> None:
        if size >= self.lot:
            self._mean.add(time, price)
            self.check_after(time)

    def on_trade(self, trade: Traded) -> None:
        if trade.cross is Cross.NONE:
            self._first_match = self._first_match or trade.match
            self.on_print(trade.time, trade.price, trade.size)
        elif self._crosses:
            self._crosses[-1].matches.append(trade.match)

    def on_cross(self, cross: Crossed, window_ns: int) -> None:
        least = self.lot
        if cross.cross is not Cross.REFERENCE:
            self._mean, self._crosses, self._first_match, least = MeanPrice(), [], 0, 1
            self.set(cross.time, cross.price)
        self._crosses = [each for each in self._crosses if each.time >= cross.time - window_ns]
        self._crosses.append(_CrossPrint(cross, least))
        if cross.size >= least:
            self._mean.add(cross.time, cross.price)
            self.check_after(cross.time)

    def on_break(self, broken: TradeBroken) -> None:
        leaves = False
        if broken.cross is Cross.NONE:
            leaves = 0 < self._first_match <= broken.match and broken.size >= self.lot
        for cross in self._crosses:
            if broken.match in cross.matches:
                leaves = cross.shares - broken.size < cross.least <= cross.shares
                cross.shares -= broken.size
        if leaves:
            self._mean.remove(broken.trade_time, broken.price)
            self.check_after(broken.time)

    def check(self, frozen: bool, rules: RuleSettings) -> bool:
        """Makes the check that is due at `next_check`, and says whether it took the mean.

        The price is `frozen` in a limit state, a pause or a halt.
        """
        now, mean = self.next_check, self._mean
        mean.drop_before(now - rules.luld_window_ns)
        if not mean.count:
            self.next_check = NEVER
            return False
        self.next_check = second_after(mean.oldest() + rules.luld_window_ns)
        if frozen:
            return False
        if now != self._forced_at:
            at_reference = self.price * mean.count
            if abs(mean.total - at_reference) * BPS < at_reference * rules.luld_move_bps:
                return False
            old_enough_at = self._set_at + rules.luld_age_ns
            if now < old_enough_at:
                self.check_after(old_enough_at - 1)
                return False
        self.set(now, rounded(mean.total, mean.count))
        return True
