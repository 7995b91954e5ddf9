"""Writes TotalView-ITCH 5.0 messages, each already in its SoupBinTCP Sequenced Data packet.

The frequent kinds are written straight into a buffer, by the `write_` functions. The others are
returned. Each function gives its message's fields in the order of the layout in `messages.py`.
"""

from struct import Struct
from typing import Final, final

from librt.strings import BytesWriter, write_i64_be, write_u16_be, write_u32_be
from mypy_extensions import i64

from openbell.domain.events import (
    AuctionCollarSet,
    BreakerLevelsSet,
    Crossed,
    ImbalanceIndicator,
    StateChanged,
    Traded,
)
from openbell.domain.prices import NO_PRICE, ROUND_LOT
from openbell.domain.terms import Cross, Side, State, StateReason
from openbell.domain.times import DAY
from openbell.protocols.itch.messages import LAYOUTS
from openbell.protocols.soup.packets import sequenced_header

MAX_LOCATE: Final = 0xFFFF
_MAX_LEVEL: Final = 0xFFFF_FFFF_FFFF_FFFF
_LEVEL_SCALE: Final = 10_000  # An index level has eight decimals, where a price has four.


@final
class _Packer:
    """`pack` makes a whole packet in one call, from `prefix`, the locate, the time and the fields.

    `prefix` is the bytes that never vary: SoupBinTCP's header and the message's type. Our tracking
    number is always 0, so it and the six bytes of time are packed as one number.
    """

    def __init__(self, kind: str, laid_out_as: str = "") -> None:
        layout = LAYOUTS[ord(laid_out_as or kind)]
        self.prefix = sequenced_header(layout.struct.size) + kind.encode()
        self.prefix_number = int.from_bytes(self.prefix, "big")
        self.pack = Struct(f">{len(self.prefix)}sHQ{layout.codes}").pack


_SYSTEM_EVENT: Final = _Packer("S")
_DIRECTORY: Final = _Packer("R")
_TRADING_ACTION: Final = _Packer("H")
_ADD: Final = _Packer("A")
_ADD_WITH_FIRM: Final = _Packer("F")
_EXECUTED: Final = _Packer("E")
_EXECUTED_AT: Final = _Packer("C")
_CANCEL: Final = _Packer("X")
_DELETE: Final = _Packer("D")
_REPLACE: Final = _Packer("U")
_TRADE: Final = _Packer("P")
_CROSS_TRADE: Final = _Packer("Q")
_BROKEN_TRADE: Final = _Packer("B")
_INDICATOR: Final = _Packer("I")
_AUCTION_COLLAR: Final = _Packer("J")
_SHORT_SALE_TEST: Final = _Packer("Y")
_BREAKER_LEVELS: Final = _Packer("V")
_BREAKER_STATUS: Final = _Packer("W")
# ITCH 5.0 has no flash orders, so only our flash edition has these two types.
_ADD_FLASHED: Final = _Packer("f", laid_out_as="F")
_ORDER_DISPLAY: Final = _Packer("v", laid_out_as="D")

_CROSS_TYPES: Final = {Cross.OPEN: b"O", Cross.CLOSE: b"C", Cross.HALT: b"H"}
# A Stock Trading Action's state and reason.
_ACTIONS: Final = {
    (State.TRADING, StateReason.NONE): (b"T", b"    "),
    (State.PAUSED, StateReason.VOLATILITY_GUARD): (b"Q", b"V1  "),
    (State.PAUSED, StateReason.CROSS_MARKET): (b"P", b"T5  "),
    (State.HALTED, StateReason.REGULATORY): (b"H", b"T1  "),
    (State.PAUSED, StateReason.REGULATORY): (b"Q", b"T3  "),
    (State.PAUSED, StateReason.LULD): (b"P", b"LUDP"),
    (State.PAUSED, StateReason.MARKET_WIDE): (b"Q", b"MWCQ"),
    (State.HALTED, StateReason.MARKET_WIDE): (b"H", b"MWC3"),
}
# For any other pair. A blank reason is "not available".
_STATES: Final = {State.TRADING: b"T", State.PAUSED: b"Q", State.HALTED: b"H"}
# The Stock Directory's fields that are the same for every symbol: those between the round lot and
# the LULD tier, and those after it.
_COMMON_STOCK: Final = (b"N", b"C", b"Z ", b"P", b"N", b" ")
_NOT_A_FUND: Final = (b"N", 0, b"N")
_TIERS: Final = (b" ", b"1", b"2")


