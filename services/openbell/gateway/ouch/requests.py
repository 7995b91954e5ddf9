"""OUCH 4.2 requests as commands.

A command's memo is what the answer must echo and matching does not keep:

    an order or replacement   display, iso, side, capacity, cross type, then the time in force
    a modify                  the side
    a partial cancel          P
    a refusal                 its reject code
"""

import re
from struct import Struct
from typing import Final

from openbell.domain.commands import UNCHANGED, Cancel, Command, NewOrder, PreTradeReject, Replace
from openbell.domain.orders import OrderTerms
from openbell.domain.prices import NO_PRICE
from openbell.domain.rejections import Rejection, pre_trade_reject
from openbell.domain.terms import (
    ATTRIBUTED,
    FLASH,
    HALT_CROSS_ONLY,
    HIDDEN,
    ISO,
    POST_ONLY,
    Action,
    RejectReason,
    ShortSale,
    Side,
    Tif,
)
from openbell.domain.times import SECOND

MARKET_PRICE: Final = 0x7FFFFFFF
MARKET_HOURS: Final = 99_998
SYSTEM_HOURS: Final = 99_999

# Each starts with Soup's type byte and OUCH's.
_ENTER: Final = Struct(">16xxI8xII7xI").unpack_from
_REPLACE: Final = Struct(">30xIIIxxI").unpack_from
_CANCEL: Final = Struct(">16xI").unpack_from
_MODIFY: Final = Struct(">17xI").unpack_from
_LENGTHS: Final = {"O": 49, "U": 47, "X": 19, "M": 20, "N": 15}
_DISPLAYS: Final = {
    "Y": 0,
    "A": ATTRIBUTED,
    "N": HIDDEN,
    "P": POST_ONLY,
    "L": POST_ONLY | ATTRIBUTED,
    "F": FLASH,
}
_NO_TERMS_YET: Final = OrderTerms()
_IS_TOKEN: Final = re.compile(r"[!-~ ]+").fullmatch


def read_requests(packets: list[bytes], line: str, firm: str, commands: list[Command]) -> str:
    """Add to `commands`. Returns what is wrong with the first message that is not OUCH, if any."""
    for packet in packets:
        text = packet.decode("latin-1")
        kind, length = text[1:2], len(packet) - 1
        if kind == "O" and (length == 49 or length == 48):
            commands.append(_enter(packet, text, line, firm))
        elif kind == "X" and length == 19:
            keep: int = _CANCEL(packet)[0]
            commands.append(Cancel(line, text[2:16].rstrip(" "), "", keep, "P" if keep else ""))
        elif kind == "U" and length == 47:
            commands.append(_replace(packet, text, line, firm))
        elif kind == "M" and length == 20:
            commands.append(_modify(packet, text, line))
        elif kind not in _LENGTHS:
            return f"{kind!a} is not a type of OUCH 4.2 request"
        elif length != _LENGTHS[kind]:
            return f"an OUCH {kind} message has {_LENGTHS[kind]} bytes, not {length}"
        # What is left is Trade Now. It unlocks a locked book, and ours never is.
    return ""


def _enter(packet: bytes, text: str, line: str, firm: str) -> Command:
    numbers: tuple[int, int, int, int] = _ENTER(packet)
    shares, price, seconds, minimum = numbers
    side, cross, named_firm = text[16], text[48], text[37:41]
    order = NewOrder(
        line,
        firm,
        text[2:16].rstrip(" "),
        text[21:29].rstrip(" "),
        _side(side),
        shares,
        price,
        _NO_TERMS_YET,
    )
    if order.side is Side.NONE:
        return _refuse(order, "O", "the side must be B, S, T or E")
    if named_firm != "    " and named_firm != firm:
        return _refuse(order, "L", f"the account trades only for {firm}", RejectReason.NOT_ALLOWED)
    capacity = text[42] if text[42] in "APR" else "O"
    refusal = _set_terms(
        order, text[41], text[43], 0 if cross != "N" else seconds, minimum, side + capacity + cross
    )
    if refusal is None and cross != "N":
        refusal = _set_cross(order, cross)
    return order if refusal is None else refusal


def _replace(packet: bytes, text: str, line: str, firm: str) -> Command:
    numbers: tuple[int, int, int, int] = _REPLACE(packet)
    shares, price, seconds, minimum = numbers
    order = NewOrder(
        line, firm, text[16:30].rstrip(" "), "", Side.NONE, shares, price, _NO_TERMS_YET
    )
    order.replaces = text[2:16].rstrip(" ") or " "  # Blank names no order, but is still a replace.
    refusal = _set_terms(order, text[42], text[43], seconds, minimum, "   ")
    return order if refusal is None else refusal


def _modify(packet: bytes, text: str, line: str) -> Command:
    shares: int = _MODIFY(packet)[0]
    token, side = text[2:16].rstrip(" "), _side(text[16])
    if side is Side.NONE or shares == 0:
        detail = "a modify needs a side of B, S, T or E, and at least one share"
        return PreTradeReject(line, token, "", Action.REPLACE, RejectReason.BAD_FIELD, detail)
    return Replace(
        line, token, shares, UNCHANGED, "", side, text[16], short_sale=_short_sale(text[16])
    )


def _set_terms(
    order: NewOrder, display: str, iso: str, seconds: int, minimum: int, fixed: str
) -> PreTradeReject | None:
    flags = 0 if display == "Y" else _DISPLAYS.get(display, -1)
    if _IS_TOKEN(order.id) is None:
        return _refuse(order, "O", "a token is 1 to 14 printable ASCII characters")
    if flags < 0:
        return _refuse(order, "D", f"display {display!a} is not supported")
    if iso != "N" and iso != "Y":
        return _refuse(order, "O", f"intermarket sweep eligibility {iso!a} is not supported")
    if order.price == NO_PRICE:
        return _refuse(order, "X", "a price cannot be 0", RejectReason.BAD_PRICE)
    if order.price == MARKET_PRICE:
        order.price = NO_PRICE
    tif = Tif.IOC if seconds == 0 else Tif.DAY if seconds == MARKET_HOURS else Tif.EXTENDED
    lifetime = seconds * SECOND if seconds < MARKET_HOURS else 0
    flags |= ISO if iso == "Y" else 0
    order.terms = OrderTerms(tif, flags, 0, minimum, 0, lifetime, _short_sale(fixed[0]))
    order.gateway_context = f"{display}{iso}{fixed}{min(seconds, SYSTEM_HOURS)}"
    return None


def _set_cross(order: NewOrder, cross: str) -> PreTradeReject | None:
    if cross == "O" or cross == "C":
        order.terms = order.terms.changed(tif=Tif.OPEN if cross == "O" else Tif.CLOSE)
    elif cross != "H":
        return _refuse(order, "R", f"cross type {cross!a} is not supported")
    elif order.price != NO_PRICE:
        return _refuse(order, "X", "a Halt Cross order is at the market", RejectReason.BAD_PRICE)
    else:
        order.terms = order.terms.changed(flags=order.terms.flags | HALT_CROSS_ONLY)
    return None


def _side(code: str) -> Side:
    if code == "B":
        return Side.BUY
    return Side.SELL if code in "STE" else Side.NONE


def _short_sale(side: str) -> ShortSale:
    if side == "T":
        return ShortSale.SHORT
    return ShortSale.EXEMPT if side == "E" else ShortSale.NONE


def _refuse(
    order: NewOrder, code: str, detail: str, reason: RejectReason = RejectReason.BAD_FIELD
) -> PreTradeReject:
    order.gateway_context = code
    return pre_trade_reject(order, Rejection(reason, detail))
