"""Whether an order may be entered or changed now. Risk has already checked its fields."""

from openbell.domain.commands import UNCHANGED, NewOrder, Replace
from openbell.domain.orders import OrderTerms, OrderType, order_type
from openbell.domain.rejections import Rejection
from openbell.domain.terms import (
    HALT_CROSS_ONLY,
    IMBALANCE_ONLY,
    Cause,
    Cross,
    RejectReason,
    Session,
    Side,
    State,
    StateReason,
    Tif,
)
from openbell.domain.times import DAY
from openbell.matching.book.account_orders import AccountOrders
from openbell.matching.book.order import BookOrder, Firm
from openbell.matching.book.order_book import OrderBook
from openbell.matching.orders.rejections import check_ids_left
from openbell.matching.state import EngineState


def check_entry(
    state: EngineState, book: OrderBook, entry: NewOrder, orders: AccountOrders, firm: Firm
) -> Rejection | None:
    """The first check that fails gives the answer, so their order is part of the rules."""
    terms = entry.terms
    if orders.used_ids.has(entry.id):
        return Rejection(RejectReason.DUPLICATE_ID)
    if firm.killed:
        # Here and not in risk, which cannot call back the orders that it has already passed.
        return Rejection(RejectReason.RISK, cause=Cause.KILL_SWITCH)
    if orders.count >= state.settings.max_open_orders and not entry.replaces:
        return Rejection(RejectReason.RISK, cause=Cause.TOO_MANY_OPEN)
    hooks = state.rules.hooks_for(order_type(entry.price, entry.terms), terms)
    for rule in hooks.check_entry_while_off:
        if (rejection := rule.check_entry_while_off(entry)) is not None:
            return rejection
    if rejection := _check_open(state, book) or _check_hours(state, book, entry):
        return rejection
    for rule in hooks.check_entry:
        if (rejection := rule.check_entry(book, entry)) is not None:
            return rejection
    if terms.flags & HALT_CROSS_ONLY and book.state is State.TRADING:
        return Rejection(RejectReason.TOO_LATE, cause=Cause.NO_HALT_CROSS)
    if terms.until and terms.until <= state.now % DAY:
        return Rejection(RejectReason.TOO_LATE, cause=Cause.UNTIL_PASSED)
    return check_ids_left(state, orders)


def check_change(state: EngineState, book: OrderBook, order: BookOrder) -> Rejection | None:
    """Whether the order can be replaced at all just now."""
    if rejection := _check_open(state, book) or check_cutoff(state, order.terms):
        return rejection
    if order.route or order.is_flashed():
        return Rejection(RejectReason.TOO_LATE, cause=Cause.AWAY if order.route else Cause.FLASHED)
    return None


def check_replace(state: EngineState, order: BookOrder, replace: Replace) -> Rejection | None:
    if replace.side is not Side.NONE and replace.side is not order.side:
        return Rejection(RejectReason.BAD_FIELD, cause=Cause.OTHER_SIDE)
    if order.type is OrderType.MARKET and replace.price != UNCHANGED:
        return Rejection(RejectReason.BAD_COMBINATION)
    if replace.stop != UNCHANGED and not order.terms.stop:
        return Rejection(RejectReason.BAD_COMBINATION, cause=Cause.NOT_A_STOP)
    for rule in state.rules.hooks_for(order.type, order.terms).check_replace:
        if (rejection := rule.check_replace(order, replace)) is not None:
            return rejection
    return None


def check_cutoff(state: EngineState, terms: OrderTerms) -> Rejection | None:
    """Shortly before the open and the close, the orders for that cross are frozen."""
    if terms.cross is Cross.OPEN and state.now >= state.day.open_cutoff:
        return Rejection(RejectReason.TOO_LATE, cause=Cause.OPEN_CUTOFF)
    if terms.cross is Cross.CLOSE and state.now >= state.day.close_cutoff:
        return Rejection(RejectReason.TOO_LATE, cause=Cause.CLOSE_CUTOFF)
    return None


def _check_open(state: EngineState, book: OrderBook) -> Rejection | None:
    if state.session is Session.CLOSED:
        return Rejection(RejectReason.CLOSED)
    if book.state is not State.HALTED:
        return None
    if book.state_reason is StateReason.MARKET_WIDE:
        if state.session is Session.PRE_MARKET:  # Of the next day, whose open ends the halt.
            return None
        return Rejection(RejectReason.HALTED, cause=Cause.MARKET_WIDE_HALT)
    return None if state.settings.orders_in_halt else Rejection(RejectReason.HALTED)


def _check_hours(state: EngineState, book: OrderBook, entry: NewOrder) -> Rejection | None:
    if entry.terms.cross is not Cross.NONE:
        return _check_cross_hours(state, entry)
    if state.regular_hours:
        return None
    if entry.terms.tif is Tif.DAY and state.session is Session.AFTER_HOURS:
        return Rejection(RejectReason.CLOSED, cause=Cause.DAY_IS_OVER)
    is_market = order_type(entry.price, entry.terms) is OrderType.MARKET and not entry.terms.stop
    if is_market and book.state is State.TRADING:
        return Rejection(RejectReason.CLOSED, cause=Cause.NOT_REGULAR_HOURS)
    return None


def _check_cross_hours(state: EngineState, entry: NewOrder) -> Rejection | None:
    """With a timetable, new orders are taken for a while after the old ones are frozen."""
    day, terms = state.day, entry.terms
    offsets = terms.flags & IMBALANCE_ONLY
    if terms.cross is Cross.REFERENCE or not (day.has_timetable or offsets):
        return check_cutoff(state, terms)
    times = day.times_of(terms.cross)
    if state.now >= times.cross:
        return Rejection(RejectReason.TOO_LATE, cause=Cause.CROSS_IS_OVER)
    if order_type(entry.price, terms) is OrderType.MARKET and state.now >= times.market_cutoff:
        return Rejection(RejectReason.TOO_LATE, cause=Cause.MARKET_CUTOFF)
    if not offsets and state.now >= times.limit_cutoff:
        return Rejection(RejectReason.TOO_LATE, cause=Cause.LIMIT_CUTOFF)
    return None
