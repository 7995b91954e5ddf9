"""TotalView-ITCH 5.0 messages, each in its Soup packet."""

from struct import Struct
from typing import Final, final

from mypy_extensions import mypyc_attr

from openbell.domain.events import Crossed, Imbalance, StateChanged
from openbell.domain.prices import NO_PRICE, ROUND_LOT
from openbell.domain.terms import Cross, Side, State, StateReason
from openbell.domain.times import DAY

# Each starts with Soup's length and type, ITCH's type, and the locate. The tracking number is
# always 0, so it and the six bytes of time pack as one number.
_SYSTEM_EVENT: Final = Struct(">4sHQc").pack
_DIRECTORY: Final = Struct(">4sHQ8s2sI9sIc").pack
_TRADING_ACTION: Final = Struct(">4sHQ8s6s").pack
_ADD: Final = Struct(">4sHQQcI8sI").pack
_ADD_WITH_FIRM: Final = Struct(">4sHQQcI8sI4s").pack
_EXECUTED: Final = Struct(">4sHQQIQ").pack
_EXECUTED_AT: Final = Struct(">4sHQQIQcI").pack
_CANCEL: Final = Struct(">4sHQQI").pack
_REF_ONLY: Final = Struct(">4sHQQ").pack
_REPLACE: Final = Struct(">4sHQQQII").pack
_TRADE: Final = Struct(">4sHQQcI8sIQ").pack
_CROSS_TRADE: Final = Struct(">4sHQQ8sIQc").pack
_INDICATOR: Final = Struct(">4sHQQQc8sIIIcc").pack

_CROSS_TYPES: Final = {Cross.OPEN: b"O", Cross.CLOSE: b"C", Cross.HALT: b"H"}
# The state, a reserved byte, and the reason.
_ACTIONS: Final = {
    (State.TRADING, StateReason.NONE): b"T     ",
    (State.PAUSED, StateReason.VOLATILITY_GUARD): b"Q V1  ",
    (State.PAUSED, StateReason.CROSS_MARKET): b"P T5  ",
    (State.HALTED, StateReason.REGULATORY): b"H T1  ",
    (State.PAUSED, StateReason.REGULATORY): b"Q T3  ",
}


@final
@mypyc_attr(acyclic=True)
class Displayed:
    """An order's displayed shares."""

    def __init__(self, ref: int, side: Side, price: int, size: int, flash: bool, firm: str) -> None:
        self.ref = ref
        self.standard_ref = ref  # It differs once the order has made way for a flashed one.
        self.side = side
        self.price = price
        self.size = size
        self.flash = flash
        self.firm = firm


@final
class Stock:
    def __init__(self, symbol: str, locate: int, listed_elsewhere: bool = False) -> None:
        self.name = symbol.encode().ljust(8)
        self.locate = locate
        self.listed_elsewhere = listed_elsewhere
        self.status = StateChanged(0, symbol, State.TRADING)
        self.orders: dict[int, Displayed] = {}  # Oldest first.


def system_event(time: int, code: str) -> bytes:
    return _SYSTEM_EVENT(b"\0\x0dSS", 0, time % DAY, code.encode())


def directory(time: int, stock: Stock) -> bytes:
    # The market category and the financial status. Blank is "not available".
    listing = b"  " if stock.listed_elsewhere else b"QN"
    return _DIRECTORY(
        b"\0\x28SR", stock.locate, time % DAY, stock.name, listing, ROUND_LOT, b"NCZ PN  N", 0, b"N"
    )


def trading_action(time: int, stock: Stock) -> bytes:
    action = _ACTIONS[stock.status.state, stock.status.reason]
    if stock.listed_elsewhere and action.startswith(b"P"):
        action = b"H" + action[1:]  # ITCH has the paused state only for Nasdaq's own listings.
    return _TRADING_ACTION(b"\0\x1aSH", stock.locate, time % DAY, stock.name, action)


