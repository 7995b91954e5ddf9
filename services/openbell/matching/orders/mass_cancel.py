"""Cancelling many of an account's orders with one request."""

from openbell.domain.accounts import session_account
from openbell.domain.commands import MassCancel
from openbell.domain.events import CancelDetail, MassCancelled
from openbell.domain.rejections import Rejection
from openbell.domain.terms import CancelReason, Cause, RejectReason, Side
from openbell.matching.book.order import BookOrder
from openbell.matching.orders import admission, ops, order_manager
from openbell.matching.orders.rejections import check_ids_left, reject
from openbell.matching.state import EngineState


def mass_cancel(state: EngineState, request: MassCancel) -> None:
    """Orders that are past their cross's cut-off stay. One whose shares are at another market is
    cancelled when they are back, and is not counted.
    """
    account, symbol = request.account, request.symbol
    own = state.members.account_orders(account)
    if request.id and own.used_ids.has(request.id):
        reject(state, request, Rejection(RejectReason.DUPLICATE_ID), symbol)
        return
    if symbol and symbol not in state.books.by_symbol:
        reject(state, request, Rejection(RejectReason.UNKNOWN_SYMBOL), symbol)
        return
    # A user with no ids left may still cancel. It can enter no order for a second copy to hit.
    if request.id and check_ids_left(state, own) is None:
        state.members.spend_id(own, request.id)
    detail = CancelDetail(Cause.BY_OPERATOR if request.owner else Cause.MASS_CANCEL, party=account)
    count = 0
    for order in _chosen(state, request):
        if order.route:
            order_manager.end(state, order, CancelReason.USER)
        elif admission.check_cutoff(state, order.terms) is None:
            ops.cancel(state, state.books.of(order), order, CancelReason.USER, detail)
            count += 1
    if request.id:
        answer = MassCancelled(state.now, symbol, account, request.id, count, request.side)
        answer.gateway_context = request.gateway_context
        state.events.append(answer)


def _chosen(state: EngineState, request: MassCancel) -> list[BookOrder]:
    owner = request.owner or request.account
    accounts = [
        each
        for each in state.members.accounts_of(session_account(owner).user)
        if request.all_protocols or each.account == owner
    ]
    orders = [order for each in accounts for order in each.orders()]
    if request.symbol:
        locate = state.books.by_symbol[request.symbol].locate
        orders = [order for order in orders if order.locate == locate]
    if request.side is not Side.NONE:
        orders = [order for order in orders if order.side is request.side]
    return sorted(orders, key=lambda each: each.ref)
