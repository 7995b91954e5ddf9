"""Flash and Cancel orders: Rule 4751(f)(11), SEC Release 34-60037.

A marketable flash order first trades what it can here. The rest is displayed at the national best
price for up to half a second, outside our quote, so that someone here can take it. A timer then
cancels it if it is still marketable. Otherwise it stays as an ordinary order.

Settings: `flash_*`.
"""

from typing import Final, final

from openbell.domain.away import best_for
from openbell.domain.commands import NewOrder
from openbell.domain.events import CancelDetail, FlashEnded, OrderFlashed
from openbell.domain.orders import OrderType
from openbell.domain.prices import NO_PRICE, round_down, round_up
from openbell.domain.rejections import Rejection
from openbell.domain.terms import FLASH, CancelReason, Cause, RejectReason, Side, State
from openbell.matching.book.level import Visibility
from openbell.matching.book.order import BookOrder
from openbell.matching.book.order_book import OrderBook
from openbell.matching.orders import continuous, ops
from openbell.matching.rules.rule import Rule
from openbell.matching.schedule.timers import Timer, TimerKind

FLASH_END: Final = TimerKind("FLASH_END", rank=20)


@final
class FlashOrders(Rule):
    sees_plain_orders = False
    timer_kinds = (FLASH_END,)

    def is_on(self) -> bool:
        return self.state.settings.flash_on

    def check_entry_while_off(self, entry: NewOrder) -> Rejection | None:
        if entry.terms.flags & FLASH:
            return Rejection(RejectReason.NOT_IN_FORCE, cause=Cause.FLASH_RULE)
        return None

    def check_entry(self, book: OrderBook, entry: NewOrder) -> Rejection | None:
        if entry.terms.flags & FLASH and not self.state.regular_hours:
            return Rejection(RejectReason.CLOSED, cause=Cause.NOT_REGULAR_HOURS)
        return None

    def before_match(self, book: OrderBook, order: BookOrder, limit: int) -> None:
        if order.has(FLASH) and not _is_marketable(book, order):
            ops.clear_flags(order, FLASH)

    def place_remainder(self, book: OrderBook, order: BookOrder) -> bool:
        if not order.has(FLASH):
            return False
        state, national = self.state, book.national_price(order.side)
        if book.state is not State.TRADING:
            ops.cancel(state, book, order, CancelReason.PAUSED)
        elif order.type is OrderType.MARKET and national == NO_PRICE:
            ops.cancel(state, book, order, CancelReason.UNFILLED, CancelDetail(Cause.NO_NBBO))
        else:
            limit = round_down(order.limit()) if order.side is Side.BUY else round_up(order.limit())
            price = best_for(
                order.side, best_for(order.side, limit, national), book.band(order.side)
            )
            until = state.now + state.settings.flash_ns
            state.events.append(
                OrderFlashed(
                    state.now, book.symbol, order.account(), order.id, order.open, price, until
                )
            )
            ops.display(state, book, order, price, order.open, Visibility.FLASHED)
            state.timers.set(Timer(until, FLASH_END, book, order))
        return True

    def on_timer(self, timer: Timer) -> None:
        state, order = self.state, timer.order
        if order is None or not order.is_flashed():
            return
        book = state.books.of(order)
        national = book.national_price(order.side)
        if not order.may_rest() or _is_marketable(book, order):
            ops.cancel(state, book, order, CancelReason.FLASH_EXPIRED, CancelDetail(bound=national))
            return
        ops.clear_flags(order, FLASH)
        # Displayed shares keep their place in the queue, unless they must move to the limit price.
        moves = order.price_now() != order.price
        kept = 0 if moves else order.display_size()
        ops.undisplay(state, book, order, order.open - kept)
        ref = order.ref if kept else 0
        ended = FlashEnded(state.now, book.symbol, order.account(), order.id, ref, national)
        state.events.append(ended)
        if moves:
            continuous.enter_again(state, book, order)
        elif kept:
            ops.join_quote(state, book, order)
        else:
            ops.post(state, book, order)


def _is_marketable(book: OrderBook, order: BookOrder) -> bool:
    national = book.national_price(order.side)
    return order.type is OrderType.MARKET or (national != NO_PRICE and order.accepts(national))