@final
class Stock:
    """A symbol's entry in the Stock Directory. It never changes: a new entry takes its place."""

    def __init__(
        self,
        symbol: str,
        locate: int,
        listed_elsewhere: bool = False,
        round_lot: int = ROUND_LOT,
        luld_tier: int = 0,
    ) -> None:
        self.name: Final = symbol.encode().ljust(8)
        self.name_number: Final[i64] = int.from_bytes(self.name[:8], "big", signed=True)
        self.locate: Final = locate
        self.listed_elsewhere: Final = listed_elsewhere
        self.round_lot: Final = round_lot
        self.luld_tier: Final = luld_tier  # 0 if it has no price bands.

    def has_terms_of(self, other: "Stock") -> bool:
        same_market = self.listed_elsewhere == other.listed_elsewhere
        return same_market and (self.round_lot, self.luld_tier) == (
            other.round_lot,
            other.luld_tier,
        )


def locate_code(index: int) -> int:
    """For the directory's entry at `index`. Those beyond the field's range share 0."""
    return index + 1 if index < MAX_LOCATE else 0


def system_event(time: int, code: str) -> bytes:
    return _SYSTEM_EVENT.pack(_SYSTEM_EVENT.prefix, 0, time % DAY, code.encode())


def directory(time: int, stock: Stock) -> bytes:
    # The market category and the financial status. Blank is "not available".
    listing = (b" ", b" ") if stock.listed_elsewhere else (b"Q", b"N")
    terms = (*listing, stock.round_lot, *_COMMON_STOCK, _TIERS[stock.luld_tier], *_NOT_A_FUND)
    return _DIRECTORY.pack(_DIRECTORY.prefix, stock.locate, time % DAY, stock.name, *terms)


def trading_action(time: int, stock: Stock, status: StateChanged) -> bytes:
    state, reason = _ACTIONS.get((status.state, status.reason), (_STATES[status.state], b"    "))
    if stock.listed_elsewhere and state == b"P":
        state = b"H"  # ITCH has the paused state only for Nasdaq's own listings.
    return _action(time, stock, state, reason)


def breaker_halt(time: int, stock: Stock, level: int) -> bytes:
    """The trading action that names a circuit breaker. Level 0 is one from the day before."""
    return _action(time, stock, b"H", f"MWC{level}".encode())


def breaker_quoting(time: int, stock: Stock) -> bytes:
    return _action(time, stock, *_ACTIONS[State.PAUSED, StateReason.MARKET_WIDE])


def auction_collar(time: int, stock: Stock, collar: AuctionCollarSet) -> bytes:
    terms = (collar.reference, collar.upper, collar.lower, collar.extension)
    return _AUCTION_COLLAR.pack(
        _AUCTION_COLLAR.prefix, stock.locate, time % DAY, stock.name, *terms
    )


def short_sale_test(time: int, stock: Stock, action: bytes) -> bytes:
    return _SHORT_SALE_TEST.pack(
        _SHORT_SALE_TEST.prefix, stock.locate, time % DAY, stock.name, action
    )


def breaker_levels(time: int, event: BreakerLevelsSet) -> bytes:
    levels = [event.level_1, event.level_2, event.level_3]
    scaled = [min(level * _LEVEL_SCALE, _MAX_LEVEL) for level in levels]
    return _BREAKER_LEVELS.pack(_BREAKER_LEVELS.prefix, 0, time % DAY, *scaled)


def breaker_status(time: int, level: int) -> bytes:
    return _BREAKER_STATUS.pack(_BREAKER_STATUS.prefix, 0, time % DAY, str(level).encode())


def write_add(
    out: BytesWriter,
    time: i64,
    stock: Stock,
    ref: i64,
    buy: bool,
    size: int,
    price: int,
    flash: bool,
    firm: str,
) -> None:
    _begin(out, _ADD_FLASHED if flash else _ADD_WITH_FIRM if firm else _ADD, stock, time)
    write_i64_be(out, ref)
    out.append(ord("B") if buy else ord("S"))
    write_u32_be(out, size)
    write_i64_be(out, stock.name_number)
    write_u32_be(out, price)
    if flash or firm:
        out.write(firm.encode().ljust(4)[:4])


