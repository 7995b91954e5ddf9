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
    def __init__(self, time: int, lot: int, knows_sales: bool) -> None:
        self.price = NO_PRICE
        self.next_check = NEVER  # No whole second before this one can change the price.
        self.knows_sales = knows_sales  # It has seen all the day's prints in regular hours.
        self._sales = 0  # How many of those stand.
        self._prior_close = NO_PRICE
        self._prior_close_when_set = NO_PRICE
        self._began = time
        self._set_at = 0
        self._forced_at = 0  # The second at which the mean is taken whatever its distance.
        self._mean = MeanPrice()
        self._crosses: list[_CrossPrint] = []
        self._first_match = 0  # Of the trades that have entered the window since it was emptied.
        self._last_match = 0
        self._lot = lot
        self._earlier_lots: list[tuple[int, int]] = []  # Each with the last match that had it.

    def set(self, time: int, price: int) -> None:
        self.price, self._set_at = rounded(price, 1), time
        self._prior_close_when_set = self._prior_close
        self.check_after(time)

    def needs_prior_close(self) -> bool:
        """Until there is a sale, the reference follows the prior close."""
        is_outdated = not self.price or self._prior_close_when_set != self._prior_close
        return is_outdated and self.knows_sales and not self._sales

    def set_prior_close(self, price: int, lot: int) -> None:
        self._prior_close = price
        if lot != self._lot:
            self._earlier_lots.append((self._last_match, self._lot))
            self._lot = lot

    def check_after(self, time: int) -> None:
        if self.next_check > time + SECOND:  # Otherwise it is early enough, being a whole second.
            self.next_check = second_after(time)

    def on_limit_state_end(self, time: int) -> None:
        self._forced_at = second_after(time)
        self.check_after(time)

    def on_reopening(self, time: int) -> None:
        self._forced_at = 0
        self.check_after(time)

    def on_print(self, time: int, price: int, size: int) -> None:
        self._sales += 1
        if size >= self._lot:
            self._mean.add(time, price)
            self.check_after(time)

    def on_trade(self, trade: Traded) -> None:
        if trade.cross is Cross.NONE:
            self._first_match, self._last_match = self._first_match or trade.match, trade.match
            self.on_print(trade.time, trade.price, trade.size)
        elif self._crosses:
            self._sales += 1
            self._crosses[-1].matches.append(trade.match)

    def on_cross(self, cross: Crossed, window_ns: int) -> None:
        least = self._lot
        if cross.cross is not Cross.REFERENCE:
            self._mean, self._crosses, self._first_match, least = MeanPrice(), [], 0, 1
            self.set(cross.time, cross.price)
        self._crosses = [each for each in self._crosses if each.time >= cross.time - window_ns]
        self._crosses.append(_CrossPrint(cross, least))
        if cross.size >= least:
            self._mean.add(cross.time, cross.price)
            self.check_after(cross.time)

    def on_break(self, broken: TradeBroken) -> None:
        if broken.trade_time >= self._began:
            self._sales -= 1
        lots = [lot for last_match, lot in self._earlier_lots if broken.match <= last_match]
        leaves = False
        if broken.cross is Cross.NONE and 0 < self._first_match <= broken.match:
            leaves = broken.size >= (lots[0] if lots else self._lot)
        for cross in self._crosses:
            if broken.match in cross.matches:
                leaves = cross.shares - broken.size < cross.least <= cross.shares
                cross.shares -= broken.size
        if leaves:
            self._mean.remove(broken.trade_time, broken.price)
            self.check_after(broken.time)

    def replacement(self, now: int, rules: RuleSettings) -> int:
        """The mean, if a check at this whole second takes it. Otherwise NO_PRICE."""
        mean = self._mean
        mean.drop_before(now - rules.luld_window_ns)
        if not mean.count or not self.price:
            return NO_PRICE
        at_reference = self.price * mean.count
        has_moved = abs(mean.total - at_reference) * BPS >= at_reference * rules.luld_move_bps
        if now == self._forced_at or (has_moved and now >= self._set_at + rules.luld_age_ns):
            return rounded(mean.total, mean.count)
        return NO_PRICE

    def end_check(self, now: int, replacement: int, rules: RuleSettings) -> None:
        """Until there is news, only a print that leaves or a price that comes of age matters."""
        self.next_check = NEVER
        self._mean.drop_before(now - rules.luld_window_ns)
        if self._mean.count:
            self.check_after(self._mean.oldest() + rules.luld_window_ns)
        for time in (self._set_at + rules.luld_age_ns, self._forced_at):
            if time > now:
                self.check_after(time - 1)
        if replacement:
            self.set(now, replacement)
