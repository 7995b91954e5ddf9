"""Checks that need nothing but the command itself."""

from typing import Final

from openbell.domain import terms as flags
from openbell.domain.commands import AwayPrint, AwayQuote, Command, NewOrder, SetIndex, SetMark
from openbell.domain.orders import OrderType, order_type
from openbell.domain.prices import MAX_PRICE, MAX_SIZE, NO_PRICE, ROUND_LOT, dollars, on_tick
from openbell.domain.rejections import Rejection
from openbell.domain.terms import Cause, Cross, Peg, RejectReason, ShortSale, Side

_FLAG_NAMES: Final = {
    flags.HIDDEN: "hidden",
    flags.POST_ONLY: "post_only",
    flags.ISO: "iso",
    flags.FLASH: "flash",
    flags.SCAN: "route",
    flags.HALT_CROSS_ONLY: "an order for the Halt Cross",
    flags.IMBALANCE_ONLY: "imbalance_only",
}
# What else an order may be or have, as bits above those of its flags.
_MARKET: Final = 1 << 16
_BUY: Final = 1 << 17
_CROSS_ONLY: Final = 1 << 18
_SHOW: Final = 1 << 19
_MIN_SIZE: Final = 1 << 20
_SHORT: Final = 1 << 21
_PEG: Final = 1 << 22
_STOP: Final = 1 << 23
_NAMES: Final = _FLAG_NAMES | {
    _MARKET: "a market order",
    _BUY: "a buy",
    _CROSS_ONLY: "a cross-only order",
    _SHOW: "show",
    _MIN_SIZE: "min_size",
    _SHORT: "short",
    _PEG: "peg",
    _STOP: "stop",
}
_NEVER_TOGETHER: Final = {
    "a market order": ["hidden", "show", "post_only", "iso", "imbalance_only"],
    "hidden": ["show"],
    "route": ["flash", "iso", "post_only", "min_size"],
    "a cross-only order": ["hidden", "show", "post_only", "iso", "flash", "route", "peg", "stop"],
    "peg": ["stop", "show", "iso", "flash", "route", "an order for the Halt Cross"],
    "stop": ["iso", "flash", "an order for the Halt Cross"],
    "a buy": ["short"],
}
_BITS: Final = {name: bit for bit, name in _NAMES.items()}
_CONFLICTS: Final = {
    _BITS[one] | _BITS[other]: f"{other} does not go with {one}"
    for one, others in _NEVER_TOGETHER.items()
    for other in others
}
_PAIRS: Final = list(_CONFLICTS)


def check_order(order: NewOrder, fixed_lots: bool = True) -> Rejection | None:
    """Where a round lot depends on the symbol's price, matching checks the lots instead."""
    rejection = check_size(order.size) or check_price(order.price)
    if rejection is None and not order.terms.is_plain:
        rejection = _check_combination(order) or _check_needs(order)
        if rejection is None and fixed_lots:
            rejection = _check_lots(order)
        return rejection or _check_parts(order)
    return rejection


def check_other(command: Command) -> Rejection | None:
    """Checks the prices that an operator supplies. A command that has none passes."""
    if isinstance(command, AwayQuote):
        for price, size in ((command.bid, command.bid_size), (command.ask, command.ask_size)):
            if price != NO_PRICE and (rejection := check_price(price) or check_size(size)):
                return rejection
    elif isinstance(command, AwayPrint):
        # Other markets print between the ticks, as at a midpoint.
        return _check_range(command.price) or check_size(command.size)
    elif isinstance(command, SetIndex):
        return _check_range(command.level)
    return _check_range(command.price) if isinstance(command, SetMark) else None


def check_size(size: int) -> Rejection | None:
    if 1 <= size <= MAX_SIZE:
        return None
    return Rejection(RejectReason.BAD_SIZE, f"a size must be 1 to {MAX_SIZE:,} shares")


def check_price(price: int) -> Rejection | None:
    if price == NO_PRICE:
        return None
    if not on_tick(price):
        detail = f"{dollars(price)} is off the tick, which is $0.01 from $1.00 up"
        return Rejection(RejectReason.BAD_PRICE, detail)
    return _check_range(price)


def _check_range(price: int) -> Rejection | None:
    if 0 < price <= MAX_PRICE:
        return None
    detail = f"{dollars(price)} is not between {dollars(1)} and {dollars(MAX_PRICE)}"
    return Rejection(RejectReason.BAD_PRICE, detail)


def _check_combination(order: NewOrder) -> Rejection | None:
    terms = order.terms
    has = terms.flags & (_MARKET - 1)
    has |= _MARKET if order_type(order.price, terms) is OrderType.MARKET else 0
    has |= _BUY if order.side is Side.BUY else 0
    has |= _CROSS_ONLY if terms.cross is not Cross.NONE else 0
    has |= _SHOW if terms.show else 0
    has |= _MIN_SIZE if terms.min_size else 0
    has |= _SHORT if terms.short_sale is not ShortSale.NONE else 0
    has |= _PEG if terms.peg is not Peg.NONE else 0
    has |= _STOP if terms.stop != NO_PRICE else 0
    for pair in _PAIRS:
        if has & pair == pair:
            return Rejection(RejectReason.BAD_COMBINATION, _CONFLICTS[pair])
    return None


def _check_needs(order: NewOrder) -> Rejection | None:
    """The terms that mean something only beside another."""
    terms, cause = order.terms, Cause.NONE
    for_an_auction = terms.cross is Cross.OPEN or terms.cross is Cross.CLOSE
    if terms.offset and terms.peg is not Peg.PRIMARY and terms.peg is not Peg.MARKET:
        detail = "offset needs a primary or market peg"
    elif terms.flags & flags.IMBALANCE_ONLY and not (for_an_auction or order.replaces):
        detail = "imbalance_only needs the time in force open or close"
    elif terms.min_size and (for_an_auction or (terms.resting_minimum and not terms.is_hidden)):
        detail = "min_size needs a hidden order, or the time in force ioc, nxt, reg or alx"
        cause = Cause.BAD_MINIMUM
    elif terms.resting_minimum and terms.flags & flags.FLASH:
        detail, cause = "flash does not go with a min_size that rests", Cause.BAD_MINIMUM
    else:
        return None
    return Rejection(RejectReason.BAD_COMBINATION, detail, cause)


def _check_lots(order: NewOrder) -> Rejection | None:
    if order.terms.cross is Cross.REFERENCE and order.size % ROUND_LOT:
        detail = f"a Crossing Network order must be whole round lots of {ROUND_LOT} (Rule 4770)"
        return Rejection(RejectReason.BAD_SIZE, detail)
    if not 0 <= order.terms.show <= MAX_SIZE or order.terms.show % ROUND_LOT:
        return Rejection(RejectReason.BAD_SIZE, f"show must be whole round lots of {ROUND_LOT}")
    return None


def _check_parts(order: NewOrder) -> Rejection | None:
    if not 0 <= order.terms.show <= MAX_SIZE:
        return Rejection(RejectReason.BAD_SIZE, f"show must be 1 to {MAX_SIZE:,} shares")
    if not 0 <= order.terms.min_size <= order.size:
        detail = f"min_size must be 1 to the size, {order.size:,}"
        return Rejection(RejectReason.BAD_SIZE, detail, Cause.BAD_MINIMUM)
    if abs(order.terms.offset) > MAX_PRICE:
        return Rejection(RejectReason.BAD_PRICE, f"an offset is at most {dollars(MAX_PRICE)}")
    return check_price(order.terms.stop)
