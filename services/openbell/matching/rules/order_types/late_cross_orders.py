"""Late limit orders for the open and the close: Rules 4752 and 4754.

Once market orders for a cross have stopped, a new limit order may not push its price further than
the market had taken it by then. A buy is repriced down to the higher of two prices:

    for the close   the reference prices of the first early and the first full indicator
    for the open    the reference price of the first full indicator, and the prior close

Settings: `timetable_on`, and the day's cut-offs.
"""

from typing import Any, final

from openbell.domain.events import (
    ImbalanceIndicator,
)
from openbell.domain.prices import (
    NO_PRICE,
    round_down,
    round_up,
)
from openbell.domain.terms import (
    IMBALANCE_ONLY,
    Cause,
    Cross,
    Side,
)
from openbell.matching.book.book_side import within
from openbell.matching.book.order import BookOrder
from openbell.matching.book.order_book import OrderBook
from openbell.matching.orders import ops
from openbell.matching.rules.rule import Rule
from openbell.matching.state import EngineState


@final
class LateCrossOrders(Rule):
    key = "late_cross_orders"
    sees_plain_orders = False

    def __init__(self, state: EngineState) -> None:
        super().__init__(state)
        self._references: dict[str, list[int]] = {}  # By symbol, for the next cross.

    def on_indicator(self, book: OrderBook, indicator: ImbalanceIndicator) -> None:
        day, price = self.state.day, indicator.reference_price
        times = day.open_market_cutoff, day.close_cutoff, day.close_market_cutoff
        if day.has_timetable and price != NO_PRICE and indicator.time in times:
            self._references.setdefault(book.symbol, []).append(price)

    def before_entry(self, book: OrderBook, order: BookOrder) -> bool:
        state, which = self.state, order.terms.cross
        if which not in (Cross.OPEN, Cross.CLOSE) or order.has(IMBALANCE_ONLY):
            return False
        prices = self._references.get(book.symbol, [])
        if which is Cross.OPEN:
            prices = [*prices, book.prior_close]
        if prices and state.now >= state.day.times_of(which).market_cutoff:
            bound = max(prices) if order.side is Side.BUY else min(prices)
            price = round_down(bound) if order.side is Side.BUY else round_up(bound)
            if not within(order.side, order.price, price):
                ops.reprice(state, book, order, price, Cause.LATE_FOR_CROSS, bound)
        return False

    def on_session_change(self) -> None:
        self._references = {}

    def save(self) -> Any:
        return dict(sorted(self._references.items()))

    def load(self, saved: Any) -> None:
        self._references = saved
