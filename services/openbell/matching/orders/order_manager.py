"""Ending one open order: a cancel, its expiry, or the exchange's own decision.

An order whose shares are at another market cannot be cancelled until they are back, so whatever
would end it is deferred until then.
"""

from openbell.domain.commands import Cancel
from openbell.domain.events import CancelDetail
from openbell.domain.orders import OrderType
from openbell.domain.rejections import Rejection
from openbell.domain.terms import CancelReason, Cause, RejectReason, State
from openbell.matching.book.order import BookOrder
from openbell.matching.book.order_book import OrderBook
from openbell.matching.orders import admission, continuous, ops
from openbell.matching.orders.rejections import reject
from openbell.matching.schedule.timers import Timer
from openbell.matching.state import DeferredCancels, EngineState


def cancel(state: EngineState, request: Cancel) -> None:
    order = state.members.account_orders(request.owner or request.account).find(request.id)
    if order is None:
        reject(state, request, Rejection(RejectReason.UNKNOWN_ORDER))
    elif order.route:
        _deferred(state, order).requests.append(request)
    elif order.open > request.keep:
        book, size = state.books.of(order), order.open - request.keep
        if (rejection := admission.check_cutoff(state, order.terms)) is not None:
            reject(state, request, rejection, book.symbol)
            return
        detail = CancelDetail(Cause.BY_OPERATOR, party=request.account) if request.owner else None
        context = request.gateway_context
        ops.reduce(state, book, order, size, CancelReason.USER, detail, context, request.id)


def end(state: EngineState, order: BookOrder, reason: CancelReason) -> None:
    """Cancel an order whose owner did not ask for that."""
    if order.route:
        deferred = _deferred(state, order)
        deferred.reason = deferred.reason or reason
    elif order.open:
        ops.cancel(state, state.books.of(order), order, reason)


def expire(state: EngineState, timer: Timer) -> None:
    if timer.order is not None:
        end(state, timer.order, CancelReason.EXPIRED)


def on_route_done(state: EngineState, book: OrderBook, order: BookOrder) -> None:
    """Go on with an order whose shares are back from another market."""
    deferred = state.deferred.pop(order.route, DeferredCancels([], None))
    ops.set_route(order, 0)
    for request in deferred.requests:
        cancel(state, request)
    if deferred.reason is not None:
        end(state, order, deferred.reason)
    if order.open == 0:
        return
    if order.type is OrderType.MARKET and not state.regular_hours:
        ops.cancel(state, book, order, CancelReason.UNFILLED, CancelDetail(Cause.NOT_REGULAR_HOURS))
    elif book.state is State.TRADING or order.may_rest():
        continuous.enter_again(state, book, order)
    else:
        # If it waited for the Halt Cross, a market order could trade beyond its collar.
        ops.cancel(state, book, order, CancelReason.PAUSED, CancelDetail(Cause.AWAY))


def _deferred(state: EngineState, order: BookOrder) -> DeferredCancels:
    return state.deferred.setdefault(order.route, DeferredCancels([], None))
