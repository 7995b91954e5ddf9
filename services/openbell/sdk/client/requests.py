"""Builds native requests from Python values.

Only a value that the wire cannot carry raises here. Any other, even an invalid one, is sent, so
that the exchange rejects it as it would from any client.
"""

import operator
import secrets
from collections.abc import Callable
from contextlib import suppress
from decimal import Decimal
from enum import IntEnum
from functools import partial
from typing import Any

from openbell.domain import terms
from openbell.domain.terms import Mark, Side
from openbell.domain.times import DAY, SECOND, midnight, parse_time_of_day
from openbell.errors import InputError
from openbell.infra.files import values
from openbell.protocols.native.values import Fields
from openbell.sdk.client.account_types import OrderId
from openbell.sdk.client.order_terms import TERMS, Term, TermKind, left_out
from openbell.sdk.client.types import Order
from openbell.wire.v1.orders_pb2 import NewOrder

Price = str | Decimal | None

_INT64 = (1 << 63) - 1


def new_order(order: Order) -> Fields:
    if not isinstance(order, Order):
        raise InputError(f"submit takes an Order, not {order!r}")
    fields = {
        "id": text("id", order.id),
        "symbol": code("symbol", order.symbol),
        "side": choice("side", order.side, Side),
        "size": size(order.size),
        "price": price(order.price),
        "firm": code("firm", order.firm or ""),
    }
    for name, native_field, optional, encode in _TERM_ENCODERS:
        value = getattr(order, name)
        fields[native_field] = None if optional and value is None else encode(value)
    return {"order": fields}


def cancel(id: str, owner: str | None = None) -> Fields:
    if not owner and isinstance(id, OrderId):
        owner = id.owner
    return {"cancel": {"id": text("id", id), "owner": code("owner", owner or "")}}


def cancel_all(symbol: str | None, side: str | None, owner: str | None) -> Fields:
    fields = {
        "id": secrets.token_hex(8),
        "symbol": one_or_all("symbol", symbol),
        "side": None if side is None else choice("side", side, Side),
        "owner": one_or_all("owner", owner),
    }
    return {"cancel_all": fields}


def replace(
    id: str, new_size: int | None, new_price: Price, owner: str | None = None, stop: Price = None
) -> Fields:
    changes = {"size": size(new_size), "price": price(new_price), "stop": price(stop)}
    return {"replace": cancel(id, owner)["cancel"] | changes}


def away_quote(
    symbol: str, venue: str, bid: Price, bid_size: int, ask: Price, ask_size: int
) -> Fields:
    where = {"symbol": code("symbol", symbol), "venue": code("venue", venue)}
    bid_side = {"bid": price(bid), "bid_size": size(bid_size)}
    ask_side = {"ask": price(ask), "ask_size": size(ask_size)}
    return {"away_quote": where | bid_side | ask_side}


def away_print(symbol: str, venue: str, at: Price, shares: int) -> Fields:
    where = {"symbol": code("symbol", symbol), "venue": code("venue", venue)}
    return {"away_print": where | {"price": price(at), "size": size(shares)}}


def kill_switch(firm: str, on: bool) -> Fields:
    return {"kill_switch": {"firm": code("firm", firm), "on": flag("on", on)}}


def halt(symbol: str) -> Fields:
    return {"halt": {"symbol": code("symbol", symbol)}}


def resume(symbol: str) -> Fields:
    return {"resume": {"symbol": code("symbol", symbol)}}


def set_speed(speed: int | str | Decimal) -> Fields:
    given = f"{speed:f}" if isinstance(speed, Decimal) else text("speed", str(speed))
    with suppress(ValueError):
        given = f"{values.number(given.strip().removesuffix('x')):f}"
    return {"set_speed": {"speed": given}}


def set_mark(symbol: str, mark: Mark, at: Price) -> Fields:
    return {"set_mark": {"symbol": code("symbol", symbol), "mark": mark, "price": price(at)}}


def set_index(level: Price | int) -> Fields:
    if isinstance(level, bool) or not isinstance(level, str | Decimal | int):
        raise InputError(f"an index level must be a str, an int or a Decimal, not {level!r}")
    return {"set_index": {"level": price(level)}}


def break_trade(match: int) -> Fields:
    if isinstance(match, bool) or not hasattr(match, "__index__") or not 0 <= match <= _INT64:
        raise InputError(f"{match!r} is not a match number, such as a Trade's `match`")
    return {"break_trade": {"match": operator.index(match)}}


