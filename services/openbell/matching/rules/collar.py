"""Collared orders: Rule 4751(f)(13), SEC Release 34-60371.

A market order may not trade more than $0.25 or 5%, whichever is greater, beyond the NBBO of
the instant it arrives. The collar does not move as the order sweeps.
"""

from openbell.domain.commands import NewOrder
from openbell.domain.events import Accepted
from openbell.domain.prices import BPS, MAX_PRICE, NO_PRICE
from openbell.domain.terms import Anchor, Side
from openbell.matching.book.order import Order
from openbell.matching.book.order_book import OrderBook


def pin(book: OrderBook, order: Order, entry: NewOrder, accepted: Accepted) -> None:
    """Fix the collar from the terms that risk stamped, and note how in the acceptance."""
    anchor, base = _anchor(book, entry)
    # Rounding the width down loses nothing: no price lies between it and the exact width.
    width = max(entry.collar_amount, base * entry.collar_bps // BPS)
    order.collar = min(base + width, MAX_PRICE) if order.side is Side.BUY else max(base - width, 1)
    accepted.collar = order.collar
    accepted.anchor = anchor
    accepted.anchor_price = base


def leave_off(order: Order) -> None:
    """Without the rule, a market order takes any price."""
    order.collar = MAX_PRICE if order.side is Side.BUY else 1


def _anchor(book: OrderBook, entry: NewOrder) -> tuple[Anchor, int]:
    quote = book.national_price(entry.side)
    if quote != NO_PRICE:
        return Anchor.NBBO, quote
    if book.last_sale != NO_PRICE:
        return Anchor.LAST_SALE, book.last_sale
    # Risk has no reference until it has first heard from Redis.
    return Anchor.REFERENCE, entry.reference or book.prior_close
