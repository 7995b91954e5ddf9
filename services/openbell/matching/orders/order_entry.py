"""Order entry: a new order is rejected, or accepted and sent on to the market."""

from typing import Final

from openbell.domain.commands import NewOrder
from openbell.domain.orders import OrderType
from openbell.domain.prices import MAX_PRICE
from openbell.domain.rejections import Rejection
from openbell.domain.terms import RejectReason, Side, State
from openbell.domain.times import DAY
from openbell.matching.book.order import BookOrder
from openbell.matching.book.order_book import OrderBook
from openbell.matching.orders import admission, continuous, ops
from openbell.matching.orders.rejections import reject
from openbell.matching.schedule.timers import Timer, TimerKind
from openbell.matching.state import EngineState

EXPIRY: Final = TimerKind("UNTIL", rank=10)


def enter(state: EngineState, entry: NewOrder) -> None:
    book = state.books.by_symbol.get(entry.symbol)
    if book is None:
        reject(state, entry, Rejection(RejectReason.UNKNOWN_SYMBOL), entry.symbol)
        return
    orders = state.members.account_orders(entry.account)
    firm = state.members.firm_of(orders, entry.firm)
    rejection = admission.check_entry(state, book, entry, orders, firm)
    if rejection is None:
        accept(state, book, entry, BookOrder(entry, orders, firm, book.locate, state.next_ref()))
    else:
        reject(state, entry, rejection, entry.symbol)


def accept(
    state: EngineState,
    book: OrderBook,
    entry: NewOrder,
    order: BookOrder,
    done: int = 0,
    filled: int = 0,
) -> None:
    """`done` and `filled` are the closed and traded shares of an order that this one replaces."""
    if lifetime := entry.terms.lifetime:
        ends_today = state.now + lifetime < state.day.system_close
        until = state.now % DAY + lifetime if ends_today else entry.terms.until
        entry.terms = entry.terms.changed(until=until, lifetime=0)
    event = ops.accept(state, order, entry, done, filled)
    if order.type is OrderType.MARKET and not order.terms.stop:
        open_collar(book, order)
    for rule in state.rules.hooks_for(order.type, order.terms).on_accept:
        rule.on_accept(book, order, entry, event)
    if entry.terms.until:
        state.timers.set(Timer(state.day.midnight + entry.terms.until, EXPIRY, book, order))
    continuous.enter(state, book, order, in_slices=True)


def open_collar(book: OrderBook, order: BookOrder) -> None:
    """A market order that can trade at once takes any price, unless a rule narrows that."""
    if book.state is State.TRADING:
        ops.set_collar(order, MAX_PRICE if order.side is Side.BUY else 1)
