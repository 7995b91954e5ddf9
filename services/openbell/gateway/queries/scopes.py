"""What an account may ask about."""

import re
from collections.abc import Mapping

from openbell.domain.accounts import FIRM, Account
from openbell.domain.rejections import Rejection
from openbell.domain.terms import RejectReason
from openbell.gateway.rejections import bad_combination, bad_field, not_allowed
from openbell.protocols.native.values import Fields
from openbell.wire.v1.queries_pb2 import Answer, Query, Scope

_SYMBOL = re.compile(r"[ -~]{0,16}")


def resolve(account: Account, query: Query, accounts: Mapping[str, Account]) -> Query:
    """The query with its scope spelled out as filters, for matching. Raises a Rejection.

    `accounts` are those of every gateway.
    """
    kind = query.WhichOneof("kind")
    if kind is None:
        raise bad_field("the query is empty or of an unknown kind")
    fields: Fields = {"id": query.id, kind: {}}
    if kind != "clock":
        fields[kind]["scope"] = _filters(account, getattr(query, kind).scope, kind, accounts)
    return Query(**fields)


def rejected(id: int, rejection: Rejection) -> Answer:
    fields: Fields = {"reason": rejection.reason, "detail": rejection.detail}
    return Answer(id=id, last=True, **fields)


def _filters(account: Account, scope: Scope, kind: str, accounts: Mapping[str, Account]) -> Scope:
    user, firm = scope.account, scope.firm
    if not _SYMBOL.fullmatch(scope.symbol):
        raise Rejection(RejectReason.UNKNOWN_SYMBOL, f"{scope.symbol[:16]!r} is not listed")
    if firm and not FIRM.fullmatch(firm):
        raise bad_field("a firm is four capital letters")
    if scope.everyone and (user or firm):
        raise bad_combination("a query is for everyone, or for an account or a firm, but not both")
    if not (scope.everyone or user or firm):
        user = account.user
    if not account.operator:
        _check_allowed(account, scope.everyone, user, firm, kind)
        if user and (user not in accounts or accounts[user].firm != account.firm):
            raise not_allowed(f"{user[:16]!r} is not an account of {account.firm}")
        firm = firm if user == account.user else account.firm
    elif not scope.account and user and kind == "positions":
        firm = account.firm
    if user and user not in accounts:
        raise bad_field(f"there is no account {user[:16]!r}")
    return Scope(account=user, firm=firm, symbol=scope.symbol)


def _check_allowed(account: Account, everyone: bool, user: str, firm: str, kind: str) -> None:
    if everyone:
        raise not_allowed("only an operator may ask about every account")
    if firm not in ("", account.firm):
        raise not_allowed(f"{account.user} may ask only about its own firm, {account.firm}")
    is_firm_sum = kind == "positions" and not user
    if user != account.user and not is_firm_sum and not account.drop_copy:
        raise not_allowed("only an operator or a drop copy login may ask about other accounts")
