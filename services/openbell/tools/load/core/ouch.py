"""The client's end of OUCH 4.2, and what 5.0's shares with it."""

from typing import Final, final

from librt.strings import BytesWriter, read_i64_be, read_u16_be, read_u32_be, write_u32_be
from mypy_extensions import i64, u8, u32

from openbell.domain.orders import OrderTerms
from openbell.domain.terms import ISO, SCAN, Peg, Tif
from openbell.protocols.native.frames import BadFrame
from openbell.protocols.ouch.codes import (
    DISPLAYS,
    MARKET_HOURS,
    MARKET_PRICE,
    MIDPOINT_PEG,
    SHORT_SALES,
    SYSTEM_HOURS,
)
from openbell.tools.load.core.order_tracker import UNTIMED, LoadOrder
from openbell.tools.load.core.protocol_client import ProtocolClient
from openbell.tools.load.core.request_ids import ID_BYTES
from openbell.tools.synthetic.steps import EnterStep, ReplaceStep

_MAX_PACKET_BYTES: Final = 1024
_SYMBOL_BYTES: Final = 8
_DISPLAY_CODES: Final = {flags: code for code, flags in DISPLAYS.items()}
_SHORT_CODES: Final = {mark: code for code, mark in SHORT_SALES.items()}

# A packet's length, Soup's U for unsequenced data, and the message's type.
_ENTER_ORDER: Final = b"\0\x32UO"
_REPLACE_ORDER: Final = b"\0\x30UU"
_CANCEL_ORDER: Final = b"\0\x14UX"
# In `encode_terms`: the time in force is first, and the display comes after the firm.
_DISPLAY_AT: Final = 8


def size_table(sizes: dict[str, int]) -> bytes:
    """To look up a size by a message's type letter. It is 0 for those that we pass over."""
    return bytes(sizes.get(chr(letter), 0) for letter in range(256))


# The least size of each answer that we read. We do not need the last byte of an Accepted or a
# Replaced, the BBO weight.
_SIZES: Final = size_table(
    {"A": 65, "U": 79, "C": 28, "D": 37, "E": 40, "J": 24, "P": 23, "I": 23},
)
_TOKEN_AT: Final = 9  # After the type and the time.


class BaseOuchClient(ProtocolClient):
    """A subclass writes the requests of its version, and finds the order that an answer names."""

    def log_in(self, user: str, password: str) -> None:
        self._out.write(f"\0\x2fL{user[:6]:<6}{password[:10]:<10}{'':<10}{0:>20}".encode())

    def heartbeat(self) -> None:
        self._out.write(b"\0\1R")

    def log_out(self) -> None:
        self._out.write(b"\0\1O")

    def read_messages(self, data: bytes) -> i64:
        at: i64 = 0
        end: i64 = len(data)
        while end - at >= 2:
            length = i64(read_u16_be(data, at))
            if not 0 < length <= _MAX_PACKET_BYTES:
                raise BadFrame("it does not speak SoupBinTCP")
            if end - at - 2 < length:
                break
            if data[at + 2] != ord("S"):
                self._control(data[at + 2 : at + 2 + length].decode("latin-1"))
            elif length > 1:
                self.on_message(data, at + 3, length - 1)
            at += 2 + length
        return at

    def on_message(self, data: bytes, at: i64, size: i64) -> None:
        """The message's type letter is `at` this offset."""
        raise NotImplementedError

    def on_login(self) -> None:
        self.logged_in = True

    def note_cancel(self, order: LoadOrder, due: i64) -> None:
        if not order.uncancellable:
            self.tracker.add_pending(order, order.next_id, due, 0)
        elif due != UNTIMED:
            self.tracker.counters.silent += 1

    def on_answer(self, order: LoadOrder, kind: i64, data: bytes, at: i64, end: i64) -> None:
        """The fields after the order's id go from `at` to `end`."""
        tracker = self.tracker
        if kind == ord("A"):
            tracker.accepted(order, number_at(data, at + 1))
        elif kind == ord("C") or kind == ord("D"):
            if data[at + 4] == ord("U") and order.pending is not None:
                tracker.answer(order)
            tracker.cancelled(order, number_at(data, at))
        elif kind == ord("E"):
            tracker.filled(order, number_at(data, at), read_i64_be(data, end - 8), False)
        elif kind == ord("U"):
            size = order.size if order.pending is None else order.pending.size
            tracker.replaced(order, size, number_at(data, at + 1))
        else:
            tracker.rejected(order, "cancel pending")
            order.uncancellable = True
            # Only the first cancel gets a Cancel Pending.
            tracker.expect_no_answer(order, order.pending)
        if order.open == 0:
            # OUCH ignores requests for an order that has ended.
            tracker.expect_no_answer(order, order.pending)
            tracker.retire_if_done(order)

    def _control(self, packet: str) -> None:
        if packet[0] == "A":
            self.on_login()
        elif packet[0] == "J":
            raise BadFrame("wrong user or password")
        elif packet[0] == "Z":
            raise BadFrame("the trading day ended")
        elif packet[0] == "+":
            raise BadFrame(packet[1:])


