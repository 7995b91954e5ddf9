"""Scripts that bring about today's rarer situations, each with a kill in the middle.

A script only asks. Whether the kill really fell inside the situation is judged afterwards, from the
journal, in `situations.py`.
"""

from itertools import count

from openbell.domain.prices import CENT, format_price
from openbell.domain.shards import place_of
from openbell.domain.terms import ShortSale, Side, Tif
from tests.simulator import market
from tests.simulator.market import MS, PRICE, SECOND, SYMBOLS

STOP_PRICE = PRICE + 5 * CENT  # Everyday trades do not reach it.


class Episodes:
    """Each script yields how long to wait before its next step."""

    def __init__(self, run):
        self._run, self._world = run, run.world
        self._operator, self._trader = run.operator, run.native[0]

    def plan(self, length):
        world, pick = self._world, self._world.random.choice
        world.later(0, self._advance, self._quote())
        odds = {self._luld_pause: 0.8, self._breaker: 0.5, self._short_sale: 0.4}
        odds[self._cascade] = 1 if self._run.cascade_limit else 0.1
        if self._run.slice_size:
            odds[self._sweep] = 1
        for script, chance in odds.items():
            if world.chance(chance):
                latest = length * 2 // 3 if script == self._breaker else length // 8
                world.later(world.within(latest), self._advance, script(pick(SYMBOLS)))

    def press_a_band(self, symbol, side):
        self._withdraw_away_quote(symbol)
        price = PRICE * 2 if side is Side.BUY else PRICE // 2
        return self._trader.enter(symbol, side, 9000, price, Tif.DAY, iso=True)

    def _withdraw_away_quote(self, symbol):
        """It would cross the order at the band, and a crossed market has no limit state."""
        self._operator.ask(away_quote={"symbol": symbol, "venue": "ARCA"})

    def _quote(self):
        """So that the first pegs have something to follow."""
        for symbol in SYMBOLS:
            self._operator.quote_away(symbol, -3, 3)
        yield 0

    def _short_sale(self, symbol):
        """The print is an odd lot, which leaves the bands alone. The order follows the bid down."""
        self._operator.print_away(symbol, PRICE * 9 // 10, size=1)
        self._operator.print_away(symbol, PRICE, size=1)
        self._operator.quote_away(symbol, 0, 2)
        yield 50 * MS
        self._trader.enter(symbol, Side.SELL, 300, PRICE - CENT, Tif.GTC, short=ShortSale.SHORT)
        yield self._world.within(SECOND)
        self._operator.quote_away(symbol, -3, 3)

    def _luld_pause(self, symbol):
        side = self._world.random.choice([Side.BUY, Side.SELL])
        ids = [self.press_a_band(symbol, side)]
        yield 10 * MS
        yield from self._kill_soon(symbol, 0.3)
        self._withdraw_away_quote(symbol)  # Another may have come meanwhile.
        yield from self._skip(symbol, market.LIMIT_STATE)
        ids.append(self._trader.enter(symbol, side, 9000, None, Tif.DAY))  # Too large to fill.
        yield 10 * MS
        yield from self._skip(symbol, market.PAUSE)
        yield from self._kill_soon(symbol, 1)
        self._trader.cancel(ids)
        yield 50 * MS
        self._operator.skip(market.PAUSE)

    def _breaker(self, symbol):
        self._operator.move_the_index(self._world.random.choice([92, 92, 86, 79]))
        yield 20 * MS
        yield from self._kill_soon(symbol, 0.9)
        self._operator.move_the_index(self._world.random.choice([100, 100, 86]))
        yield 100 * MS
        self._operator.skip(market.PAUSE)

    def _cascade(self, symbol):
        for _ in range(16):
            self._trader.enter(symbol, Side.BUY, 100, PRICE, Tif.IOC, stop=format_price(STOP_PRICE))
        yield 20 * MS
        self._operator.print_away(symbol, STOP_PRICE)
        yield from self._kill_while(symbol, lambda sequencer: sequencer.engine.has_backlog())

    def _sweep(self, symbol):
        for _ in range(16):
            self._trader.enter(symbol, Side.SELL, 10, PRICE + 2 * CENT, Tif.DAY)
        yield 20 * MS
        self._run.native[1].enter(symbol, Side.BUY, 300, PRICE + 2 * CENT, Tif.IOC)
        yield from self._kill_while(symbol, lambda sequencer: sequencer.is_busy())

    def _kill_while(self, symbol, is_under_way):
        while True:  # It lasts a few milliseconds, so chance would seldom hit it.
            service = self._shard_of(symbol).service
            if service is not None and is_under_way(service.shard.sequencer):
                yield self._world.within(2 * MS)
                self._kill(symbol)
                return
            yield MS

    def _skip(self, symbol, ns):
        """Waits until the symbol's shard has got there, and asks again if the request was lost."""
        goal = self._operator.skip(ns)
        for polls in count(1):
            yield 5 * MS
            service = self._shard_of(symbol).service
            if service is not None and service.shard.sequencer.engine.state.now >= goal:
                return
            if polls % 60 == 0:
                self._operator.skip(0)

    def _kill_soon(self, symbol, odds):
        """Sometimes so soon that the followers have yet to hear of the situation."""
        if self._world.chance(odds):
            yield self._world.within(self._world.random.choice([5 * MS, 100 * MS]))
            self._kill(symbol)
            yield 100 * MS

    def _kill(self, symbol):
        world, hosts = self._world, [self._shard_of(symbol), *self._run.followers]
        for host in world.random.sample(hosts, world.random.choice([1, 2, 2, 3])):
            host.kill(world.within(200 * MS))

    def _shard_of(self, symbol):
        return self._run.matching[place_of(symbol, self._run.shards)]

    def _advance(self, script):
        if not self._world.faulty:
            return
        wait = next(script, None) if self._operator.ready and self._trader.ready else 20 * MS
        if wait is not None:
            self._world.later(wait, self._advance, script)
