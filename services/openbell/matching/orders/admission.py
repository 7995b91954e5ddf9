"""Whether an order may be entered or changed now. Risk has already checked its fields."""

from typing import final

from openbell.domain.commands import UNCHANGED, NewOrder, Replace
from openbell.domain.orders import OrderTerms
from openbell.domain.prices import NO_PRICE, ROUND_LOT
from openbell.domain.terms import (
    FLASH,
    HALT_CROSS_ONLY,
    Cause,
    Cross,
    RejectReason,
    Session,
    Side,
    State,
    Tif,
)
from openbell.domain.times import DAY
from openbell.matching.book.account_orders import AccountOrders
from openbell.matching.book.order import Firm, Order
from openbell.matching.book.order_book import OrderBook
from openbell.matching.state import EngineState


@final
class Bar:
    def __init__(self, reason: RejectReason, cause: Cause = Cause.NONE) -> None:
        self.reason = reason
        self.cause = cause


def to_entry(
    state: EngineState, book: OrderBook, entry: NewOrder, account_orders: AccountOrders, firm: Firm
) -> Bar | None:
    if account_orders.used_ids.has(entry.id):
        return Bar(RejectReason.DUPLICATE_ID)
    if firm.killed:
        # Here and not in risk, which cannot call back the orders that it has already passed.
        return Bar(RejectReason.RISK, Cause.KILL_SWITCH)
    if account_orders.count >= state.rules.max_open_orders and not entry.replaces:
        return Bar(RejectReason.RISK, Cause.TOO_MANY_OPEN)
    if entry.terms.flags & FLASH and not state.rules.flash_on:
        return Bar(RejectReason.NOT_IN_FORCE, Cause.FLASH_RULE)
    if (OrderTerms(entry.terms.tif).cross is Cross.REFERENCE) and not state.rules.network_on:
        return Bar(RejectReason.NOT_IN_FORCE, Cause.NETWORK_RULE)
    bar = _shut(state, book)
    if bar is None and bool(OrderTerms(entry.terms.tif).cross):
        bar = _to_cross(state, book, entry.terms.tif)
    elif bar is None and not state.regular_hours:
        bar = _outside_regular_hours(state, book, entry)
    if bar is None and entry.terms.flags & HALT_CROSS_ONLY and book.state is not State.PAUSED:
        return Bar(RejectReason.TOO_LATE, Cause.NO_HALT_CROSS)
    if bar is None and entry.terms.until and entry.terms.until <= state.now % DAY:
        return Bar(RejectReason.TOO_LATE, Cause.UNTIL_PASSED)
    return bar


def to_change(state: EngineState, book: OrderBook, order: Order) -> Bar | None:
    bar = _shut(state, book) or past_cutoff(state, order.tif)
    if bar is not None:
        return bar
    if order.route:
        return Bar(RejectReason.TOO_LATE, Cause.AWAY)
    if order.is_flashed():
        return Bar(RejectReason.TOO_LATE, Cause.FLASHED)
    return None


def to_replace(state: EngineState, book: OrderBook, order: Order, replace: Replace) -> Bar | None:
    bar = to_change(state, book, order)
    if bar is not None:
        return bar
    if replace.side is not Side.NONE and replace.side is not order.side:
        return Bar(RejectReason.BAD_FIELD, Cause.OTHER_SIDE)
    if order.price == NO_PRICE and replace.price != UNCHANGED:
        return Bar(RejectReason.BAD_COMBINATION)
    if (OrderTerms(order.tif).cross is Cross.REFERENCE) and replace.size % ROUND_LOT:
        return Bar(RejectReason.BAD_SIZE, Cause.ODD_LOT)
    return None


def past_cutoff(state: EngineState, tif: Tif) -> Bar | None:
    if tif is Tif.OPEN and state.now >= state.day.open_cutoff:
        return Bar(RejectReason.TOO_LATE, Cause.OPEN_CUTOFF)
    if tif is Tif.CLOSE and state.now >= state.day.close_cutoff:
        return Bar(RejectReason.TOO_LATE, Cause.CLOSE_CUTOFF)
    return None


def _shut(state: EngineState, book: OrderBook) -> Bar | None:
    if state.session is Session.CLOSED:
        return Bar(RejectReason.CLOSED)
    return Bar(RejectReason.HALTED) if book.state is State.HALTED else None


def _outside_regular_hours(state: EngineState, book: OrderBook, entry: NewOrder) -> Bar | None:
    if entry.terms.tif is Tif.DAY and state.session is Session.AFTER_HOURS:
        return Bar(RejectReason.CLOSED, Cause.DAY_IS_OVER)
    if entry.terms.flags & FLASH or (entry.price == NO_PRICE and book.state is State.TRADING):
        return Bar(RejectReason.CLOSED, Cause.NOT_REGULAR_HOURS)
    return None


def _to_cross(state: EngineState, book: OrderBook, tif: Tif) -> Bar | None:
    if OrderTerms(tif).cross is not Cross.REFERENCE:
        return past_cutoff(state, tif)
    day = state.day
    if state.now < day.midnight + state.rules.network_entry:
        return Bar(RejectReason.CLOSED, Cause.TOO_EARLY)
    if day.regular_crosses or book.cross_delayed_until:
        return None
    if tif is Tif.ALX and day.after_hours_cross:
        return None
    return Bar(RejectReason.CLOSED, Cause.NO_CROSS_LEFT)
