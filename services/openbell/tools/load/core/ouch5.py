"""The client's end of OUCH 5.0."""

from typing import Final, final

from librt.strings import read_u16_be, write_i64_be, write_u16_be, write_u32_be
from mypy_extensions import i64, u16, u32

from openbell.domain.orders import OrderTerms
from openbell.domain.terms import ATTRIBUTED, HIDDEN, IMBALANCE_ONLY, ISO, POST_ONLY, Peg, Tif
from openbell.protocols.native.frames import BadFrame
from openbell.protocols.ouch.codes import MARKET_PRICE
from openbell.protocols.ouch5 import options as tags
from openbell.protocols.ouch5.codes import PEGS
from openbell.protocols.ouch5.options import channel_option, number_option, option
from openbell.tools.load.core.order_tracker import LoadOrder, LoadOrderTracker
from openbell.tools.load.core.ouch import (
    BaseOuchClient,
    cross_code,
    number_at,
    size_table,
    write_side_size_and_symbol,
)
from openbell.tools.synthetic.steps import EnterStep, ReplaceStep

_PEG_CODES: Final = {peg: code for code, peg in PEGS.items()}
# Of the type letter and the fixed fields, which the options follow.
_SIZES: Final = size_table(
    {"A": 62, "U": 66, "C": 18, "D": 32, "E": 34, "J": 29, "P": 13, "I": 13, "Q": 13},
)
_ENTER_ORDER_BYTES: Final = 45
_REPLACE_ORDER_BYTES: Final = 38
_CANCEL_ORDER_BYTES: Final = 9
_TERM_LETTERS: Final = 5  # In `encode_terms`, before the options.


@final
class Ouch5Client(BaseOuchClient):
    """Each of an account's connections has a `channel`, and so UserRefNums of its own.

    It is not logged in until an Account Query has told it where they start. A UserRefNum must rise,
    so a request's id goes in its ClOrdID.
    """

    def __init__(self, tracker: LoadOrderTracker, channel: int) -> None:
        super().__init__(tracker)
        self._channel: i64 = channel
        self._channel_option = channel_option(channel)
        # A cancel or a query with no options also leaves out their length.
        self._bare_ending = _with_length(self._channel_option) if channel else b""
        self._first: i64 = 0

    def on_login(self) -> None:
        self._start(b"UQ", 1 + len(self._bare_ending))
        self._out.write(self._bare_ending)

    def enter(self, step: EnterStep, due: i64) -> None:
        order, out, terms = self.tracker.enter(step, due), self._out, self.encoded_terms(step.terms)
        end: i64 = len(terms)
        self._start(b"UO", _ENTER_ORDER_BYTES + end - _TERM_LETTERS)
        write_u32_be(out, u32(order.id))
        write_side_size_and_symbol(out, order)
        write_i64_be(out, step.price or MARKET_PRICE)
        self._copy(terms, 0, _TERM_LETTERS)
        self._ids.write(out, order.id)
        self._copy(terms, _TERM_LETTERS, end)

    def encode_terms(self, terms: OrderTerms) -> bytes:
        """The ClOrdID goes between the letters and the options."""
        fields = [
            b"0" if terms.tif is Tif.DAY else b"3" if terms.tif is Tif.IOC else b"5",
            b"N" if terms.flags & HIDDEN else b"A" if terms.flags & ATTRIBUTED else b"Y",
            b"A",  # Agency.
            b"Y" if terms.flags & ISO else b"N",
            cross_code(terms),
            _with_length(self._options(terms, terms.min_size)),
        ]
        return b"".join(fields)

    def cancel(self, order: LoadOrder, due: i64) -> None:
        out = self._out
        self._start(b"UX", _CANCEL_ORDER_BYTES + len(self._bare_ending))
        write_u32_be(out, u32(order.next_id))
        write_u32_be(out, 0)
        out.write(self._bare_ending)
        self.note_cancel(order, due)

    def replace(self, order: LoadOrder, step: ReplaceStep, due: i64) -> None:
        out, options = self._out, self._options(order.terms, 0)
        self._start(b"UU", _REPLACE_ORDER_BYTES + 2 + len(options))
        write_u32_be(out, u32(order.next_id))
        write_u32_be(out, u32(self.tracker.replace_id(order, step.size, due)))
        write_u32_be(out, u32(step.size))
        write_i64_be(out, step.price)
        self._copy(self.encoded_terms(order.terms), 0, 2)  # The time in force and the display.
        out.append(ord("N"))
        self._ids.write(out, order.next_id)
        write_u16_be(out, u16(len(options)))
        out.write(options)

    def on_message(self, data: bytes, at: i64, size: i64) -> None:
        kind = i64(data[at])
        fixed = i64(_SIZES[kind])
        if size < fixed:
            raise BadFrame(f"an OUCH {chr(kind)} message is too short")
        if not fixed or _channel_in(data, at + fixed + 2, at + size) != self._channel:
            return
        after = at + (17 if kind == ord("U") else 13)  # A Replaced has the old UserRefNum first.
        user_ref = number_at(data, after - 4)
        if not self.logged_in:
            if kind == ord("Q"):
                self._first, self.logged_in = user_ref, True
                self.tracker.count_from(user_ref)
        elif kind == ord("Q") or user_ref < self._first:
            return
        elif kind == ord("J"):
            why = f"code {int(read_u16_be(data, after)):#04x}"
            self.tracker.ouch_rejected(user_ref, why, False)
        elif kind == ord("I"):
            self.tracker.ouch_rejected(user_ref, "cancel reject", True)
        elif (order := self.tracker.find(user_ref)) is not None:
            self.on_answer(order, kind, data, after, at + fixed)

    def _start(self, types: bytes, size: i64) -> None:
        """`types` has Soup's letter and the message's. `size` is the message's."""
        write_u16_be(self._out, u16(size + 1))
        self._out.write(types)

    def _copy(self, data: bytes, start: i64, end: i64) -> None:
        out = self._out
        for at in range(start, end):
            out.append(data[at])

    def _options(self, terms: OrderTerms, min_size: int) -> bytes:
        """Flash has no option. Routing is left out, as a fill does not say that it was away."""
        options = self._channel_option
        if terms.is_plain:
            return options
        if min_size:
            options += number_option(tags.MIN_QTY, min_size)
        if terms.peg is not Peg.NONE:
            options += option(tags.PRICE_TYPE, _PEG_CODES[terms.peg])
        if terms.flags & POST_ONLY:
            options += option(tags.POST_ONLY, b"P")
        if terms.flags & IMBALANCE_ONLY:
            options += option(tags.HANDLE_INST, b"I")
        return options


def _with_length(options: bytes) -> bytes:
    return len(options).to_bytes(2, "big") + options


def _channel_in(data: bytes, at: i64, end: i64) -> i64:
    """Each option is its length, its tag and its value."""
    while at + 2 < end:
        if data[at] == 2 and data[at + 1] == tags.USER_REF_IDX:
            return i64(data[at + 2])
        at += 1 + i64(data[at])
    return 0
