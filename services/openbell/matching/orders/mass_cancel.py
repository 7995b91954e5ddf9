"""Cancelling many orders with one request: mass cancel, cancel-on-disconnect, the kill switch."""

from typing import Final

from openbell.domain.accounts import session_account
from openbell.domain.commands import KillSwitch, MassCancel
from openbell.domain.events import CancelDetail, KillSwitched, MassCancelled
from openbell.domain.rejections import Rejection
from openbell.domain.terms import CancelReason, Cause, RejectReason, Side
from openbell.matching.book.account_orders import AccountOrders
from openbell.matching.book.order import BookOrder
from openbell.matching.orders import admission
from openbell.matching.orders.bulk_cancel import BulkCancel
from openbell.matching.orders.rejections import check_ids_left, reject
from openbell.matching.state import EngineState

_SCANNED_FOR_EACH: Final = 16
"""A mass cancel that looks at more orders than this for each that it takes has them grouped."""


def mass_cancel(state: EngineState, request: MassCancel) -> None:
    """Orders that are past their cross's cut-off stay."""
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
    answer = MassCancelled(state.now, symbol, account, request.id, 0, request.side)
    answer.gateway_context = request.gateway_context
    bulk = BulkCancel(state, CancelReason.USER, detail, answer if request.id else None)
    bulk.begin(_chosen(state, request))


def disconnect(state: EngineState, account: str) -> None:
    """Orders that are past their cross's cut-off stay, or hanging up would be a way round it."""
    orders = state.members.account_orders(account).orders()
    free = [each for each in orders if admission.check_cutoff(state, each.terms) is None]
    BulkCancel(state, CancelReason.DISCONNECTED).begin(free)


def kill_switch(state: EngineState, switch: KillSwitch) -> None:
    firm = state.members.firm(switch.firm)
    firm.killed = switch.on
    state.events.append(KillSwitched(state.now, switch.account, firm.name, switch.on))
    if switch.on:
        accounts = state.members.accounts.values()
        own = [order for account in accounts for order in account.orders() if order.firm is firm]
        BulkCancel(state, CancelReason.KILL_SWITCH).begin(own)


def _chosen(state: EngineState, request: MassCancel) -> list[BookOrder]:
    owner, orders = request.owner or request.account, list[BookOrder]()
    for account in state.members.accounts_of(session_account(owner).user):
        if request.all_protocols or account.account == owner:
            orders += _chosen_of(state, request, account)
    return orders


def _chosen_of(state: EngineState, request: MassCancel, account: AccountOrders) -> list[BookOrder]:
    """Grouping a large account's orders is a stall, which only repeated small requests repay."""
    orders: list[BookOrder] = []
    book = state.books.by_symbol.get(request.symbol)
    if account.has_groups():
        for group in account.groups(None if book is None else book.locate):
            if _takes(state, request, next(iter(group))):
                orders += group
        return orders
    for order in account.orders():
        if (book is None or order.locate == book.locate) and _takes(state, request, order):
            orders.append(order)
    if len(orders) * _SCANNED_FOR_EACH < account.count:
        account.groups()
    return orders


def _takes(state: EngineState, request: MassCancel, order: BookOrder) -> bool:
    is_free = admission.check_cutoff(state, order.terms) is None
    return is_free and (request.side is Side.NONE or request.side is order.side)
