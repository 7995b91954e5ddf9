"""The client's end of OUCH 5.0."""

from typing import Final, final

from openbell.domain.orders import OrderTerms
from openbell.domain.terms import ATTRIBUTED, HIDDEN, IMBALANCE_ONLY, ISO, POST_ONLY, Peg, Tif
from openbell.protocols.native.frames import BadFrame
from openbell.protocols.ouch.codes import MARKET_PRICE
from openbell.protocols.ouch.messages import SYMBOL_BYTES, padded
from openbell.protocols.ouch5 import messages
from openbell.protocols.ouch5 import options as tags
from openbell.protocols.ouch5.codes import PEGS
from openbell.protocols.ouch5.messages import NO_CL_ORD_ID
from openbell.protocols.ouch5.options import channel_option, number_in, number_option, option
from openbell.tools.load.core.order_tracker import LoadOrder, LoadOrderTracker
from openbell.tools.load.core.ouch import BaseOuchClient, cross_code, number_at, side_code
from openbell.tools.synthetic.steps import EnterStep, ReplaceStep

_PEG_CODES: Final = {peg: code for code, peg in PEGS.items()}
_SIZES: Final = {
    each.kind.decode(): each.size
    for each in (
        messages.ACCEPTED, messages.REPLACED, messages.CANCELLED, messages.AIQ_CANCELLED,
        messages.EXECUTED, messages.REJECTED, messages.CANCEL_PENDING, messages.CANCEL_REJECT,
        messages.ACCOUNT_QUERY_RESPONSE,
    )
}  # fmt: skip


@final
class Ouch5Client(BaseOuchClient):
    """Each of an account's connections has a `channel`, and so UserRefNums of its own.

    It is not logged in until an Account Query has told it where they start.
    """

    def __init__(self, tracker: LoadOrderTracker, channel: int) -> None:
        super().__init__(tracker)
        self._channel = channel
        self._channel_option = channel_option(channel)
        self._first = 0

    def on_login(self) -> None:
        layout = messages.ACCOUNT_QUERY
        self._out.append(layout.with_options(layout.pack(), self._channel_option))

    def enter(self, step: EnterStep, due: int) -> None:
        order, terms, layout = self.tracker.enter(step, due), step.terms, messages.ENTER_ORDER
        packet = layout.pack(
            int(order.id),
            side_code(step),
            step.size,
            padded(step.symbol, SYMBOL_BYTES),
            step.price or MARKET_PRICE,
            _time_in_force(terms),
            _display(terms),
            b"A",  # Agency.
            b"Y" if terms.flags & ISO else b"N",
            cross_code(terms),
            NO_CL_ORD_ID,
        )
        self._out.append(layout.with_options(packet, self._options(terms, terms.min_size)))

    def cancel(self, order: LoadOrder, due: int) -> None:
        packet = messages.CANCEL_ORDER.pack(int(order.next_id), 0)
        self._out.append(messages.CANCEL_ORDER.with_options(packet, self._channel_option))
        self.note_cancel(order, due)

    def replace(self, order: LoadOrder, step: ReplaceStep, due: int) -> None:
        old, terms, layout = int(order.next_id), order.terms, messages.REPLACE_ORDER
        new = int(self.tracker.replace_id(order, step.size, due))
        tif, display = _time_in_force(terms), _display(terms)
        packet = layout.pack(old, new, step.size, step.price, tif, display, b"N", NO_CL_ORD_ID)
        self._out.append(layout.with_options(packet, self._options(terms, 0)))

    def on_message(self, data: bytes, text: str, at: int, size: int) -> None:
        kind = text[at]
        fixed = _SIZES.get(kind, 0)
        if size < fixed:
            raise BadFrame(f"an OUCH {kind} message is too short")
        channel = _channel_of(data[at + fixed + 2 : at + size]) if size > fixed + 2 > 2 else 0
        if not fixed or channel != self._channel:
            return
        after = at + (17 if kind == "U" else 13)  # A Replaced has the old UserRefNum first.
        user_ref = number_at(data, after - 4, 4)
        if not self.logged_in:
            if kind == "Q":
                self._first, self.logged_in = user_ref, True
                self.tracker.count_from(user_ref)
        elif kind == "Q" or user_ref < self._first:
            return
        elif kind == "J":
            why = f"code {number_at(data, after, 2):#04x}"
            self.tracker.ouch_rejected(str(user_ref), why, False)
        elif kind == "I":
            self.tracker.ouch_rejected(str(user_ref), "cancel reject", True)
        elif (order := self.tracker.find(str(user_ref))) is not None:
            self.on_answer(order, kind, data, after, at + fixed)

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


def _time_in_force(terms: OrderTerms) -> bytes:
    return b"0" if terms.tif is Tif.DAY else b"3" if terms.tif is Tif.IOC else b"5"


def _display(terms: OrderTerms) -> bytes:
    return b"N" if terms.flags & HIDDEN else b"A" if terms.flags & ATTRIBUTED else b"Y"


def _channel_of(data: bytes) -> int:
    options: dict[int, bytes] = {}
    tags.read_options(data, options)
    return number_in(options, tags.USER_REF_IDX)
