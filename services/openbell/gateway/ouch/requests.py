"""OUCH 4.2 requests as commands. One that breaks a rule of OUCH's becomes a PreTradeReject."""

from functools import lru_cache
from typing import Final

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
from openbell.gateway.ouch.context import PARTIAL_CANCEL, OuchContext, dump_letter, shared_context
from openbell.protocols.ouch import codes, messages
from openbell.protocols.ouch.codes import MARKET_HOURS, SYSTEM_HOURS
from openbell.protocols.ouch.messages import unpadded

_FIELDS_AT: Final = 2  # A packet starts with Soup's type letter and OUCH's.
_NO_TERMS_YET: Final = OrderTerms()


def read_requests(packets: list[bytes], account: str, firm: str, commands: list[Command]) -> str:
    """Adds to `commands`. It stops at a message that is not OUCH, and returns what is wrong."""
    for packet in packets:
        layout, size = messages.REQUESTS.get(packet[1:2]), len(packet) - 1
        if layout is None:
            return f"{quoted(packet[1:2])} is not a type of OUCH 4.2 request"
        if layout is messages.ENTER_ORDER and (size == layout.size or size == layout.size - 1):
            # Some clients leave off the last field, the customer type, which we do not use.
            commands.append(_enter(packet if size == layout.size else packet + b" ", account, firm))
        elif size != layout.size:
            return f"an OUCH {layout.kind.decode()} message has {layout.size} bytes, not {size}"
        elif layout is messages.CANCEL_ORDER:
            commands.append(_cancel(packet, account))
        elif layout is messages.REPLACE_ORDER:
            commands.append(_replace(packet, account, firm))
        elif layout is messages.MODIFY_ORDER:
            commands.append(_modify(packet, account))
        # That leaves Trade Now, which needs nothing: the orders that lock our book cannot trade.
    return ""


def _enter(packet: bytes, account: str, firm: str) -> Command:
    fields = messages.ENTER_ORDER.unpack(packet, _FIELDS_AT)
    token, side, size, symbol, price, tif, mpid, display, capacity, iso, minimum, cross, _ = fields
    id, our_side = unpadded(token), codes.SIDES.get(side, Side.NONE)
    order = NewOrder(account, firm, id, unpadded(symbol), our_side, size, price, _NO_TERMS_YET)
    if our_side is Side.NONE:
        return _reject(order, b"O", "the side must be B, S, T or E")
    if mpid != b"    " and mpid != firm.encode():
        return _reject(order, b"L", f"the account trades only for {firm}", RejectReason.NOT_ALLOWED)
    seconds: int = tif if cross == b"N" else 0  # An order for a cross ends with the cross.
    capacity = capacity if capacity in codes.CAPACITIES else b"O"
    context = shared_context(display, iso, side, capacity, cross, min(seconds, SYSTEM_HOURS))
    return _with_terms(order, context, minimum)


def _replace(packet: bytes, account: str, firm: str) -> Command:
    fields = messages.REPLACE_ORDER.unpack(packet, _FIELDS_AT)
    old, new, shares, price, tif, display, iso, minimum = fields
    order = NewOrder(account, firm, unpadded(new), "", Side.NONE, shares, price, _NO_TERMS_YET)
    order.replaces = unpadded(old) or " "  # A blank token names no order, but is still a replace.
    context = shared_context(display, iso, b" ", b" ", b" ", min(int(tif), SYSTEM_HOURS))
    return _with_terms(order, context, minimum)


def _cancel(packet: bytes, account: str) -> Command:
    token, keep = messages.CANCEL_ORDER.unpack(packet, _FIELDS_AT)
    return cancel_command(account, unpadded(token), keep)


def cancel_command(account: str, id: str, keep: int) -> Command:
    return Cancel(account, id, "", keep, PARTIAL_CANCEL if keep else "")


def _modify(packet: bytes, account: str) -> Command:
    token, side, shares = messages.MODIFY_ORDER.unpack(packet, _FIELDS_AT)
    id = unpadded(token)
    if side not in codes.SIDES or shares == 0:
        detail = "a modify needs a side of B, S, T or E, and at least one share"
        return PreTradeReject(account, id, "", Action.REPLACE, RejectReason.BAD_FIELD, detail)
    return modify_command(account, id, side, shares)


def modify_command(account: str, id: str, side: bytes, shares: int) -> Command:
    command = Replace(account, id, shares, UNCHANGED, "", codes.SIDES[side], dump_letter(side))
    command.short_sale = codes.SHORT_SALES.get(side, ShortSale.NONE)
    return command


def _with_terms(order: NewOrder, context: OuchContext, min_size: int) -> Command:
    """Completes a new order or a replacement, or rejects it."""
    token, cross = order.id, context.cross
    if not (token and token.isascii() and token.isprintable()):
        return _reject(order, b"O", "a token is 1 to 14 printable ASCII characters")
    if context.display not in codes.DISPLAYS and context.display != codes.MIDPOINT_PEG:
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
    order.terms, order.gateway_context = _terms_of(context, min_size), context.text
    return order


@lru_cache(maxsize=1024)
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
