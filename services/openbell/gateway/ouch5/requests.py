"""OUCH 5.0 requests as commands. A resend becomes nothing, and a bad request a PreTradeReject.

The gateway answers Account Query, Disable and Enable itself. But their answers are numbered among
the others, and must come again after a restart, so each goes through the journal as a GatewayNote.

Each field is read where it lies in the buffer. `at` is the offset of a message's type letter, so
the number added to it is the field's offset in the specification.
"""

from typing import Final, final

from librt.strings import read_u32_be, read_u64_be
from mypy_extensions import i64

from openbell.domain.accounts import Account
from openbell.domain.commands import Command, GatewayNote, MassCancel, NewOrder, PreTradeReject
from openbell.domain.prices import MAX_PRICE, MAX_SIZE, NO_PRICE, dollars
from openbell.domain.terms import Action, Peg, RejectReason, SelfTrade, Side
from openbell.gateway.ouch.requests import cancel_command, modify_command, quoted
from openbell.gateway.ouch5.account_day import AccountDay
from openbell.gateway.ouch5.context import Ouch5Context, dump_context, order_id
from openbell.gateway.ouch5.reports import Ouch5Writer
from openbell.gateway.ouch5.terms import FirmTerms, Ouch5Terms, Refusal, check_firm
from openbell.gateway.ouch5.user_refs import RESEND, UserRefSeries
from openbell.protocols.ouch.codes import SIDES
from openbell.protocols.ouch.fields import letter_at, text_at
from openbell.protocols.ouch.messages import SYMBOL_BYTES
from openbell.protocols.ouch5 import codes, messages
from openbell.protocols.ouch5 import options as tags
from openbell.protocols.ouch5.messages import CL_ORD_ID_BYTES, NO_CL_ORD_ID, Ouch5Layout
from openbell.protocols.ouch5.options import name_of, number_in, read_options
from openbell.protocols.soup import packets as soup

_NO_KIND: Final = b"?"
_NO_OPTIONS: Final[dict[int, bytes]] = {}
_MASS_CANCEL_SIDES: Final = {b"": Side.NONE, b" ": Side.NONE, b"B": Side.BUY, b"S": Side.SELL}

_NO_NUMBER: Final = Refusal(codes.OTHER, "UserRefNums start at 1")
_DISABLED: Final = Refusal(
    codes.FIRM_NOT_AUTHORISED, "the account has disabled its order entry", RejectReason.NOT_ALLOWED
)
_READ_ONLY: Final = Refusal(
    codes.FIRM_NOT_AUTHORISED, "the account is read-only", RejectReason.NOT_ALLOWED
)
_BAD_SIZE: Final = Refusal(
    codes.BAD_QUANTITY, f"a size must be 1 to {MAX_SIZE:,} shares", RejectReason.BAD_SIZE
)
_BAD_PRICE: Final = Refusal(
    codes.BAD_PRICE,
    f"a price must be {dollars(1)} to {dollars(MAX_PRICE)}, or one that means the market",
    RejectReason.BAD_PRICE,
)
_PRICED_HALT_CROSS: Final = Refusal(
    codes.BAD_PRICE, "a Halt Cross order is at the market", RejectReason.BAD_PRICE
)


