"""The ceiling that risk gives an order under a cash limit: the highest price that was paid for.

    a market buy                     trades up to its ceiling, in a cross too. The rest is cancelled
    a sell                           is cancelled if it would enter the book under a higher bid
    a peg                            is cancelled when its price would pass its ceiling
    a sell that waits for a cross    takes no part if the cross would be at a higher price

A sell that rests on the book has its own price, and takes a better one if a cross gives it that.
"""

from typing import final

from openbell.domain.events import CancelDetail
from openbell.domain.orders import OrderType
from openbell.domain.prices import NO_PRICE
from openbell.domain.terms import FLASH, SCAN, CancelReason, Cause, Cross, Side, State
from openbell.matching.auctions import cross
from openbell.matching.auctions.cross_book import CrossBook
from openbell.matching.book.order import BookOrder
from openbell.matching.book.order_book import OrderBook
from openbell.matching.orders import ops
from openbell.matching.rules.protections.order_protection import next_price
from openbell.matching.rules.rule import Rule


@final
class PriceCeiling(Rule):
    sees_plain_orders = False

    def before_entry(self, book: OrderBook, order: BookOrder) -> bool:
        ceiling = order.terms.ceiling
        if not ceiling or order.terms.cross is not Cross.NONE or book.state is not State.TRADING:
            return False
        highest = order.price if order.is_pegged() else NO_PRICE
        if order.side is Side.SELL:
            away = book.away.price(Side.SELL) if order.has(SCAN | FLASH) else NO_PRICE
            highest = max(highest, book.bids.best_price(), away)
        elif order.type is OrderType.MARKET:
            ops.set_collar(order, min(order.collar, ceiling))
        if highest <= ceiling:
            return False
        detail = CancelDetail(Cause.CASH_LIMIT, highest, ceiling)
        ops.cancel(self.state, book, order, CancelReason.CASH_LIMIT, detail)
        return True

    def on_unfilled(
        self, book: OrderBook, order: BookOrder, detail: CancelDetail
    ) -> CancelReason | None:
        ceiling = order.terms.ceiling
        if not ceiling or order.side is not Side.BUY or order.collar != ceiling:
            return None
        if next_price(self.state, book, order, detail.price) != NO_PRICE:
            return None  # Another rule kept it from a price that it could pay.
        price = detail.price or (book.away.price(Side.BUY) if order.has(SCAN) else NO_PRICE)
        if price == NO_PRICE:
            return None
        detail.cause, detail.price, detail.bound = Cause.CASH_LIMIT, price, ceiling
        return CancelReason.CASH_LIMIT

    def before_cross(self, book: OrderBook, orders: CrossBook) -> None:
        sells = []
        for order in orders.waiting:
            if order.terms.ceiling and order.side is Side.BUY:
                orders.count_within(order, order.terms.ceiling)
            elif order.terms.ceiling:
                sells.append(order)
        # The Crossing Network's price does not depend on its orders, so it leaves them out itself.
        while sells and orders.cross is not Cross.REFERENCE:
            price = cross.price_of(self.state, book, orders).price
            over = {order for order in sells if order.terms.ceiling < price}
            if not over:
                return
            orders.leave_out_waiting(over)  # With fewer sellers, the price may rise again.
            sells = [order for order in sells if order not in over]
