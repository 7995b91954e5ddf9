"""A rush into the Opening Cross."""

from collections.abc import Iterator
from datetime import date

from openbell.domain.orders import OrderTerms
from openbell.domain.prices import NO_PRICE, ROUND_LOT
from openbell.domain.rules import RuleSettings
from openbell.domain.terms import Side, Tif
from openbell.domain.times import midnight
from openbell.tools.synthetic.core.market import SyntheticMarket
from openbell.tools.synthetic.core.tick_grid import price_at

DATE = date(2010, 8, 2)
START = "09:20:00"
MAX_STEPS = 200_000  # Before the cross.

_BATCH = 16
_ON_OPEN = OrderTerms(Tif.OPEN)


def opening_rush(market: SyntheticMarket, cross_step: int) -> Iterator[None]:
    """On-open orders come ever faster until the cut-off, and the cross runs at `cross_step`.

    The flow cannot know how fast it is sent, so it moves the exchange's clock itself: to the
    cut-off, and then to the open. If the clock is already further on, those two requests are
    rejected, harmlessly.
    """
    writer, rules = market.writer, RuleSettings()
    last_order = cross_step * 7 // 10  # Leaves a margin, as another flow may move the clock.
    while writer.count < last_order:
        market.run(_BATCH)
        for _ in range(1 + 2 * _BATCH * writer.count // last_order):
            _on_open(market)
        yield
    opening = midnight(DATE) + rules.market_open
    cutoff = opening - rules.open_cutoff_ns
    for step, time in ((cross_step * 85 // 100, cutoff), (cross_step, opening)):
        while writer.count < step:
            market.run(_BATCH)
            yield
        writer.ordered = True  # Or the cut-off could overtake on-open orders still in flight.
        writer.send_as_operator({"move_clock": {"time_ns": time}})
        writer.ordered = False


def _on_open(market: SyntheticMarket) -> None:
    traders, random = market.pick(), market.writer.random
    side = Side.BUY if random.below(2) else Side.SELL
    limit = price_at(random.between(traders.grid.low, traders.grid.high))
    price = NO_PRICE if random.below(5) == 0 else limit
    market.writer.enter(traders.symbol, side, random.between(1, 5) * ROUND_LOT, price, _ON_OPEN)