@final
class Ouch5Reader:
    """Reads one account's requests. `firm_mode` is its firm's anti-internalization mode."""

    def __init__(
        self, name: str, account: Account, firm_mode: SelfTrade, shards: int, writer: Ouch5Writer
    ) -> None:
        self._name = name
        self._firm = account.firm
        self._read_only = account.read_only
        self._terms = FirmTerms(account.firm, firm_mode)
        self._answers_in_order = shards == 1
        self._writer = writer
        self._day: AccountDay = writer.day_of(name)
        self._replaces: dict[UserRefSeries, int] = {}

    def read(self, packets: bytes) -> tuple[list[Command], dict[UserRefSeries, int]]:
        """Returns the commands, and the replaces for `on_journaled`."""
        self._day, self._replaces = self._writer.day_of(self._name), {}
        commands: list[Command] = []
        text = packets.decode("latin-1")
        end: i64 = 0
        while end < len(packets):
            at = end + soup.HEADER_BYTES
            end = soup.end_of(packets, end)
            if (command := self._read(packets, text, at, end)) is not None:
                commands.append(command)
        return commands, self._replaces

    def _read(self, data: bytes, text: str, at: i64, end: i64) -> Command | None:
        kind = letter_at(data, at) if at < end else b""
        layout = messages.REQUESTS.get(kind)
        if layout is None:
            detail = f"{quoted(kind)} is not a type of OUCH 5.0 request"
            return self._refuse_unnumbered(0, Refusal(codes.OTHER, detail))
        options = layout.options_of(data, at, end)
        if options is None:
            return self._refuse_length(layout, data[at:end])
        if layout is messages.ENTER_ORDER:
            return self._enter(data, text, at, options)
        if layout is messages.REPLACE_ORDER:
            return self._replace(data, at, options)
        given = _NO_OPTIONS
        refusal: Refusal | None = None
        channel = 0
        if options:
            given = {}
            if error := read_options(options, given) or _misplaced_option(layout, given):
                refusal = Refusal(codes.OTHER, error)
            channel = number_in(given, tags.USER_REF_IDX)
        if layout is messages.CANCEL_ORDER:
            return self._cancel(data, at, channel, refusal)
        if layout is messages.MODIFY_ORDER:
            return self._modify(data, at, channel, refusal)
        if layout is messages.ACCOUNT_QUERY:
            return self._refuse_unnumbered(channel, refusal) if refusal else self._query(channel)
        return self._for_firm(layout, data[at : at + layout.size], options, given, refusal)

    def _enter(self, data: bytes, text: str, at: i64, options: bytes) -> Command | None:
        user_ref: int = read_u32_be(data, at + 1)
        side = letter_at(data, at + 5)
        size: int = read_u32_be(data, at + 6)
        symbol = text_at(text, at + 10, SYMBOL_BYTES)
        price: int = read_u64_be(data, at + 18)
        letters = data[at + 26 : at + 31]  # Time in force, display, capacity, sweep and cross type.
        cl_ord_id = data[at + 31 : at + 31 + CL_ORD_ID_BYTES]

        asked = self._terms.of(messages.ENTER_ORDER.kind, side + letters, options)
        if user_ref == 0:
            return self._refuse_unnumbered(asked.channel, _NO_NUMBER, cl_ord_id)
        skipped = self._day.series(asked.channel).take(user_ref)
        if skipped == RESEND:
            return None
        id, our_side = order_id(user_ref, asked.channel), SIDES.get(side, Side.NONE)
        order = NewOrder(self._name, self._firm, id, symbol, our_side, size, price, asked.terms)
        return self._complete(order, asked, skipped, cl_ord_id)

    def _replace(self, data: bytes, at: i64, options: bytes) -> Command | None:
        old_ref: int = read_u32_be(data, at + 1)
        user_ref: int = read_u32_be(data, at + 5)
        size: int = read_u32_be(data, at + 9)
        price: int = read_u64_be(data, at + 13)
        tif = letter_at(data, at + 21)
        display = letter_at(data, at + 22)
        iso = letter_at(data, at + 23)
        cl_ord_id = data[at + 24 : at + 24 + CL_ORD_ID_BYTES]

        letters = b"".join([b" ", tif, display, b" ", iso, b" "])
        asked = self._terms.of(messages.REPLACE_ORDER.kind, letters, options)
        if user_ref == 0:
            return self._refuse_unnumbered(asked.channel, _NO_NUMBER, cl_ord_id)
        series, old = self._day.series(asked.channel), order_id(old_ref, asked.channel)
        is_open = old in self._writer.accounts[self._name].orders
        if not (is_open or self._read_only or series.may_be_on_its_way(old_ref)):
            return None  # Matching would ignore it too, but this leaves its number free at once.
        skipped = series.take(user_ref, True)
        if skipped == RESEND:
            return None
        if series.replacing == user_ref:
            self._replaces[series] = user_ref
        id = order_id(user_ref, asked.channel)
        order = NewOrder(self._name, self._firm, id, "", Side.NONE, size, price, asked.terms)
        order.replaces = old
        return self._complete(order, asked, skipped, cl_ord_id)

    def _complete(
        self, order: NewOrder, asked: Ouch5Terms, skipped: int, cl_ord_id: bytes
    ) -> Command:
        """Completes a new order or a replacement, or rejects it."""
        context, refusal = asked.context, asked.refusal or _check_amounts(order, asked)
        if self._day.is_disabled():
            # The request is not itself at fault, so an order that it was to replace stays.
            refusal, order.replaces = _DISABLED, ""
        if refusal is not None:
            reject = self._refuse(context.kind, order.id, skipped, refusal, cl_ord_id)
            reject.action, reject.symbol = Action.ORDER, order.symbol
            reject.replaces = order.replaces
            return reject
        if skipped:
            context = Ouch5Context(context.kind, skipped, 0, context.options, context.fields)
        if order.price > MAX_PRICE:
            order.price = NO_PRICE
        order.gateway_context = dump_context(context, cl_ord_id)
        return order

    def _cancel(self, data: bytes, at: i64, channel: int, refusal: Refusal | None) -> Command:
        id = order_id(read_u32_be(data, at + 1), channel)
        keep: int = read_u32_be(data, at + 5)
        if refusal is not None:
            return self._refuse_cancel(id, refusal)
        return cancel_command(self._name, id, keep)

    def _modify(self, data: bytes, at: i64, channel: int, refusal: Refusal | None) -> Command:
        id = order_id(read_u32_be(data, at + 1), channel)
        side = letter_at(data, at + 5)
        size: int = read_u32_be(data, at + 6)
        if refusal := refusal or self._check_modify(side, size):
            return self._refuse_unnumbered(channel, refusal)
        return modify_command(self._name, id, side, size)

    def _for_firm(
        self,
        layout: Ouch5Layout,
        message: bytes,
        options: bytes,
        given: dict[int, bytes],
        refusal: Refusal | None,
    ) -> Command | None:
        """A Mass Cancel, a Disable or an Enable. `message` lacks its options."""
        user_ref: int = read_u32_be(message, 1)
        firm, symbol = message[5:9], text_at(message.decode("latin-1"), 9, SYMBOL_BYTES)
        channel = number_in(given, tags.USER_REF_IDX)
        if user_ref == 0:
            return self._refuse_unnumbered(channel, _NO_NUMBER)
        id, skipped = order_id(user_ref, channel), self._day.series(channel).take(user_ref)
        if skipped == RESEND:
            return None
        refusal = refusal or check_firm(firm, self._firm) or _check_mass_cancel(given)
        if self._read_only and layout is not messages.MASS_CANCEL:
            refusal = _READ_ONLY  # The gateway's own check lets a note by.
        if refusal is not None:
            return self._refuse(layout.kind, id, skipped, refusal)
        context = Ouch5Context(layout.kind, skipped, 0, options, message[5:])
        if layout is messages.MASS_CANCEL:
            side = _MASS_CANCEL_SIDES[given.get(tags.SIDE, b"")]
            text = dump_context(context, NO_CL_ORD_ID)
            return MassCancel(self._name, id, symbol, side, gateway_context=text)
        self._day.asked_disabled = layout is messages.DISABLE_ENTRY
        return self._note(id, context)

    def _query(self, channel: int) -> Command:
        """With several shards, the answers to earlier requests may come after this one's."""
        on_its_way = 0 if self._answers_in_order else self._day.series(channel).highest()
        context = Ouch5Context(messages.ACCOUNT_QUERY.kind, on_its_way, 0, b"", b"")
        return self._note(order_id(0, channel), context)

    def _check_modify(self, side: bytes, size: int) -> Refusal | None:
        if self._day.is_disabled():
            return _DISABLED
        if side not in SIDES:
            return Refusal(codes.BAD_SIDE, "the side must be B, S, T or E")
        return None if 0 < size <= MAX_SIZE else _BAD_SIZE

    def _refuse_length(self, layout: Ouch5Layout, message: bytes) -> Command | None:
        """The answer names the request if enough of it has come. An order that it names stays."""
        detail = (
            f"an OUCH 5.0 {layout.kind.decode()} message has {layout.size} bytes, and then options "
            f"that fit their length. This one has {len(message)}"
        )
        refusal = Refusal(codes.OTHER, detail)
        given: dict[int, bytes] = {}
        read_options(message[layout.size + 2 :], given)
        channel = number_in(given, tags.USER_REF_IDX)
        at = 5 if layout is messages.REPLACE_ORDER else 1
        user_ref = int.from_bytes(message[at : at + 4], "big") if len(message) >= at + 4 else 0
        if user_ref == 0 or layout is messages.ACCOUNT_QUERY or layout is messages.MODIFY_ORDER:
            return self._refuse_unnumbered(channel, refusal)
        id = order_id(user_ref, channel)
        if layout is messages.CANCEL_ORDER:
            return self._refuse_cancel(id, refusal)
        skipped = self._day.series(channel).take(user_ref)
        return None if skipped == RESEND else self._refuse(layout.kind, id, skipped, refusal)

    def _refuse(
        self, kind: bytes, id: str, skipped: int, why: Refusal, cl_ord_id: bytes = NO_CL_ORD_ID
    ) -> PreTradeReject:
        reject = PreTradeReject(self._name, id, "", Action.ADMIN, why.reason, why.detail)
        context = Ouch5Context(kind, skipped, why.code, b"", b"")
        reject.gateway_context = dump_context(context, cl_ord_id)
        return reject

    def _refuse_unnumbered(
        self, channel: int, why: Refusal, cl_ord_id: bytes = NO_CL_ORD_ID
    ) -> Command:
        """For a request with no UserRefNum of its own. The answer has 0, which is no order's."""
        return self._refuse(_NO_KIND, order_id(0, channel), 0, why, cl_ord_id)

    def _refuse_cancel(self, id: str, why: Refusal) -> Command:
        return PreTradeReject(self._name, id, "", Action.CANCEL, why.reason, why.detail)

    def _note(self, id: str, context: Ouch5Context) -> Command:
        return GatewayNote(self._name, id, dump_context(context, NO_CL_ORD_ID))


