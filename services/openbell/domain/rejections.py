"""Why a request is not carried out, and whether that uses up its order id."""

from typing import Final

from openbell.domain.accounts import SessionAccount
from openbell.domain.commands import Cancel, Command, MassCancel, NewOrder, PreTradeReject, Replace
from openbell.domain.prices import NO_PRICE
from openbell.domain.terms import Action, Cause, RejectReason

_ACTIONS: Final[dict[type[Command], Action]] = {
    NewOrder: Action.ORDER,
    Cancel: Action.CANCEL,
    MassCancel: Action.CANCEL,
    Replace: Action.REPLACE,
}


class Rejection(Exception):
    """The gateway raises it, and the checks in risk and matching return it.

    Every rejection reaches its client as a RequestRejected event. One decided before matching
    travels there as a PreTradeReject, so that it is answered in order with the other requests.
    """

    def __init__(
        self,
        reason: RejectReason,
        detail: str = "",
        cause: Cause = Cause.NONE,
        price: int = NO_PRICE,
        bound: int = NO_PRICE,
    ) -> None:
        self.reason = reason
        self.detail = detail  # A sentence for the client. Without one, the cause gives the words.
        self.cause = cause
        self.price = price
        self.bound = bound


def action_of(command: Command) -> Action:
    if isinstance(command, PreTradeReject):
        return command.action
    return _ACTIONS.get(type(command), Action.ADMIN)


def pre_trade_reject(command: Command, rejection: Rejection) -> PreTradeReject:
    """The command that goes to matching in place of a rejected one.

    If it was to replace an order under a new id, that order is cancelled, as OUCH requires.
    """
    account, id, symbol, replaces, context = [
        getattr(command, name, "")
        for name in ("account", "id", "symbol", "replaces", "gateway_context")
    ]
    action = action_of(command)
    reason, detail, cause = rejection.reason, rejection.detail, rejection.cause
    return PreTradeReject(account, id, symbol, action, reason, detail, cause, replaces, context)


def retry_later(command: Command, reason: RejectReason, detail: str) -> PreTradeReject:
    """Reject a command that is not itself at fault. An order that it was to replace is left as it
    is, and the new id stays free, so that the client can send the same request again.
    """
    reject = pre_trade_reject(command, Rejection(reason, detail))
    if reject.replaces:
        reject.replaces, reject.cause = "", Cause.ID_STAYS_FREE
    return reject


def spends_id(account: SessionAccount, reason: RejectReason, cause: Cause) -> bool:
    """Whether a new order that is rejected for this reason uses up its id for the day."""
    return (
        account.spends_rejected_ids
        and reason not in (RejectReason.DUPLICATE_ID, RejectReason.UNKNOWN_ORDER)
        and cause not in (Cause.ID_STAYS_FREE, Cause.TOO_MANY_IDS)
    )
