"""Limit Order Protection: Rule 4757(c).

A limit buy is rejected if it lies more than 10% or $0.50, whichever is greater, above the national
best offer, and a sell likewise below the bid. Orders that will not trade on arrival at the price
that they name are exempt, and so are intermarket sweeps.

Settings: `limit_protection_*`.
"""

from typing import final

from openbell.domain.commands import (
    NewOrder,
    Replace,
)
from openbell.domain.orders import OrderTerms
from openbell.domain.prices import (
    BPS,
    NO_PRICE,
)
from openbell.domain.rejections import Rejection
from openbell.domain.terms import (
    ISO,
    Cross,
    Peg,
    RejectReason,
    Side,
    State,
)
from openbell.matching.book.order import BookOrder
from openbell.matching.book.order_book import OrderBook
from openbell.matching.rules.rule import Rule


@final
class LimitOrderProtection(Rule):
    def is_on(self) -> bool:
        return self.state.settings.limit_protection_on

    def check_entry(self, book: OrderBook, entry: NewOrder) -> Rejection | None:
        # The quote is never better than the best price of any size, which is quicker to find.
        side, price = entry.side, entry.price
        ours, away = book.contra(side).best_price(), book.away.price(side)
        if not (self._is_too_far(side, price, ours) or self._is_too_far(side, price, away)):
            return None
        return None if entry.terms.flags & ISO else self._check(book, side, price, entry.terms)

    def check_replace(self, order: BookOrder, replace: Replace) -> Rejection | None:
        price = replace.price or order.own_limit()
        if not self.is_on() or (price == order.own_limit() and replace.size <= order.size):
            return None
        return self._check(self.state.books.of(order), order.side, price, order.terms)

    def _check(
        self, book: OrderBook, side: Side, price: int, terms: OrderTerms
    ) -> Rejection | None:
        if price == NO_PRICE or book.state is not State.TRADING:
            return None
        if terms.cross is not Cross.NONE or terms.peg is not Peg.NONE or terms.stop:
            return None
        quote = book.national_price(side)
        if not self._is_too_far(side, price, quote):
            return None
        return Rejection(RejectReason.LIMIT_PROTECTION, price=price, bound=quote)

    def _is_too_far(self, side: Side, price: int, quote: int) -> bool:
        through, settings = (
            price - quote if side is Side.BUY else quote - price,
            self.state.settings,
        )
        if quote == NO_PRICE or through <= settings.limit_protection_amount:
            return False
        return through * BPS > quote * settings.limit_protection_bps
