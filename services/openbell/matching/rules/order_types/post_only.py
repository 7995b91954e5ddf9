"""Post-only orders: an order that would trade on arrival is cancelled, so it only ever rests."""

from typing import final

from openbell.domain.events import CancelDetail
from openbell.domain.prices import NO_PRICE
from openbell.domain.terms import POST_ONLY, CancelReason
from openbell.matching.book.book_side import within
from openbell.matching.book.order import BookOrder
from openbell.matching.book.order_book import OrderBook
from openbell.matching.orders import ops
from openbell.matching.rules.rule import Rule


@final
class PostOnly(Rule):
    sees_plain_orders = False

    def before_match(self, book: OrderBook, order: BookOrder, limit: int) -> None:
        best = book.contra(order.side).price_for(order.open) if order.has(POST_ONLY) else NO_PRICE
        if best != NO_PRICE and within(order.side, best, limit):
            ops.cancel(self.state, book, order, CancelReason.POST_ONLY, CancelDetail(price=best))