def on_journaled(replaces: dict[UserRefSeries, int]) -> None:
    for series, user_ref in replaces.items():
        series.on_replace_journaled(user_ref)


def _check_amounts(order: NewOrder, asked: Ouch5Terms) -> Refusal | None:
    if not 0 < order.size <= MAX_SIZE:
        return _BAD_SIZE
    if order.price > MAX_PRICE:
        return None if order.price in codes.MARKET_PRICES else _BAD_PRICE
    if order.price == NO_PRICE:
        return _BAD_PRICE if asked.terms.peg is Peg.NONE else None
    return _PRICED_HALT_CROSS if asked.context.cross == b"H" else None


def _misplaced_option(layout: Ouch5Layout, given: dict[int, bytes]) -> str:
    for tag in given:
        is_filter = layout is messages.MASS_CANCEL and (tag == tags.SIDE or tag == tags.GROUP_ID)
        if tag != tags.USER_REF_IDX and not is_filter:
            return f"{name_of(tag)} is not an option of a {layout.kind.decode()} message"
    return ""


def _check_mass_cancel(given: dict[int, bytes]) -> Refusal | None:
    if number_in(given, tags.GROUP_ID):
        return Refusal(codes.OTHER, f"a Mass Cancel by {name_of(tags.GROUP_ID)} is not supported")
    if given.get(tags.SIDE, b"") not in _MASS_CANCEL_SIDES:
        return Refusal(codes.BAD_SIDE, "a Mass Cancel's side must be B or S")
    return None
