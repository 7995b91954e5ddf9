"""Round lots by price, as Regulation NMS has had them since 3 November 2025.

A symbol's round lot follows from its prior close, and is `OrderBook.round_lot`. Risk knows no
symbol's lot, so the sizes that must be whole lots are checked here.

Settings: `round_lot*`.
"""

from typing import final

from openbell.domain.commands import (
    NewOrder,
)
from openbell.domain.rejections import Rejection
from openbell.domain.terms import (
    Cause,
    Cross,
    RejectReason,
)
from openbell.matching.book.order_book import OrderBook
from openbell.matching.rules.rule import Rule


@final
class RoundLots(Rule):
    sees_plain_orders = False

    def is_on(self) -> bool:
        return self.state.settings.round_lots_on

    def check_entry(self, book: OrderBook, entry: NewOrder) -> Rejection | None:
        lot = book.round_lot
        if entry.terms.cross is Cross.REFERENCE and entry.size % lot:
            return Rejection(RejectReason.BAD_SIZE, cause=Cause.ODD_LOT, bound=lot)
        if entry.terms.show % lot:
            return Rejection(RejectReason.BAD_SIZE, cause=Cause.SHOW_ODD_LOT, bound=lot)
        return None