def add(time: int, stock: Stock, order: Displayed) -> bytes:
    side, ref = b"B" if order.side is Side.BUY else b"S", order.standard_ref
    if not (order.firm or order.flash):
        return _ADD(
            b"\0\x25SA", stock.locate, time % DAY, ref, side, order.size, stock.name, order.price
        )
    head, firm = b"\0\x29Sf" if order.flash else b"\0\x29SF", order.firm.encode().ljust(4)
    return _ADD_WITH_FIRM(
        head, stock.locate, time % DAY, ref, side, order.size, stock.name, order.price, firm
    )


def order_display(time: int, stock: Stock, ref: int) -> bytes:
    return _REF_ONLY(b"\0\x14Sv", stock.locate, time % DAY, ref)


def cancel(time: int, stock: Stock, ref: int, size: int, left: int) -> bytes:
    if left:
        return _CANCEL(b"\0\x18SX", stock.locate, time % DAY, ref, size)
    return _REF_ONLY(b"\0\x14SD", stock.locate, time % DAY, ref)


def replace(time: int, stock: Stock, order: Displayed, new_ref: int) -> bytes:
    return _REPLACE(
        b"\0\x24SU", stock.locate, time % DAY, order.standard_ref, new_ref, order.size, order.price
    )


def executed(time: int, stock: Stock, ref: int, size: int, match: int) -> bytes:
    return _EXECUTED(b"\0\x20SE", stock.locate, time % DAY, ref, size, match)


def executed_in_cross(
    time: int, stock: Stock, ref: int, size: int, match: int, price: int
) -> bytes:
    return _EXECUTED_AT(b"\0\x25SC", stock.locate, time % DAY, ref, size, match, b"N", price)


def trade(time: int, stock: Stock, size: int, price: int, match: int) -> bytes:
    return _TRADE(b"\0\x2dSP", stock.locate, time % DAY, 0, b"B", size, stock.name, price, match)


def cross_trade(stock: Stock, crossed: Crossed, match: int) -> bytes:
    time, kind = crossed.time % DAY, _CROSS_TYPES[crossed.cross]
    return _CROSS_TRADE(
        b"\0\x29SQ", stock.locate, time, crossed.size, stock.name, crossed.price, match, kind
    )


def indicator(stock: Stock, event: Imbalance) -> bytes:
    halt = event.cross is Cross.HALT
    reference = event.price if halt else event.reference_price
    if event.imbalance:
        direction = b"B" if event.side is Side.BUY else b"S"
    else:
        direction = b"N" if event.paired else b"O"
    return _INDICATOR(
        b"\0\x33SI",
        stock.locate,
        event.time % DAY,
        event.paired,
        event.imbalance,
        direction,
        stock.name,
        event.price if halt else event.far_price,
        event.price,
        reference,
        _CROSS_TYPES[event.cross],
        _variation(event.price, reference),
    )


def end_of_snapshot(seq: int) -> bytes:
    return b"\0\x16SG" + str(seq).rjust(20).encode()


def as_blocks(packets: bytes, start: int, most: int, room: int) -> tuple[bytes, int, int]:
    """Soup packets as the blocks of MoldUDP64 and of ITCH files: a length, then the message.

    Returns as many as fit in `room` bytes, their count, and where the next packet starts.
    """
    blocks = bytearray()
    count = 0
    while start < len(packets) and count < most:
        length = packets[start + 1] - 1  # No message needs the high byte.
        room -= 2 + length
        if room < 0:
            break
        blocks.append(0)
        blocks.append(length)
        blocks += packets[start + 3 : start + 3 + length]
        start += 3 + length
        count += 1
    return bytes(blocks), count, start


def _variation(near: int, reference: int) -> bytes:
    if near == NO_PRICE or reference == NO_PRICE:
        return b" "
    percent = abs(near - reference) * 100 // reference
    code = "L123456789"[percent] if percent < 10 else "ABC"[min(percent // 10, 3) - 1]
    return code.encode()
