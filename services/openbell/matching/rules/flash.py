"""Flash and Cancel orders: Rule 4751(f)(11), SEC Release 34-60037.

What a marketable order cannot trade here is displayed at the NBBO for up to half a second. It is
then cancelled if it is still marketable, and otherwise stays.
"""

from openbell.domain.away import best_for
from openbell.domain.events import CancelDetail, Flashed, FlashEnded
from openbell.domain.prices import NO_PRICE, round_down, round_up
from openbell.domain.terms import FLASH, HIDDEN, CancelReason, Cause, Side
from openbell.matching.book.book_side import within
from openbell.matching.book.level import Visibility
from openbell.matching.book.order import Order
from openbell.matching.book.order_book import OrderBook
from openbell.matching.schedule.timers import Alarm, Timer
from openbell.matching.state import EngineState


def is_marketable(book: OrderBook, order: Order) -> bool:
    national = book.national_price(order.side)
    return order.price == NO_PRICE or (
        national != NO_PRICE and within(order.side, national, order.price)
    )


def begin(state: EngineState, book: OrderBook, order: Order) -> None:
    national = book.national_price(order.side)
    if order.price == NO_PRICE and national == NO_PRICE:
        state.cancel(book, order, CancelReason.UNFILLED, CancelDetail(Cause.NO_NBBO))
        return
    limit = round_down(order.limit()) if order.side is Side.BUY else round_up(order.limit())
    price = best_for(order.side, limit, national)
    until = state.now + state.rules.flash_ns
    account = order.account_orders.account
    state.events.append(
        Flashed(state.now, book.symbol, account, order.id, order.open, price, until)
    )
    state.show(book, order, price, order.open, Visibility.FLASHED)
    state.timers.set(Timer(until, Alarm.FLASH_END, book, order))


def end(state: EngineState, book: OrderBook, order: Order) -> bool:
    """Returns whether the order has left its flash price, and must now enter at its limit."""
    level = order.level
    assert level is not None
    national = book.national_price(order.side)
    if not order.may_rest() or is_marketable(book, order):
        state.cancel(book, order, CancelReason.FLASH_EXPIRED, CancelDetail(bound=national))
        return False
    order.flags &= ~FLASH
    moves = level.price != order.price
    display_size = 0 if moves or order.flags & HIDDEN else min(order.show or order.open, order.open)
    state.unshow(book, order, order.open - display_size)
    ref = order.ref if display_size else 0
    account = order.account_orders.account
    state.events.append(FlashEnded(state.now, book.symbol, account, order.id, ref, national))
    if display_size:
        order.display = Visibility.QUOTED
        level.quoted += display_size
        if display_size < order.open:
            state.hold_back(book, order, order.open - display_size)
    elif not moves:
        state.post(book, order)
    return moves
