"""Short scripted episodes, each of which makes one rule fire."""

from collections import deque
from collections.abc import Callable, Iterator
from itertools import cycle

from openbell.domain.prices import CENT, DOLLAR, NO_PRICE, ROUND_LOT
from openbell.domain.rules import Rules
from openbell.domain.terms import FLASH, ISO, POST_ONLY, SCAN, Side, Tif
from openbell.protocols.native.values import price_text
from openbell.tools.synthetic.core.market import SyntheticMarket
from openbell.tools.synthetic.core.traders import VENUES
from openbell.tools.synthetic.steps import EnterStep, to_request

FIRMS = {
    "DECR": {"anti_internalization": "decrement"},
    "OLDE": {"anti_internalization": "cancel_oldest"},
}
SP500_FROM = 5 * DOLLAR

_WAITING = 400  # The most orders that wait for a cross.


class RuleEpisodes:
    """Each runs on a book that its crowd has cleared, and withdraws what it entered."""

    def __init__(self, market: SyntheticMarket, plain: bool) -> None:
        self._market = market
        self._writer = market.writer
        self._plain = plain
        # The quietest symbols are used, and the three kinds of stop each keep to one of them.
        fit = [crowd for crowd in market.traders if crowd.grid.off_close(0) >= SP500_FROM]
        self._stages = (fit or market.traders)[::-1][:4]
        self._crowd = self._stages[0]
        self._placed: list[str] = []
        self._waiting: deque[str] = deque()

    def play(self) -> Iterator[None]:
        """One drill each time that it is advanced."""
        rule_episodes: list[tuple[int, Callable[[], None]]] = [
            (0, self._collar),
            (0, self._flash),
            (0, self._self_trade),
            (0, self._other_markets),
            (0, self._terms),
            (1, self._guard),
            (2, self._cross_market),
            (3, self._halt),
        ]
        for stage, drill in cycle(rule_episodes):
            self._crowd = self._stages[stage % len(self._stages)]
            self._writer.in_order = True
            self._crowd.leave()
            drill()
            self._writer.in_order = False
            for id in self._placed:
                self._writer.withdraw(id, in_doubt=True)
            self._placed = []
            self._crowd.absent = False
            self._wait_for_crosses()
            yield

    def _collar(self) -> None:
        self._enter(Side.BUY, 1, 0)
        far = self._crowd.grid.off_close(-1000) - 30 * CENT
        self._order(Side.BUY, 1, max(far, 1), Tif.DAY)
        self._order(Side.SELL, 2, NO_PRICE, Tif.IOC)

    def _flash(self) -> None:
        """One flashed order is traded with, and one is left to run out."""
        self._away(-50, 0)
        self._enter(Side.BUY, 1, 0, Tif.IOC, FLASH)
        self._enter(Side.SELL, 1, 0, Tif.IOC)
        self._away(-100, 100)
        self._enter(Side.SELL, 1, -100, Tif.IOC, FLASH)
        self._no_away()

    def _self_trade(self) -> None:
        """Through the operator, who may trade for any firm: a trader's own mode is not known."""
        symbol, price = self._crowd.symbol, self._crowd.grid.off_close(0)
        for firm in FIRMS:
            for side, tif in ((Side.BUY, Tif.DAY), (Side.SELL, Tif.IOC)):
                order = EnterStep(0.0, self._writer.new_id(), symbol, side, ROUND_LOT, price, tif)
                self._writer.operate({"order": to_request(order)["order"] | {"firm": firm}})
                if tif is Tif.DAY:
                    resting = order.id
            self._writer.operate({"cancel": {"id": resting}})

    def _other_markets(self) -> None:
        """A trade-through is stopped, a sweep order is not, one is repriced and one is routed."""
        self._away(-50, 0)
        self._enter(Side.SELL, 2, 50)
        self._enter(Side.BUY, 1, 50, Tif.IOC)
        self._enter(Side.BUY, 1, 50, Tif.IOC, ISO)
        self._enter(Side.BUY, 1, 0)
        if not self._plain:
            self._enter(Side.BUY, 1, 0, Tif.IOC, SCAN)
        self._no_away()

    def _terms(self) -> None:
        tif, show = (Tif.DAY, 0) if self._plain else (Tif.GTC, ROUND_LOT)
        self._enter(Side.SELL, 5, 0, tif, show=show)
        self._enter(Side.BUY, 2, 0, Tif.IOC)
        self._enter(Side.BUY, 1, 0, Tif.DAY, POST_ONLY)
        self._enter(Side.BUY, 9, 0, Tif.IOC, min_size=9 * ROUND_LOT)

    def _guard(self) -> None:
        rules, low = Rules(), self._crowd.grid.off_close(-1600)
        tier = sum(low > top for top in rules.guard_tier_tops)
        self._enter(Side.BUY, 1, 0)
        self._enter(Side.BUY, 1, -rules.guard_tier_bps[tier] - 100)
        self._order(Side.SELL, 2, low, Tif.IOC)

    def _cross_market(self) -> None:
        for bps in (0, -1100):
            price = price_text(self._crowd.grid.off_close(bps))
            sale = {"symbol": self._crowd.symbol, "venue": VENUES[0], "price": price}
            self._writer.operate({"away_print": sale | {"size": ROUND_LOT}})

    def _halt(self) -> None:
        self._writer.operate({"halt": {"symbol": self._crowd.symbol}})
        self._enter(Side.BUY, 1, 0, Tif.IOC)
        self._writer.operate({"resume": {"symbol": self._crowd.symbol}})

    def _wait_for_crosses(self) -> None:
        """A pair for each kind of cross. Those for one that has passed are rejected."""
        crowd = self._market.pick()
        for tif in [Tif.OPEN, Tif.CLOSE] + ([] if self._plain else [Tif.REG, Tif.ALX]):
            for side, bps in ((Side.BUY, 100), (Side.SELL, -100)):
                price = crowd.grid.off_close(bps)
                id = self._writer.enter(crowd.symbol, side, ROUND_LOT, price, tif)
                self._waiting.append(id)
        while len(self._waiting) > _WAITING:
            self._writer.withdraw(self._waiting.popleft())

    def _away(self, bid_bps: int, ask_bps: int) -> None:
        bid, ask = self._crowd.grid.off_close(bid_bps), self._crowd.grid.off_close(ask_bps)
        self._writer.quote(self._crowd.symbol, VENUES[0], bid, ask, 5 * ROUND_LOT)

    def _no_away(self) -> None:
        self._writer.quote(self._crowd.symbol, VENUES[0], NO_PRICE, NO_PRICE, 0)

    def _enter(
        self, side: Side, lots: int, bps: int, tif: Tif = Tif.DAY, flags: int = 0, **terms: int
    ) -> None:
        self._order(side, lots, self._crowd.grid.off_close(bps), tif, flags, **terms)

    def _order(
        self, side: Side, lots: int, price: int, tif: Tif, flags: int = 0, **terms: int
    ) -> None:
        symbol = self._crowd.symbol
        id = self._writer.enter(symbol, side, lots * ROUND_LOT, price, tif, flags, **terms)
        if tif is not Tif.IOC:
            self._placed.append(id)
