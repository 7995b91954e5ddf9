"""Python values as native requests. What the wire can carry is left for the exchange to judge."""

import operator
from decimal import Decimal
from enum import IntEnum

from openbell.client.types import Order
from openbell.domain.terms import Side, Tif
from openbell.errors import InputError
from openbell.wire.public import Fields

_INT64 = (1 << 63) - 1


def new_order(order: Order) -> Fields:
    return {
        "order": {
            "id": text("id", order.id),
            "symbol": text("symbol", order.symbol),
            "side": choice("side", order.side, Side),
            "size": size(order.size),
            "price": price(order.price),
            "tif": choice("tif", order.tif, Tif),
            "firm": text("firm", order.firm or ""),
        }
    }


def cancel(id: str) -> Fields:
    return {"cancel": {"id": text("id", id)}}


def replace(id: str, new_size: int | None, new_price: str | Decimal | None) -> Fields:
    shares = None if new_size is None else size(new_size)
    return {"replace": {"id": text("id", id), "size": shares, "price": price(new_price)}}


def text(name: str, value: object) -> str:
    if not isinstance(value, str):
        raise InputError(f"the {name} must be a str, not {value!r}")
    # Cut well past any valid length, so that it is rejected rather than too big to send.
    return value[:256].encode(errors="backslashreplace").decode()


def choice(name: str, value: object, choices: type[IntEnum]) -> int:
    member = choices.__members__.get(text(name, value).upper())
    if not member:
        names = ", ".join(member.name.lower() for member in choices if member)
        raise InputError(f"the {name} must be one of {names}, not {value!r}")
    return member


def size(value: int) -> int:
    if isinstance(value, bool) or not hasattr(value, "__index__"):
        raise InputError(f"a size must be an int, not {value!r}")
    return max(-_INT64, min(operator.index(value), _INT64))


def price(value: object) -> str | None:
    if value is None:
        return None
    if isinstance(value, Decimal):
        return f"{value:f}" if abs(value.adjusted()) < 64 else str(value)
    if not isinstance(value, str):
        raise InputError(f"a price must be a str or a Decimal, such as '10.05', not {value!r}")
    return text("price", value)
