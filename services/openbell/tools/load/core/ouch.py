"""The client's end of OUCH 4.2, and what 5.0's shares with it."""

from typing import Final, final

from openbell.domain.orders import OrderTerms
from openbell.domain.terms import ISO, SCAN, Peg, Side, Tif
from openbell.protocols.native.frames import BadFrame
from openbell.protocols.ouch import messages
from openbell.protocols.ouch.codes import (
    DISPLAYS,
    MARKET_HOURS,
    MARKET_PRICE,
    MIDPOINT_PEG,
    SHORT_SALES,
    SYSTEM_HOURS,
)
from openbell.protocols.ouch.messages import SYMBOL_BYTES, TOKEN_BYTES, padded
from openbell.protocols.soup import packets as soup
from openbell.tools.load.core.order_tracker import UNTIMED, LoadOrder
from openbell.tools.load.core.protocol_client import ProtocolClient
from openbell.tools.synthetic.steps import EnterStep, ReplaceStep

_MAX_PACKET_BYTES: Final = soup.MAX_PACKET_BYTES  # Compiled code reads a Final without a look-up.
_DISPLAY_CODES: Final = {flags: code for code, flags in DISPLAYS.items()}
_SHORT_CODES: Final = {mark: code for code, mark in SHORT_SALES.items()}
# The least size of each answer that we read. We do not need the last byte of an Accepted or a
# Replaced, the BBO weight.
_SIZES: Final = {
    "A": messages.ACCEPTED.size - 1,
    "U": messages.REPLACED.size - 1,
    "C": messages.CANCELLED.size,
    "D": messages.AIQ_CANCELLED.size,
    "E": messages.EXECUTED.size,
    "J": messages.REJECTED.size,
    "P": messages.CANCEL_PENDING.size,
    "I": messages.CANCEL_REJECT.size,
}


class BaseOuchClient(ProtocolClient):
    """A subclass writes the requests of its version, and finds the order that an answer names."""

    def log_in(self, user: str, password: str) -> None:
        self._out.append(f"\0\x2fL{user[:6]:<6}{password[:10]:<10}{'':<10}{0:>20}".encode())

    def heartbeat(self) -> None:
        self._out.append(bytes([0, 1, soup.CLIENT_HEARTBEAT]))

    def log_out(self) -> None:
        self._out.append(bytes([0, 1, soup.LOGOUT]))

    def read(self, data: bytes) -> None:
        data = self._unread + data
        text = data.decode("latin-1")
        at, end = 0, len(data)
        while end - at >= 2:
            length = data[at] << 8 | data[at + 1]
            if not 0 < length <= _MAX_PACKET_BYTES:
                raise BadFrame("it does not speak SoupBinTCP")
            if end - at - 2 < length:
                break
            if text[at + 2] != "S":
                self._control(text[at + 2 : at + 2 + length])
            elif length > 1:
                self.on_message(data, text, at + 3, length - 1)
            at += 2 + length
        self._unread = data[at:]

    def on_message(self, data: bytes, text: str, at: int, size: int) -> None:
        """`text` is `data` decoded. The message's type letter is `at` this offset in both."""
        raise NotImplementedError

    def on_login(self) -> None:
        self.logged_in = True

    def note_cancel(self, order: LoadOrder, due: int) -> None:
        if not order.uncancellable:
            self.tracker.add_pending(order, order.next_id, due, 0)
        elif due != UNTIMED:
            self.tracker.counters.silent += 1

    def on_answer(self, order: LoadOrder, kind: str, data: bytes, at: int, end: int) -> None:
        """The fields after the order's id go from `at` to `end`. They are read in place, as
        unpacking is slower.
        """
        tracker = self.tracker
        if kind == "A":
            tracker.accepted(order, number_at(data, at + 1, 4))
        elif kind == "C" or kind == "D":
            if data[at + 4] == ord("U") and order.pending:
                tracker.answer(order)
            tracker.cancelled(order, number_at(data, at, 4))
        elif kind == "E":
            tracker.filled(order, number_at(data, at, 4), number_at(data, end - 8, 8), False)
        elif kind == "U":
            size = order.pending[0].size if order.pending else order.size
            tracker.replaced(order, size, number_at(data, at + 1, 4))
        else:
            tracker.rejected(order, "cancel pending")
            order.uncancellable = True
            tracker.expect_no_answer(order)  # Only the first cancel gets a Cancel Pending.
        if order.open == 0:
            tracker.expect_no_answer(order)  # OUCH ignores requests for an order that has ended.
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
    def enter(self, step: EnterStep, due: int) -> None:
        order, terms = self.tracker.enter(step, due), step.terms
        packet = messages.ENTER_ORDER.pack(
            padded(order.id, TOKEN_BYTES),
            side_code(step),
            step.size,
            padded(step.symbol, SYMBOL_BYTES),
            step.price or MARKET_PRICE,
            _time_in_force(terms),
            b"    ",  # The account's own firm.
            _display(terms),
            b"A",  # Agency.
            b"Y" if terms.flags & ISO else b"N",
            terms.min_size,
            cross_code(terms),
            b" ",
        )
        self._out.append(packet)

    def cancel(self, order: LoadOrder, due: int) -> None:
        self._out.append(messages.CANCEL_ORDER.pack(padded(order.next_id, TOKEN_BYTES), 0))
        self.note_cancel(order, due)

    def replace(self, order: LoadOrder, step: ReplaceStep, due: int) -> None:
        old = padded(order.next_id, TOKEN_BYTES)
        new = padded(self.tracker.replace_id(order, step.size, due), TOKEN_BYTES)
        tif, display = _time_in_force(order.terms), _display(order.terms)
        pack = messages.REPLACE_ORDER.pack
        self._out.append(pack(old, new, step.size, step.price, tif, display, b"N", 0))

    def on_message(self, data: bytes, text: str, at: int, size: int) -> None:
        kind = text[at]
        if least := _SIZES.get(kind, 0):
            if size < least:
                raise BadFrame(f"an OUCH {kind} message is too short")
            token = text[at + 9 : at + 23].rstrip()
            if kind == "J":
                self.tracker.ouch_rejected(token, f"code {text[at + 23]}", False)
            elif kind == "I":
                self.tracker.ouch_rejected(token, "cancel reject", True)
            elif (order := self.tracker.find(token)) is not None:
                self.on_answer(order, kind, data, at + 23, at + least)


def _time_in_force(terms: OrderTerms) -> int:
    return MARKET_HOURS if terms.tif is Tif.DAY else 0 if terms.tif is Tif.IOC else SYSTEM_HOURS


def side_code(step: EnterStep) -> bytes:
    if step.side is Side.BUY:
        return b"B"
    return b"S" if step.terms.is_plain else _SHORT_CODES.get(step.terms.short_sale, b"S")


def cross_code(terms: OrderTerms) -> bytes:
    return b"O" if terms.tif is Tif.OPEN else b"C" if terms.tif is Tif.CLOSE else b"N"


def _display(terms: OrderTerms) -> bytes:
    if terms.peg is Peg.MIDPOINT:
        return MIDPOINT_PEG
    return _DISPLAY_CODES[terms.flags & ~(ISO | SCAN)] if terms.flags else b"Y"


def number_at(data: bytes, at: int, length: int) -> int:
    value = 0
    for index in range(at, at + length):
        value = value << 8 | data[index]
    return value
