"""Writes TotalView-ITCH 5.0 messages, each already in its SoupBinTCP Sequenced Data packet.

Each function passes its message's fields in the order of the layout in `messages.py`.
"""

from struct import Struct
from typing import Final, final

from openbell.domain.events import (
    AuctionCollarSet,
    BreakerLevelsSet,
    Crossed,
    ImbalanceIndicator,
    OrderAdded,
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
        self.locate: Final = locate
        self.listed_elsewhere: Final = listed_elsewhere
        self.round_lot: Final = round_lot
        self.luld_tier: Final = luld_tier  # 0 if it has no price bands.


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


def add(time: int, stock: Stock, ref: int, order: OrderAdded) -> bytes:
    side, size, price = b"B" if order.side is Side.BUY else b"S", order.size, order.price
    if not (order.firm or order.flash):
        return _ADD.pack(_ADD.prefix, stock.locate, time % DAY, ref, side, size, stock.name, price)
    packer, firm = _ADD_FLASHED if order.flash else _ADD_WITH_FIRM, order.firm.encode().ljust(4)
    return packer.pack(
        packer.prefix, stock.locate, time % DAY, ref, side, size, stock.name, price, firm
    )


def order_display(time: int, stock: Stock, ref: int) -> bytes:
    return _ORDER_DISPLAY.pack(_ORDER_DISPLAY.prefix, stock.locate, time % DAY, ref)


def cancel(time: int, stock: Stock, ref: int, size: int, left: int) -> bytes:
    """An Order Cancel, or an Order Delete if no shares are left."""
    if left:
        return _CANCEL.pack(_CANCEL.prefix, stock.locate, time % DAY, ref, size)
    return _DELETE.pack(_DELETE.prefix, stock.locate, time % DAY, ref)


def replace(time: int, stock: Stock, ref: int, new_ref: int, order: OrderAdded) -> bytes:
    return _REPLACE.pack(
        _REPLACE.prefix, stock.locate, time % DAY, ref, new_ref, order.size, order.price
    )


def executed(stock: Stock, fill: Traded, ref: int, match: int) -> bytes:
    """A displayed order's fill. In a cross it has a price, and is marked as not printable."""
    time = fill.time % DAY
    if fill.cross is Cross.NONE:
        return _EXECUTED.pack(_EXECUTED.prefix, stock.locate, time, ref, fill.size, match)
    return _EXECUTED_AT.pack(
        _EXECUTED_AT.prefix, stock.locate, time, ref, fill.size, match, b"N", fill.price
    )


def trade(stock: Stock, fill: Traded) -> bytes:
    """A fill of shares that were not displayed. Its ref is always 0 and its side always B."""
    time, size, price = fill.time % DAY, fill.size, fill.price
    return _TRADE.pack(
        _TRADE.prefix, stock.locate, time, 0, b"B", size, stock.name, price, fill.match
    )


def cross_trade(stock: Stock, cross: Crossed, match: int) -> bytes:
    time, kind = cross.time % DAY, _CROSS_TYPES[cross.cross]
    return _CROSS_TRADE.pack(
        _CROSS_TRADE.prefix, stock.locate, time, cross.size, stock.name, cross.price, match, kind
    )


def broken_trade(time: int, stock: Stock, match: int) -> bytes:
    return _BROKEN_TRADE.pack(_BROKEN_TRADE.prefix, stock.locate, time % DAY, match)


def indicator(stock: Stock, event: ImbalanceIndicator) -> bytes:
    """A Net Order Imbalance Indicator. A Halt Cross has one price, which fills all three fields."""
    halt = event.cross is Cross.HALT
    reference = event.price if halt else event.reference_price
    if event.imbalance:
        direction = b"B" if event.side is Side.BUY else b"S"
    else:
        direction = b"N" if event.paired else b"O"
    return _INDICATOR.pack(
        _INDICATOR.prefix,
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
    """GLIMPSE's last message, which names the live stream's next. It has no common header."""
    message = f"G{seq:>20}".encode()
    return sequenced_header(len(message)) + message


def _action(time: int, stock: Stock, state: bytes, reason: bytes) -> bytes:
    return _TRADING_ACTION.pack(
        _TRADING_ACTION.prefix, stock.locate, time % DAY, stock.name, state, b" ", reason
    )


def _variation(near: int, reference: int) -> bytes:
    """The code for how far the near price is from the reference price, in percent."""
    if near == NO_PRICE or reference == NO_PRICE:
        return b" "
    percent = abs(near - reference) * 100 // reference
    code = "L123456789"[percent] if percent < 10 else "ABC"[min(percent // 10, 3) - 1]
    return code.encode()