def order_display(time: int, stock: Stock, ref: int) -> bytes:
    return _ORDER_DISPLAY.pack(_ORDER_DISPLAY.prefix, stock.locate, time % DAY, ref)


def write_cancel(out: BytesWriter, time: i64, stock: Stock, ref: i64, size: int, left: i64) -> None:
    """An Order Cancel, or an Order Delete if no shares are left."""
    _begin(out, _CANCEL if left else _DELETE, stock, time)
    write_i64_be(out, ref)
    if left:
        write_u32_be(out, size)


def replace(time: int, stock: Stock, ref: int, new_ref: int, size: int, price: int) -> bytes:
    return _REPLACE.pack(_REPLACE.prefix, stock.locate, time % DAY, ref, new_ref, size, price)


def write_executed(out: BytesWriter, stock: Stock, fill: Traded, ref: i64, match: i64) -> None:
    """A displayed order's fill. In a cross it has a price, and is marked as not printable."""
    _begin(out, _EXECUTED if fill.cross is Cross.NONE else _EXECUTED_AT, stock, fill.time)
    write_i64_be(out, ref)
    write_u32_be(out, int(fill.size))
    write_i64_be(out, match)
    if fill.cross is not Cross.NONE:
        out.append(ord("N"))
        write_u32_be(out, int(fill.price))


def write_trade(out: BytesWriter, stock: Stock, fill: Traded) -> None:
    """A fill of shares that were not displayed. Its ref is always 0 and its side always B."""
    _begin(out, _TRADE, stock, fill.time)
    write_i64_be(out, 0)
    out.append(ord("B"))
    write_u32_be(out, int(fill.size))
    write_i64_be(out, stock.name_number)
    write_u32_be(out, int(fill.price))
    write_i64_be(out, fill.match)


def cross_trade(stock: Stock, cross: Crossed, match: int) -> bytes:
    time, kind = cross.time % DAY, _CROSS_TYPES[cross.cross]
    return _CROSS_TRADE.pack(
        _CROSS_TRADE.prefix, stock.locate, time, cross.size, stock.name, cross.price, match, kind
    )


def broken_trade(time: int, stock: Stock, match: int) -> bytes:
    return _BROKEN_TRADE.pack(_BROKEN_TRADE.prefix, stock.locate, time % DAY, match)


def write_indicator(out: BytesWriter, stock: Stock, event: ImbalanceIndicator) -> None:
    """A Net Order Imbalance Indicator. A Halt Cross has one price, which fills all three fields."""
    halt = event.cross is Cross.HALT
    reference = event.price if halt else event.reference_price
    _begin(out, _INDICATOR, stock, event.time)
    write_i64_be(out, event.paired)
    write_i64_be(out, event.imbalance)
    if event.imbalance:
        out.write(b"B" if event.side is Side.BUY else b"S")
    else:
        out.write(b"N" if event.paired else b"O")
    write_i64_be(out, stock.name_number)
    write_u32_be(out, int(event.price if halt else event.far_price))
    write_u32_be(out, int(event.price))
    write_u32_be(out, int(reference))
    out.write(_CROSS_TYPES[event.cross])
    out.append(_variation(event.price, reference))


def end_of_snapshot(seq: int) -> bytes:
    """GLIMPSE's last message, which names the live stream's next. It has no common header."""
    message = f"G{seq:>20}".encode()
    return sequenced_header(len(message)) + message


def _begin(out: BytesWriter, kind: _Packer, stock: Stock, time: i64) -> None:
    write_u32_be(out, kind.prefix_number)
    write_u16_be(out, stock.locate)
    write_i64_be(out, time % DAY)


def _action(time: int, stock: Stock, state: bytes, reason: bytes) -> bytes:
    return _TRADING_ACTION.pack(
        _TRADING_ACTION.prefix, stock.locate, time % DAY, stock.name, state, b" ", reason
    )


def _variation(near: int, reference: int) -> int:
    """The code for how far the near price is from the reference price, in percent."""
    if near == NO_PRICE or reference == NO_PRICE:
        return ord(" ")
    percent = abs(near - reference) * 100 // reference
    return b"L123456789"[percent] if percent < 10 else b"ABC"[min(percent // 10, 3) - 1]
