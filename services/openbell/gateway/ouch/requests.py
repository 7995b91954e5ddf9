"""OUCH 4.2 requests as commands. One that breaks a rule of OUCH's becomes a PreTradeReject.

Each field is read where it lies in the buffer. `at` is the offset of a message's type letter, so
the number added to it is the field's offset in the specification.
"""

from typing import Final, final

from librt.strings import read_u32_be
from mypy_extensions import i64

from openbell.domain.commands import UNCHANGED, Cancel, Command, NewOrder, PreTradeReject, Replace
from openbell.domain.orders import OrderTerms
from openbell.domain.prices import NO_PRICE
from openbell.domain.rejections import Rejection, pre_trade_reject
from openbell.domain.terms import (
    HALT_CROSS_ONLY,
    ISO,
    Action,
    Peg,
    RejectReason,
    ShortSale,
    Side,
    Tif,
)
from openbell.domain.times import SECOND
from openbell.gateway.cache import remember
from openbell.gateway.ouch.context import PARTIAL_CANCEL, OuchContext, dump_letter
from openbell.protocols.ouch import codes, messages
from openbell.protocols.ouch.codes import MARKET_HOURS, SYSTEM_HOURS
from openbell.protocols.ouch.fields import letter_at, text_at
from openbell.protocols.ouch.messages import SYMBOL_BYTES, TOKEN_BYTES
from openbell.protocols.soup import packets as soup

_NO_FIRM: Final = 0x20202020  # Four spaces.


@final
class _OuchTerms:
    """All that an order asks for but its token, symbol, size, price and minimum."""

    def __init__(self, context: OuchContext) -> None:
        self.context: Final = context
        self.side: Final = codes.SIDES.get(context.side, Side.NONE)
        self.terms: Final = _terms_of(context, 0)
        display = context.display
        self.is_known_display: Final = display in codes.DISPLAYS or display == codes.MIDPOINT_PEG


# Nearly all orders have one of a few sets of terms, so each is worked out only once.
_SHARED_TERMS: Final[dict[int, _OuchTerms]] = {}


def read_requests(packets: bytes, account: str, firm: str, commands: list[Command]) -> str:
    """Adds to `commands`. It stops at a message that is not OUCH, and returns what is wrong."""
    text = packets.decode("latin-1")
    end: i64 = 0
    while end < len(packets):
        at = end + soup.HEADER_BYTES
        end = soup.end_of(packets, end)
        kind = letter_at(packets, at) if at < end else b""
        layout, size = messages.REQUESTS.get(kind), end - at
        if layout is None:
            return f"{quoted(kind)} is not a type of OUCH 4.2 request"
        if layout is messages.ENTER_ORDER and (size == layout.size or size == layout.size - 1):
            # Some clients leave off the last field, the customer type, which we do not use.
            commands.append(_enter(packets, text, at, account, firm))
        elif size != layout.size:
            return f"an OUCH {layout.kind.decode()} message has {layout.size} bytes, not {size}"
        elif layout is messages.CANCEL_ORDER:
            commands.append(_cancel(packets, text, at, account))
        elif layout is messages.REPLACE_ORDER:
            commands.append(_replace(packets, text, at, account, firm))
        elif layout is messages.MODIFY_ORDER:
            commands.append(_modify(packets, text, at, account))
        # That leaves Trade Now, which needs nothing: the orders that lock our book cannot trade.
    return ""


def _enter(data: bytes, text: str, at: i64, account: str, firm: str) -> Command:
    token = text_at(text, at + 1, TOKEN_BYTES)
    side = letter_at(data, at + 15)
    shares: int = read_u32_be(data, at + 16)
    symbol = text_at(text, at + 20, SYMBOL_BYTES)
    price: int = read_u32_be(data, at + 28)
    tif: int = read_u32_be(data, at + 32)
    names_a_firm = read_u32_be(data, at + 36) != _NO_FIRM
    display = letter_at(data, at + 40)
    capacity = letter_at(data, at + 41)
    iso = letter_at(data, at + 42)
    minimum: int = read_u32_be(data, at + 43)
    cross = letter_at(data, at + 47)

    seconds = tif if cross == b"N" else 0  # An order for a cross ends with the cross.
    asked = _shared_terms(display, iso, side, capacity, cross, seconds)
    order = NewOrder(account, firm, token, symbol, asked.side, shares, price, asked.terms)
    if asked.side is Side.NONE:
        return _reject(order, b"O", "the side must be B, S, T or E")
    if names_a_firm and text[at + 36 : at + 40] != firm:
        return _reject(order, b"L", f"the account trades only for {firm}", RejectReason.NOT_ALLOWED)
    return _complete(order, asked, minimum)


