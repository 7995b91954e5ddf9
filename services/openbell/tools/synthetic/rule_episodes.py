"""The `all-rules` profile's short scripted episodes, each of which makes one rule fire."""

from collections import deque
from collections.abc import Iterator
from itertools import cycle

from openbell.domain.orders import OrderTerms
from openbell.domain.prices import CENT, DOLLAR, NO_PRICE, ROUND_LOT
from openbell.domain.rules import RuleSettings
from openbell.domain.terms import FLASH, ISO, POST_ONLY, SCAN, Side, Tif
from openbell.protocols.native.values import price_text
from openbell.tools.synthetic.core.market import SyntheticMarket
from openbell.tools.synthetic.core.traders import VENUES
from openbell.tools.synthetic.scripted_orders import ScriptedOrders
from openbell.tools.synthetic.steps import DAY_ORDER, IOC_ORDER, EnterStep, to_request

FIRMS = {
    "DECR": {"anti_internalization": "decrement"},
    "OLDE": {"anti_internalization": "cancel_oldest"},
}
SP500_FROM = 5 * DOLLAR  # Made-up symbols from this price up count as members of the S&P 500.

_MAX_CROSS_ORDERS = 400


def quietest(market: SyntheticMarket, count: int) -> list[ScriptedOrders]:
    """Up to that many symbols for episodes, from the S&P 500 if it has any."""
    in_index = [each for each in market.traders if each.grid.off_close(0) >= SP500_FROM]
    chosen = (in_index or market.traders)[::-1][:count]
    return [ScriptedOrders(market.writer, each) for each in chosen]


