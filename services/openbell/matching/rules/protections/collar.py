"""Collared orders: Rule 4751(f)(13), SEC Release 34-60371.

A market order may not trade more than $0.25 or 5%, whichever is greater, beyond the national best
bid or offer (NBBO) of the instant at which it arrives. That worst price is its collar. The collar
is fixed once, on acceptance, and does not move as the order trades. The rest is cancelled.

Settings: `collar_*`. Risk copies the width onto each market order, with a reference price for a
symbol that has no quote and has not traded.
"""

from typing import final

from openbell.domain.commands import NewOrder
from openbell.domain.events import CancelDetail, OrderAccepted, StopTriggered
from openbell.domain.prices import BPS, MAX_PRICE, NO_PRICE
from openbell.domain.terms import Anchor, CancelReason, Cross, Side
from openbell.matching.book.order import BookOrder
from openbell.matching.book.order_book import OrderBook
from openbell.matching.orders import ops
from openbell.matching.rules.rule import Rule


@final
class Collar(Rule):
    sees_plain_orders = False

    def is_on(self) -> bool:
        return self.state.settings.collar_on

    def on_accept(
        self, book: OrderBook, order: BookOrder, entry: NewOrder, event: OrderAccepted
    ) -> None:
        # Only a market order that trades at once has a worst price. One in a cross takes any.
        if order.collar == NO_PRICE or order.terms.cross is not Cross.NONE:
            return
        event.anchor, event.anchor_price = _anchor(book, order.side, entry.reference)
        event.collar = _narrow(order, event.anchor_price, entry.collar_amount, entry.collar_bps)

    def on_trigger(self, book: OrderBook, order: BookOrder, event: StopTriggered) -> None:
        """A stop is collared from the quote of the instant at which it enters."""
        if self.is_on() and order.collar != NO_PRICE:
            amount, bps = self.state.settings.collar_amount, self.state.settings.collar_bps
            event.anchor, event.anchor_price = _anchor(book, order.side, NO_PRICE)
            event.collar = _narrow(order, event.anchor_price, amount, bps)

    def on_unfilled(
        self, book: OrderBook, order: BookOrder, detail: CancelDetail
    ) -> CancelReason | None:
        shares_beyond = detail.price != NO_PRICE or detail.bound != NO_PRICE
        return CancelReason.COLLAR if order.collar != NO_PRICE and shares_beyond else None


def _narrow(order: BookOrder, base: int, amount: int, bps: int) -> int:
    # Rounding the width down loses nothing: no price lies between it and the exact width.
    width = max(amount, base * bps // BPS)
    worst = min(base + width, MAX_PRICE) if order.side is Side.BUY else max(base - width, 1)
    if order.side is Side.BUY and 0 < order.terms.ceiling < worst:
        worst = order.terms.ceiling  # So that its owner is told the price that binds.
    ops.set_collar(order, worst)
    return worst


def _anchor(book: OrderBook, side: Side, reference: int) -> tuple[Anchor, int]:
    """The price that the collar is measured from."""
    quote = book.national_price(side)
    if quote != NO_PRICE:
        return Anchor.NBBO, quote
    if book.last_sale != NO_PRICE:
        return Anchor.LAST_SALE, book.last_sale
    # Risk has no reference price until it has first heard from Redis.
    return Anchor.REFERENCE, reference or book.prior_close
