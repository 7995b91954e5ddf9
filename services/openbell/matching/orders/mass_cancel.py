"""Cancelling many of an account's orders with one request."""

from typing import Final

from openbell.domain.accounts import session_account
from openbell.domain.commands import MassCancel
from openbell.domain.events import CancelDetail, MassCancelled
from openbell.domain.rejections import Rejection
from openbell.domain.terms import CancelReason, Cause, Cross, RejectReason, Side
from openbell.matching.book.account_orders import AccountOrders
from openbell.matching.book.order import BookOrder
from openbell.matching.orders import admission, ops, order_manager
from openbell.matching.orders.rejections import check_ids_left, reject
from openbell.matching.state import EngineState

_SIDES_AND_CROSSES: Final = [(side, cross) for side in (Side.BUY, Side.SELL) for cross in Cross]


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
        else:
            ops.cancel(state, state.books.of(order), order, CancelReason.USER, detail)
            count += 1
    if request.id:
        answer = MassCancelled(state.now, symbol, account, request.id, count, request.side)
        answer.gateway_context = request.gateway_context
        state.events.append(answer)


def _chosen(state: EngineState, request: MassCancel) -> list[BookOrder]:
    """Oldest first."""
    owner, orders = request.owner or request.account, list[BookOrder]()
    for account in state.members.accounts_of(session_account(owner).user):
        if request.all_protocols or account.account == owner:
            for group in _groups(state, account, request.symbol):
                sample = next(iter(group.values()))
                is_free = admission.check_cutoff(state, sample.terms) is None
                if is_free and request.side in (Side.NONE, sample.side):
                    orders += group.values()
    return sorted(orders, key=lambda each: each.ref)


def _groups(state: EngineState, account: AccountOrders, symbol: str) -> list[dict[str, BookOrder]]:
    groups = account.groups()
    if not symbol:
        return list(groups.values())
    locate = state.books.by_symbol[symbol].locate
    keys = [(locate, side, cross) for side, cross in _SIDES_AND_CROSSES]
    return [groups[key] for key in keys if key in groups]
