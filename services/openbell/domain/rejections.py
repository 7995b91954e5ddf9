"""A command that will not be run, as the PreTradeReject that is journaled in its place."""

from typing import Final

from openbell.domain.commands import Cancel, Command, NewOrder, PreTradeReject, Replace
from openbell.domain.terms import Action, Cause, RejectReason

_ACTIONS: Final[dict[type[Command], Action]] = {
    NewOrder: Action.ORDER,
    Cancel: Action.CANCEL,
    Replace: Action.REPLACE,
}


def refusal_of(command: Command, reason: RejectReason, detail: str) -> PreTradeReject:
    account, id, symbol, gateway_context = [
        getattr(command, name, "") for name in ("account", "id", "symbol", "gateway_context")
    ]
    action = _ACTIONS.get(type(command), Action.ADMIN)
    # The order to be replaced is left as it is, so the same request may be sent again.
    cause = Cause.ID_STAYS_FREE if getattr(command, "replaces", "") else Cause.NONE
    return PreTradeReject(
        account, id, symbol, action, reason, detail, cause, gateway_context=gateway_context
    )
