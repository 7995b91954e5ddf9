"""One symbol's prices counted in ticks, and the band in which its everyday trading stays."""

from typing import Final, final

from mypy_extensions import i64

from openbell.domain.prices import CENT, DOLLAR, MAX_PRICE
from openbell.tools.synthetic.core import fit

_TICKS_UNDER_A_DOLLAR: Final = DOLLAR - DOLLAR // CENT
_TOP: Final = MAX_PRICE // CENT + _TICKS_UNDER_A_DOLLAR
_ONE: Final = 1024


def price_at(tick: i64) -> i64:
    """Ticks are numbered from $0.0001. They are $0.0001 apart below $1, and a cent from there."""
    return tick if tick < DOLLAR else (tick - _TICKS_UNDER_A_DOLLAR) * CENT


def tick_at(price: i64) -> i64:
    return in_range(price if price < DOLLAR else price // CENT + _TICKS_UNDER_A_DOLLAR)


def in_range(tick: i64) -> i64:
    return 1 if tick < 1 else _TOP if tick > _TOP else tick


@final
class TickGrid:
    def __init__(self, prior_close: i64) -> None:
        self.close = tick_at(prior_close)
        self._price = price_at(self.close)
        # From end to end the band is less than the guard's threshold and the cross-market
        # pause's, so no speed of sending can trip either. Cheap stocks need the extra ticks.
        reach = self._price // (40 if self._price < 5 * DOLLAR else 100)
        self.low = min(tick_at(self._price - reach - 1) + 1, self.close) if self.close > 1 else 1
        self.high = tick_at(self._price + reach)
        # Distances shrink as the square root of the price. In proportion to the price itself, a
        # $10 stock's whole book would fall on two ticks.
        ticks = self._price if self._price < DOLLAR else self._price // CENT
        ratio = int(ticks) / fit.PRICE_IN_TICKS
        self._scale: i64 = int(_ONE * max(ratio, ratio**0.5))

    def scaled(self, ticks: i64) -> i64:
        """Converts a distance in AAPL's ticks to the like distance in this symbol's."""
        return (ticks * self._scale + _ONE // 2) // _ONE

    def off_close(self, bps: i64) -> i64:
        """The price `bps` basis points above the prior close, rounded down to a tick."""
        return price_at(tick_at(self._price * (10_000 + bps) // 10_000))
