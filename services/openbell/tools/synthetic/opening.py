"""A rush into the Opening Cross."""

from collections.abc import Iterator
from datetime import date

from openbell.domain.prices import NO_PRICE, ROUND_LOT
from openbell.domain.rules import Rules
from openbell.domain.terms import Side, Tif
from openbell.domain.times import midnight
from openbell.tools.synthetic.core.market import SyntheticMarket
from openbell.tools.synthetic.core.tick_grid import price_at

DATE = date(2010, 8, 2)
START = "09:20:00"
MOST_STEPS = 200_000  # Before the bell.

_TURNS = 16


def rush(market: SyntheticMarket, bell: int) -> Iterator[None]:
    """On-open orders come ever faster until the cut-off, and the cross is at step `bell`.

    The flow cannot know how fast it is sent, so it moves the clock itself. On an exchange whose
    clock is further on, those two requests are rejected and do no harm.
    """
    writer, rules = market.writer, Rules()
    last_order = bell * 7 // 10  # Well before the cut-off, which another flow may bring about.
    while writer.count < last_order:
        market.run(_TURNS)
        for _ in range(1 + 2 * _TURNS * writer.count // last_order):
            _on_open(market)
        yield
    opening = midnight(DATE) + rules.market_open
    for step, time in ((bell * 85 // 100, opening - rules.open_cutoff_ns), (bell, opening)):
        while writer.count < step:
            market.run(_TURNS)
            yield
        writer.in_order = (
            True  # Or the cut-off would overtake on-open orders that are on their way.
        )
        writer.operate({"move_clock": {"time_ns": time}})
        writer.in_order = False


def _on_open(market: SyntheticMarket) -> None:
    crowd, dice = market.pick(), market.writer.dice
    side = Side.BUY if dice.below(2) else Side.SELL
    limit = price_at(dice.between(crowd.grid.low, crowd.grid.high))
    price = NO_PRICE if dice.below(5) == 0 else limit
    market.writer.enter(crowd.symbol, side, dice.between(1, 5) * ROUND_LOT, price, Tif.OPEN)