class RuleEpisodes:
    """An episode runs on a book that the ordinary traders have left, and cancels what it entered.

    `plain` leaves out the order terms that OUCH cannot carry.
    """

    def __init__(self, market: SyntheticMarket, plain: bool) -> None:
        self._market = market
        self._writer = market.writer
        self._plain = plain
        # The four quietest symbols are used. The guard, the cross-market pause and the halt each
        # get one to themselves, so that they do not stop the other episodes from trading.
        self._by_symbol = quietest(market, 4)
        self._orders = self._by_symbol[0]
        self._cross_orders: deque[str] = deque()

    def play(self) -> Iterator[None]:
        """Writes one episode each time that it is advanced."""
        harmless = [self._collar, self._flash, self._self_trade, self._other_markets, self._terms]
        stopping = [self._guard, self._cross_market, self._halt]
        for index, episode in cycle([*((0, each) for each in harmless), *enumerate(stopping, 1)]):
            orders = self._orders = self._by_symbol[index % len(self._by_symbol)]
            self._writer.ordered = True
            orders.traders.withdraw()
            episode()
            self._writer.ordered = False
            orders.cancel_all()
            orders.traders.withdrawn = False
            self._enter_for_crosses()
            yield

    def _collar(self) -> None:
        self._enter(Side.BUY, 1, 0)
        self._orders.enter(Side.BUY, ROUND_LOT, max(self._orders.price(-1000) - 30 * CENT, 1))
        self._orders.enter(Side.SELL, 2 * ROUND_LOT, NO_PRICE, IOC_ORDER)

    def _flash(self) -> None:
        """One flashed order is traded with, and one is left to run out."""
        self._quote_away(-50, 0)
        self._enter(Side.BUY, 1, 0, OrderTerms(Tif.IOC, FLASH))
        self._enter(Side.SELL, 1, 0, IOC_ORDER)
        self._quote_away(-100, 100)
        self._enter(Side.SELL, 1, -100, OrderTerms(Tif.IOC, FLASH))
        self._clear_away_quote()

    def _self_trade(self) -> None:
        """Sent by the operator, who may trade for FIRMS. The trader's firm may lack the rule."""
        symbol, price, writer = self._orders.symbol, self._orders.price(0), self._writer
        for firm in FIRMS:
            buy = EnterStep(0.0, writer.new_id(), symbol, Side.BUY, ROUND_LOT, price, DAY_ORDER)
            sell = EnterStep(0.0, writer.new_id(), symbol, Side.SELL, ROUND_LOT, price, IOC_ORDER)
            for order in (buy, sell):
                writer.send_as_operator({"order": to_request(order)["order"] | {"firm": firm}})
            writer.send_as_operator({"cancel": {"id": buy.id}})

    def _other_markets(self) -> None:
        """A trade-through is stopped, a sweep order is not, one is repriced and one is routed."""
        self._quote_away(-50, 0)
        self._enter(Side.SELL, 2, 50)
        self._enter(Side.BUY, 1, 50, IOC_ORDER)
        self._enter(Side.BUY, 1, 50, OrderTerms(Tif.IOC, ISO))
        self._enter(Side.BUY, 1, 0)
        if not self._plain:
            self._enter(Side.BUY, 1, 0, OrderTerms(Tif.IOC, SCAN))
        self._clear_away_quote()

    def _terms(self) -> None:
        """A reserve order is replenished, and a post-only and a minimum size are cancelled."""
        reserve = DAY_ORDER if self._plain else OrderTerms(Tif.GTC, show=ROUND_LOT)
        self._enter(Side.SELL, 5, 0, reserve)
        self._enter(Side.BUY, 2, 0, IOC_ORDER)
        self._enter(Side.BUY, 1, 0, OrderTerms(Tif.DAY, POST_ONLY))
        self._enter(Side.BUY, 9, 0, OrderTerms(Tif.IOC, min_size=9 * ROUND_LOT))

    def _guard(self) -> None:
        rules = RuleSettings()
        tier = sum(self._orders.price(-1600) > top for top in rules.guard_tier_tops)
        self._enter(Side.BUY, 1, 0)
        self._enter(Side.BUY, 1, -rules.guard_tier_bps[tier] - 100)
        self._enter(Side.SELL, 2, -1600, IOC_ORDER)

    def _cross_market(self) -> None:
        for bps in (0, -1100):
            price = price_text(self._orders.price(bps))
            sale = {"symbol": self._orders.symbol, "venue": VENUES[0], "price": price}
            self._writer.send_as_operator({"away_print": sale | {"size": ROUND_LOT}})

    def _halt(self) -> None:
        self._writer.send_as_operator({"halt": {"symbol": self._orders.symbol}})
        self._enter(Side.BUY, 1, 0, IOC_ORDER)
        self._writer.send_as_operator({"resume": {"symbol": self._orders.symbol}})

    def _enter_for_crosses(self) -> None:
        """A buy and a sell for each kind of cross. Those for a cross that has run are rejected."""
        traders = self._market.pick()
        for tif in [Tif.OPEN, Tif.CLOSE] + ([] if self._plain else [Tif.REG, Tif.ALX]):
            for side, bps in ((Side.BUY, 100), (Side.SELL, -100)):
                price = traders.grid.off_close(bps)
                id = self._writer.enter(traders.symbol, side, ROUND_LOT, price, OrderTerms(tif))
                self._cross_orders.append(id)
        while len(self._cross_orders) > _MAX_CROSS_ORDERS:
            self._writer.cancel(self._cross_orders.popleft())

    def _quote_away(self, bid_bps: int, ask_bps: int) -> None:
        bid, ask = self._orders.price(bid_bps), self._orders.price(ask_bps)
        self._writer.quote(self._orders.symbol, VENUES[0], bid, ask, 5 * ROUND_LOT)

    def _clear_away_quote(self) -> None:
        self._writer.quote(self._orders.symbol, VENUES[0], NO_PRICE, NO_PRICE, 0)

    def _enter(self, side: Side, round_lots: int, bps: int, terms: OrderTerms = DAY_ORDER) -> None:
        """At a price `bps` basis points above the prior close."""
        self._orders.enter(side, round_lots * ROUND_LOT, self._orders.price(bps), terms)
