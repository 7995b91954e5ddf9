"""Answering a request with a RequestRejected event."""

from openbell.domain.commands import Command
from openbell.domain.events import RequestRejected
from openbell.domain.rejections import Rejection, action_of, spends_id
from openbell.domain.terms import Action, Cause, RejectReason
from openbell.matching.book.account_orders import AccountOrders
from openbell.matching.state import EngineState


def reject(state: EngineState, request: Command, rejection: Rejection, symbol: str = "") -> None:
    account, id, context = [getattr(request, n, "") for n in ("account", "id", "gateway_context")]
    action = action_of(request)
    if action is Action.ORDER and rejection.reason is not RejectReason.DUPLICATE_ID:
        rejection = _account_for_id(state, state.members.account_orders(account), id, rejection)
    reason, detail, cause = rejection.reason, rejection.detail, rejection.cause
    event = RequestRejected(state.now, symbol, account, id, action, reason, detail, cause, context)
    event.price, event.bound = rejection.price, rejection.bound
    state.events.append(event)


def check_ids_left(state: EngineState, orders: AccountOrders) -> Rejection | None:
    settings = state.settings
    if state.members.has_ids_left(orders, settings.max_daily_ids) or settings.revision == 1:
        return None
    return Rejection(RejectReason.RISK, cause=Cause.TOO_MANY_IDS)


def _account_for_id(
    state: EngineState, orders: AccountOrders, id: str, rejection: Rejection
) -> Rejection:
    """Use up a rejected order's id where its account asks for that. Returns the answer to give."""
    spends = spends_id(orders.owner, rejection.reason, rejection.cause)
    if orders.used_ids.has(id):
        # A second copy of an order can be over a limit that the first one met. Its sender must
        # not be told that the order failed, since the first may be trading.
        over_a_limit = rejection.reason in (RejectReason.RISK, RejectReason.TOO_FAST)
        is_repeat = spends or over_a_limit or rejection.cause is Cause.ID_STAYS_FREE
        return Rejection(RejectReason.DUPLICATE_ID) if is_repeat else rejection
    if spends:
        if (out_of_ids := check_ids_left(state, orders)) is not None:
            return out_of_ids
        state.members.spend_id(orders, id)
    return rejection