@final
class OuchClient(BaseOuchClient):
    def enter(self, step: EnterStep, due: i64) -> None:
        order, out = self.tracker.enter(step, due), self._out
        out.write(_ENTER_ORDER)
        self._ids.write(out, order.id)
        write_side_size_and_symbol(out, order)
        write_u32_be(out, u32(step.price or MARKET_PRICE))
        out.write(self.encoded_terms(step.terms))

    def encode_terms(self, terms: OrderTerms) -> bytes:
        tif = MARKET_HOURS if terms.tif is Tif.DAY else 0 if terms.tif is Tif.IOC else SYSTEM_HOURS
        fields = [
            tif.to_bytes(4, "big"),
            b"    ",  # The account's own firm.
            _display(terms),
            b"A",  # Agency.
            b"Y" if terms.flags & ISO else b"N",
            int(terms.min_size).to_bytes(4, "big"),
            cross_code(terms),
            b" ",
        ]
        return b"".join(fields)

    def cancel(self, order: LoadOrder, due: i64) -> None:
        out = self._out
        out.write(_CANCEL_ORDER)
        self._ids.write(out, order.next_id)
        write_u32_be(out, 0)
        self.note_cancel(order, due)

    def replace(self, order: LoadOrder, step: ReplaceStep, due: i64) -> None:
        out, terms = self._out, self.encoded_terms(order.terms)
        out.write(_REPLACE_ORDER)
        self._ids.write(out, order.next_id)
        self._ids.write(out, self.tracker.replace_id(order, step.size, due))
        write_u32_be(out, u32(step.size))
        write_u32_be(out, u32(step.price))
        write_u32_be(out, read_u32_be(terms, 0))
        out.append(terms[_DISPLAY_AT])
        out.write(b"N\0\0\0\0")  # No sweep, and no minimum.

    def on_message(self, data: bytes, at: i64, size: i64) -> None:
        kind = i64(data[at])
        if least := i64(_SIZES[kind]):
            if size < least:
                raise BadFrame(f"an OUCH {chr(kind)} message is too short")
            after = at + _TOKEN_AT + ID_BYTES
            id = self._ids.number_at(data, at + _TOKEN_AT, after)
            if kind == ord("J"):
                self.tracker.ouch_rejected(id, f"code {chr(data[after])}", False)
            elif kind == ord("I"):
                self.tracker.ouch_rejected(id, "cancel reject", True)
            elif (order := self.tracker.find(id)) is not None:
                self.on_answer(order, kind, data, after, at + least)


def write_side_size_and_symbol(out: BytesWriter, order: LoadOrder) -> None:
    if order.buys:
        out.append(ord("B"))
    else:
        out.write(b"S" if order.terms.is_plain else _SHORT_CODES.get(order.terms.short_sale, b"S"))
    write_u32_be(out, u32(order.size))
    symbol = order.symbol
    length: i64 = len(symbol)
    for at in range(i64(_SYMBOL_BYTES)):
        out.append(u8(ord(symbol[at]) & 255) if at < length else ord(" "))


def cross_code(terms: OrderTerms) -> bytes:
    return b"O" if terms.tif is Tif.OPEN else b"C" if terms.tif is Tif.CLOSE else b"N"


def number_at(data: bytes, at: i64) -> i64:
    """Of four bytes."""
    return i64(read_u32_be(data, at))


def _display(terms: OrderTerms) -> bytes:
    if terms.peg is Peg.MIDPOINT:
        return MIDPOINT_PEG
    return _DISPLAY_CODES[terms.flags & ~(ISO | SCAN)]
