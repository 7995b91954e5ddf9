"""Builds native queries from Python values, and turns their answers into the public types."""

from decimal import Context, Decimal
from typing import Any

from openbell.domain.money import format_money, parse_money
from openbell.domain.terms import RejectReason
from openbell.errors import InputError, OpenbellError
from openbell.sdk.client import requests
from openbell.sdk.client.account_types import Balance, OpenOrder, OrderId, Position, Positions
from openbell.sdk.client.reports import field_value
from openbell.wire.v1 import queries_pb2 as wire
from openbell.wire.v1.queries_pb2 import Answer, Query

TEMPORARY: frozenset[int] = frozenset({RejectReason.TOO_FAST, RejectReason.UNAVAILABLE})
"""After these refusals, the same query may be answered later."""

_DIVISION = Context(prec=28)  # Not the thread's context, which the program may have changed.
_ORDER_FIELDS = [
    each
    for each in wire.OpenOrder.DESCRIPTOR.fields
    if each.name in OpenOrder.__dataclass_fields__ and each.name not in ("id", "protocol", "show")
]


def position(symbol: str, account: str | None, firm: str | None) -> Query:
    scope = _scope(requests.text("symbol", symbol), account, firm, False)
    return Query(positions=wire.PositionsQuery(scope=scope))


def positions(account: str | None, firm: str | None, everyone: bool) -> Query:
    return Query(positions=wire.PositionsQuery(scope=_scope(None, account, firm, everyone)))


def orders(symbol: str | None, account: str | None, firm: str | None, everyone: bool) -> Query:
    return Query(orders=wire.OrdersQuery(scope=_scope(symbol, account, firm, everyone)))


def clock() -> Query:
    return Query(clock=wire.ClockQuery())


def to_position(parts: list[Answer]) -> Position:
    found = to_positions(parts)
    if len(found) > 1:
        firms = ", ".join(each.firm for each in found)
        raise InputError(f"{found[0].symbol} was traded for {firms}: name one firm")
    return found[0]


def to_positions(parts: list[Answer]) -> Positions:
    rows = [row for part in checked(parts) for row in part.positions]
    rows.sort(key=lambda row: (row.account, row.firm, row.symbol))
    return Positions(map(_position, rows))


def to_balance(parts: list[Answer]) -> Balance:
    found = to_balances(parts)
    if len(found) != 1:
        raise InputError(f"the account has traded for {len(found)} firms: name one firm")
    return found[0]


def to_balances(parts: list[Answer]) -> list[Balance]:
    rows = [row for part in checked(parts) for row in part.balances]
    rows.sort(key=lambda row: (-_profit(row), row.account, row.firm))
    return [_balance(row) for row in rows]


def to_orders(parts: list[Answer]) -> list[OpenOrder]:
    return [_order(row) for part in checked(parts) for row in part.orders]


def checked(parts: list[Answer]) -> list[Answer]:
    """Raises if the query was refused."""
    if reason := parts[-1].reason:
        raise (OpenbellError if reason in TEMPORARY else InputError)(parts[-1].detail)
    return parts


def _scope(symbol: str | None, account: str | None, firm: str | None, everyone: bool) -> wire.Scope:
    if requests.flag("everyone", everyone) and (account or firm):
        raise InputError("with everyone=True, name no account or firm")
    return wire.Scope(
        account=requests.one_or_all("account", account),
        firm=requests.one_or_all("firm", firm),
        everyone=bool(everyone),
        symbol=requests.one_or_all("symbol", symbol),
    )


def _profit(row: wire.AccountPosition | wire.Balance) -> int:
    return parse_money(row.realized) + parse_money(row.unrealized) - parse_money(row.fees)


def _amounts(row: wire.AccountPosition | wire.Balance) -> dict[str, Any]:
    amounts = {name: Decimal(getattr(row, name)) for name in ("realized", "unrealized", "fees")}
    return amounts | {"profit": Decimal(format_money(_profit(row)))}


def _position(row: wire.AccountPosition) -> Position:
    basis = Decimal(row.basis)
    return Position(
        account=row.account or None,
        firm=row.firm,
        symbol=row.symbol,
        size=row.size,
        cost=_DIVISION.divide(basis, row.size) if row.size else Decimal("0.00"),
        basis=basis,
        mark=Decimal(row.mark or 0),
        **_amounts(row),
    )


def _balance(row: wire.Balance) -> Balance:
    return Balance(
        account=row.account or None,
        firm=row.firm,
        starting_cash=Decimal(row.starting_cash) if row.starting_cash else None,
        cash=Decimal(row.cash),
        **_amounts(row),
    )


def _order(row: wire.OpenOrder) -> OpenOrder:
    id = OrderId(row.id)
    id.owner = f"{row.account}/{row.protocol}" if row.protocol else row.account
    fields = {field.name: field_value(row, field) for field in _ORDER_FIELDS}
    protocol = row.protocol.lower() or "native"
    return OpenOrder(id=id, owner=id.owner, protocol=protocol, show=row.show or None, **fields)