def flag(name: str, value: object) -> bool:
    if value not in (True, False):
        raise InputError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def time_of_day(value: object) -> int:
    try:
        return parse_time_of_day(str(value).strip())
    except ValueError as error:
        raise InputError(str(error)) from None


def span(seconds: object) -> int:
    try:
        return round(Decimal(str(seconds)) * SECOND)
    except (ArithmeticError, ValueError):
        raise InputError(f"{seconds!r} is not a number of seconds") from None


def moment(value: object, now: int) -> int:
    """The exchange time that `value` names: a time on the day of `now`, or a date and a time."""
    day, _, clock = str(value).strip().replace("T", " ").rpartition(" ")
    try:
        start = midnight(values.day(day.strip())) if day else now - now % DAY
        return start + parse_time_of_day(clock)
    except ValueError as error:
        if "in the years" in str(error):
            raise InputError(str(error)) from None
        raise InputError(
            f"{str(value)[:40]!r} is not a time of day such as 14:00:30, or a date and a time "
            "such as 2010-08-02 09:30, with the date as YYYY-MM-DD"
        ) from None


def text(name: str, value: object) -> str:
    if not isinstance(value, str):
        raise InputError(f"the {name} must be a str, not {value!r}")
    # Truncated to more than any valid length, so that it is rejected and never overflows a frame.
    return value[:256].encode(errors="backslashreplace").decode()


def code(name: str, value: object) -> str:
    """A symbol, firm, venue or user, in any letter case."""
    given = text(name, value).strip()
    return given.upper() if given.isascii() else given


def one_or_all(name: str, value: object) -> str:
    """A filter. An empty one means all on the wire, so only None may ask for that."""
    if value is None:
        return ""
    if given := code(name, value):
        return given
    raise InputError(f"the {name} is empty")


def choice(name: str, value: object, choices: type[IntEnum]) -> int:
    member = choices.__members__.get(code(name, value).replace("-", "_"))
    if not member:
        if why := left_out(str(value)):
            raise InputError(f"{name} {value!r}: {why}")
        names = ", ".join(member.name.lower() for member in choices if member)
        raise InputError(f"the {name} must be one of {names}, not {value!r}")
    return member


def size(value: int | None) -> int | None:
    if value is None:
        return None
    if isinstance(value, bool) or not hasattr(value, "__index__"):
        raise InputError(f"a size must be an int, not {value!r}")
    return max(-_INT64, min(operator.index(value), _INT64))


def price(value: object) -> str | None:
    if value is None:
        return None
    if isinstance(value, Decimal):
        return f"{value:f}" if abs(value.adjusted()) < 64 else str(value)
    if type(value) is int:
        return price(Decimal(value))
    if not isinstance(value, str):
        raise InputError(f"a price must be a str or a Decimal, such as '10.05', not {value!r}")
    given = text("price", value)
    if not given.replace(".", "", 1).isdigit():
        with suppress(ValueError):
            return f"{values.money(given):f}"
    return given


def enum_of(term: Term) -> type[IntEnum]:
    """The values of a CHOICE term. Each proto enum has a namesake in `domain.terms`."""
    field: Any = NewOrder.DESCRIPTOR.fields_by_name[term.native_field]
    enum: type[IntEnum] = getattr(terms, field.enum_type.name)
    return enum


def _flag_or_choice(term: Term, value: object) -> int | None:
    name = value.strip().lower() if isinstance(value, str) else value
    if name in (None, False, "false"):
        return None
    if name in (True, "true", *term.choices):
        return choice(term.name, name if name in term.choices else term.if_true, enum_of(term))
    others = " or ".join(repr(each) for each in term.choices if each != term.if_true)
    raise InputError(f"{term.name} must be True, False or {others}, not {value!r}")


def _encoder(term: Term) -> Callable[[Any], Any]:
    if term.if_true:
        return partial(_flag_or_choice, term)
    if term.kind is TermKind.CHOICE:
        return partial(choice, term.name, choices=enum_of(term))
    by_kind: dict[TermKind, Callable[[Any], Any]] = {
        TermKind.SHARES: size,
        TermKind.PRICE: price,
        TermKind.TIME: time_of_day,
        TermKind.FLAG: partial(flag, term.name),
    }
    return by_kind[term.kind]


_TERM_ENCODERS = [(t.name, t.native_field, t.default is None, _encoder(t)) for t in TERMS]