def _replace(data: bytes, text: str, at: i64, account: str, firm: str) -> Command:
    old_token = text_at(text, at + 1, TOKEN_BYTES)
    token = text_at(text, at + 15, TOKEN_BYTES)
    shares: int = read_u32_be(data, at + 29)
    price: int = read_u32_be(data, at + 33)
    tif: int = read_u32_be(data, at + 37)
    display = letter_at(data, at + 41)
    iso = letter_at(data, at + 42)
    minimum: int = read_u32_be(data, at + 43)

    asked = _shared_terms(display, iso, b" ", b" ", b" ", tif)
    order = NewOrder(account, firm, token, "", Side.NONE, shares, price, asked.terms)
    order.replaces = old_token or " "  # A blank token names no order, but is still a replace.
    return _complete(order, asked, minimum)


def _cancel(data: bytes, text: str, at: i64, account: str) -> Command:
    return cancel_command(account, text_at(text, at + 1, TOKEN_BYTES), read_u32_be(data, at + 15))


def cancel_command(account: str, id: str, keep: int) -> Command:
    return Cancel(account, id, "", keep, PARTIAL_CANCEL if keep else "")


def _modify(data: bytes, text: str, at: i64, account: str) -> Command:
    id = text_at(text, at + 1, TOKEN_BYTES)
    side = letter_at(data, at + 15)
    shares: int = read_u32_be(data, at + 16)
    if side not in codes.SIDES or shares == 0:
        detail = "a modify needs a side of B, S, T or E, and at least one share"
        return PreTradeReject(account, id, "", Action.REPLACE, RejectReason.BAD_FIELD, detail)
    return modify_command(account, id, side, shares)


def modify_command(account: str, id: str, side: bytes, shares: int) -> Command:
    command = Replace(account, id, shares, UNCHANGED, "", codes.SIDES[side], dump_letter(side))
    command.short_sale = codes.SHORT_SALES.get(side, ShortSale.NONE)
    return command


def _shared_terms(
    display: bytes, iso: bytes, side: bytes, capacity: bytes, cross: bytes, tif: int
) -> _OuchTerms:
    seconds = min(tif, SYSTEM_HOURS)
    key: i64 = seconds
    key = key << 16 | display[0] << 8 | iso[0]
    key = key << 24 | side[0] << 16 | capacity[0] << 8 | cross[0]
    asked = _SHARED_TERMS.get(key)
    if asked is None:
        is_replacement = side == b" "
        if capacity not in codes.CAPACITIES and not is_replacement:
            capacity = b"O"
        context = OuchContext(display, iso, side, capacity, cross, seconds)
        asked = remember(_SHARED_TERMS, key, _OuchTerms(context))
    return asked


def _complete(order: NewOrder, asked: _OuchTerms, min_size: int) -> Command:
    """Completes a new order or a replacement, or rejects it."""
    context = asked.context
    token, cross = order.id, context.cross
    if not (token and token.isascii() and token.isprintable()):
        return _reject(order, b"O", "a token is 1 to 14 printable ASCII characters")
    if not asked.is_known_display:
        detail = not_supported("display", context.display, codes.LEFT_OUT_DISPLAYS)
        return _reject(order, b"D", detail)
    if context.iso != b"N" and context.iso != b"Y":
        detail = f"intermarket sweep eligibility {quoted(context.iso)} is not supported"
        return _reject(order, b"O", detail)
    if order.price == NO_PRICE:
        return _reject(order, b"X", "a price cannot be 0", RejectReason.BAD_PRICE)
    if cross != b"N" and cross not in b"OCH" and not order.replaces:
        return _reject(order, b"R", not_supported("cross type", cross, codes.LEFT_OUT_CROSSES))
    if order.price == codes.MARKET_PRICE:
        order.price = NO_PRICE
    elif cross == b"H":
        return _reject(order, b"X", "a Halt Cross order is at the market", RejectReason.BAD_PRICE)
    if min_size:
        order.terms = _terms_of(context, min_size)
    order.gateway_context = context.text
    return order


def _terms_of(context: OuchContext, min_size: int) -> OrderTerms:
    seconds, flags = context.tif, codes.DISPLAYS.get(context.display, 0)
    flags |= (ISO if context.iso == b"Y" else 0) | (HALT_CROSS_ONLY if context.cross == b"H" else 0)
    tif = Tif.IOC if seconds == 0 else Tif.DAY if seconds == MARKET_HOURS else Tif.EXTENDED
    lifetime = seconds * SECOND if seconds < MARKET_HOURS else 0
    short_sale = codes.SHORT_SALES.get(context.side, ShortSale.NONE)
    tif = codes.CROSSES.get(context.cross, tif)
    peg = Peg.MIDPOINT if context.display == codes.MIDPOINT_PEG else Peg.NONE
    return OrderTerms(tif, flags, 0, min_size, 0, lifetime, short_sale, peg)


def _reject(
    order: NewOrder, code: bytes, detail: str, reason: RejectReason = RejectReason.BAD_FIELD
) -> PreTradeReject:
    order.gateway_context = dump_letter(code)
    return pre_trade_reject(order, Rejection(reason, detail))


def not_supported(field: str, letter: bytes, features: dict[bytes, str]) -> str:
    feature = f" ({features[letter]})" if letter in features else ""
    return f"{field} {quoted(letter)} is not supported{feature}"


def quoted(letter: bytes) -> str:
    return ascii(letter.decode("latin-1"))
