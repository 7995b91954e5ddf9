"""The `today` profile's episodes: a broken trade, the short sale test, a LULD pause and a breaker.

They are timed for the rules' default settings. The flow moves the clock over each wait, so that a
run of a few seconds sees them end.
"""

from collections.abc import Iterator

from openbell.domain.orders import OrderTerms
from openbell.domain.prices import NO_PRICE, ROUND_LOT
from openbell.domain.rules import RuleSettings
from openbell.domain.terms import ISO, ShortSale, Side, Tif
from openbell.protocols.native.values import Fields, price_text
from openbell.tools.synthetic.core.market import SyntheticMarket
from openbell.tools.synthetic.core.traders import VENUES
from openbell.tools.synthetic.rule_episodes import quietest
from openbell.tools.synthetic.steps import DAY_ORDER, IOC_ORDER, EnterStep, to_request

_RULES = RuleSettings()
_FIRM = "BRKN"  # For the operator's two orders.
_UNDER_THE_BAND_BPS = -2100
_INDEX_FALL_BPS = 750  # Past level 1, and well short of level 2.


class TodaysEpisodes:
    def __init__(self, market: SyntheticMarket) -> None:
        self._writer = market.writer
        symbols = quietest(market, 2)
        self._paused, self._tested = symbols[0], symbols[-1]

    def play(self) -> Iterator[None]:
        """Writes one stage each time that it is advanced. Each lasts until the next."""
        stages = [
            self._break_a_trade,
            self._short_sale_test,
            self._limit_state,
            self._pause,
            self._extension,
            self._reopen,
            self._breaker,
            self._end_breaker,
        ]
        for stage in stages:
            self._writer.ordered = True
            stage()
            self._writer.ordered = False
            yield

    def _break_a_trade(self) -> None:
        """The operator makes the trade, since only it is told the match on every protocol."""
        orders, writer = self._tested, self._writer
        orders.traders.withdraw()
        symbol, price = orders.symbol, orders.price(0)
        buy = EnterStep(0.0, writer.new_id(), symbol, Side.BUY, ROUND_LOT, price, DAY_ORDER)
        sell = EnterStep(0.0, writer.new_id(), symbol, Side.SELL, ROUND_LOT, price, IOC_ORDER)
        for order in (buy, sell):
            writer.send_as_operator({"order": to_request(order)["order"] | {"firm": _FIRM}})
        writer.send_as_operator({"cancel": {"id": buy.id}})
        self._send_relative({"break_trade": {"match": 0}})
        orders.traders.withdrawn = False

    def _short_sale_test(self) -> None:
        """Odd lots elsewhere trip the test, and leave the bands where they are."""
        orders = self._tested
        orders.traders.withdraw()
        for bps in (-_RULES.short_sale_bps - 10, 0):
            sale = {"symbol": orders.symbol, "venue": VENUES[0], "size": 1}
            price = price_text(orders.price(bps))
            self._writer.send_as_operator({"away_print": sale | {"price": price}})
        orders.enter(Side.BUY, ROUND_LOT, orders.price(0))
        for tif in (Tif.IOC, Tif.DAY):  # The first is cancelled, and the second is repriced.
            terms = OrderTerms(tif, short_sale=ShortSale.SHORT)
            orders.enter(Side.SELL, ROUND_LOT, orders.price(0), terms)
        orders.cancel_all()
        orders.traders.withdrawn = False

    def _limit_state(self) -> None:
        """A sweep order is exempt from Limit Order Protection. It comes to rest at the band."""
        orders = self._paused
        orders.traders.withdraw()
        price = orders.price(_UNDER_THE_BAND_BPS)
        orders.enter(Side.SELL, 200 * ROUND_LOT, price, OrderTerms(Tif.DAY, ISO))

    def _pause(self) -> None:
        self._skip(_RULES.luld_limit_state_ns)
        self._paused.enter(Side.SELL, 200 * ROUND_LOT, NO_PRICE)  # Nobody will fill it.

    def _extension(self) -> None:
        self._skip(_RULES.luld_pause_ns)

    def _reopen(self) -> None:
        """With a print at the prior close, so that the new bands are around the everyday prices."""
        orders = self._paused
        orders.cancel_all()
        for side in (Side.BUY, Side.SELL):
            orders.enter(side, 200 * ROUND_LOT, orders.price(0))
        self._skip(_RULES.auction_extension_ns)
        orders.cancel_all()
        orders.traders.withdrawn = False

    def _breaker(self) -> None:
        self._set_index(-_INDEX_FALL_BPS)

    def _end_breaker(self) -> None:
        self._set_index(0)
        self._skip(_RULES.breaker_pause_ns)

    def _set_index(self, bps: int) -> None:
        level = _RULES.index_prior_close * (10_000 + bps) // 10_000
        self._writer.send_as_operator({"set_index": {"level": price_text(level)}})

    def _skip(self, ns: int) -> None:
        self._send_relative({"move_clock": {"time_ns": ns}})

    def _send_relative(self, request: Fields) -> None:
        """The barrier's answer gives the sender the time, once all before it has happened."""
        self._writer.send_as_operator({"barrier": {"id": self._writer.new_id()}})
        self._writer.send_as_operator(request, relative=True)
