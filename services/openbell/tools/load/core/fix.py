"""The client's end of FIX 4.2: a session that starts at 1 and is never resumed.

For speed, it writes messages as strings, and searches an answer for just the tags that it needs.
"""

from typing import Final, final

from openbell.domain.orders import OrderTerms
from openbell.domain.prices import format_price
from openbell.domain.terms import ISO, POST_ONLY, SCAN, Peg, Side, Tif
from openbell.protocols.fix import constants as fix
from openbell.protocols.fix.constants import MsgType, OrdStatus
from openbell.protocols.native.frames import BadFrame
from openbell.protocols.native.values import price_text
from openbell.tools.load.core.order_tracker import LoadOrder, LoadOrderTracker
from openbell.tools.load.core.protocol_client import ProtocolClient
from openbell.tools.synthetic.steps import EnterStep, ReplaceStep

_BEGIN: Final = fix.BEGIN_STRING.encode()
_LONGEST_MESSAGE: Final = 1 << 16
_TRAILER: Final = len("\x0110=000\x01")
# The fields for each time in force. Of two codes for one, the first wins. Day is FIX's default.
_TIMES_IN_FORCE: Final = {
    **{tif: f"59={code}\x01" for code, tif in reversed(fix.TIMES_IN_FORCE.items())},
    **{tif: f"9355=X\x019770={code}\x01" for code, tif in fix.CROSSING_NETWORK_TIMES.items()},
    Tif.DAY: "",
}
_DISPLAY_CODES: Final = {flags: code for code, flags in fix.DISPLAYS.items() if flags}
_SELL_CODES: Final = {mark: code for code, mark in fix.SHORT_SALES.items()}
_PEG_CODES: Final = {peg: code for code, peg in fix.PEGS.items()}
_SELF_MATCH_CODES: Final = {mode: code for code, mode in reversed(fix.SELF_MATCH_MODES.items())}


@final
class FixClient(ProtocolClient):
    def __init__(self, tracker: LoadOrderTracker, comp_id: str) -> None:
        super().__init__(tracker)
        self._comp_id = comp_id
        self._user = ""
        self._utc = ""
        self._seq = 0

    def set_time(self, utc: str) -> None:
        self._utc = utc

    def log_in(self, user: str, password: str) -> None:
        self._user = user
        self._send(MsgType.LOGON, f"98=0\x01108=30\x01141=Y\x01554={password}\x01")

    def heartbeat(self) -> None:
        self._send(MsgType.HEARTBEAT, "")

    def log_out(self) -> None:
        self._send(MsgType.LOGOUT, "")

    def enter(self, step: EnterStep, due: int) -> None:
        order = self.tracker.enter(step, due)
        terms = step.terms
        if terms.is_plain and not terms.self_match:
            fields = _size_and_price(step.size, step.price)
        else:
            fields = _special_order(step.size, step.price, terms)
        fields += _TIMES_IN_FORCE[terms.tif]
        self._send(
            MsgType.NEW_ORDER, f"11={order.id}\x0121=1\x01{self._order_fields(order)}{fields}"
        )

    def cancel(self, order: LoadOrder, due: int) -> None:
        id = self.tracker.new_id()
        self.tracker.add_pending(order, id, due, 0)
        self._send(MsgType.CANCEL, f"11={id}\x0141={order.next_id}\x01{self._order_fields(order)}")

    def can_replace(self, order: LoadOrder) -> bool:
        """A FIX replace names the last accepted id, which is unknown while one is in flight."""
        return order.next_id == order.id

    def replace(self, order: LoadOrder, step: ReplaceStep, due: int) -> None:
        old, id = order.next_id, self.tracker.replace_id(order, step.size, due)
        post_only = "18=6\x01" if order.terms.flags & POST_ONLY else ""
        terms = _size_and_price(step.size, step.price) + post_only
        self._send(
            MsgType.REPLACE, f"11={id}\x0141={old}\x0121=1\x01{self._order_fields(order)}{terms}"
        )

    def read(self, data: bytes) -> None:
        text = (self._unread + data).decode("latin-1")
        at = 0
        while (end := text.find("\x0110=", at)) >= 0 and end + _TRAILER <= len(text):
            self._message(text[at : end + 1])
            at = end + _TRAILER
        if len(text) - at > _LONGEST_MESSAGE:
            raise BadFrame("it does not speak FIX")
        self._unread = text[at:].encode("latin-1")

    def _order_fields(self, order: LoadOrder) -> str:
        side = "1" if order.side is Side.BUY else _SELL_CODES[order.terms.short_sale]
        return f"55={order.symbol}\x0154={side}\x0160={self._utc}\x01"

    def _send(self, kind: str, fields: str) -> None:
        self._seq += 1
        body = (
            f"35={kind}\x0134={self._seq}\x0149={self._user}\x0152={self._utc}\x01"
            f"56={self._comp_id}\x01{fields}"
        ).encode()
        # The codec's `frame` does the same, but is not compiled, and would add a fifth to the time.
        data = b"8=%s\x019=%d\x01%s" % (_BEGIN, len(body), body)
        self._out.append(b"%s10=%03d\x01" % (data, sum(data) % 256))

    def _message(self, message: str) -> None:
        kind = _field(message, "\x0135=")
        if kind in (MsgType.EXECUTION_REPORT, MsgType.CANCEL_REJECT):
            if "\x01109=" in message:
                return  # A drop copy: it reports again what some connection was sent.
            if "\x0120=1\x01" in message:
                self.tracker.broken(_field(message, "\x0111="), _shares(message, "\x0132="))
                return
            order = self.tracker.find(_field(message, "\x0111="))
            if order is not None:
                self._report(order, message)
                self.tracker.retire_if_done(order)
        elif kind == MsgType.LOGON:
            self.logged_in = True
        elif kind == MsgType.TEST_REQUEST:
            self._send(MsgType.HEARTBEAT, "112=" + _field(message, "\x01112=") + "\x01")
        elif kind != MsgType.HEARTBEAT:
            raise BadFrame(_field(message, "\x0158=") or f"it sent a FIX message of type {kind!r}")

    def _report(self, order: LoadOrder, message: str) -> None:
        tracker, kind = self.tracker, _field(message, "\x01150=")
        if kind in ("", OrdStatus.REJECTED):  # A Cancel Reject has no ExecType.
            tracker.rejected(order, _field(message, "\x0158=").partition(":")[0])
            return
        open = _shares(message, "\x01151=")
        if kind == OrdStatus.NEW:
            tracker.accepted(order, open)
        elif kind == OrdStatus.REPLACED:
            tracker.replaced(order, _shares(message, "\x0138="), open)
        elif kind in (OrdStatus.PARTLY_FILLED, OrdStatus.FILLED):
            tracker.filled(order, _shares(message, "\x0132="), 0, "\x0130=" in message)
        else:
            if "\x0141=" in message:
                tracker.answer(order)
            order.size -= order.open - open
            tracker.cancelled(order, order.open - open)
        tracker.check(order, "open", order.open, open)
        tracker.check(order, "filled", order.filled, _shares(message, "\x0114="))


def _size_and_price(size: int, price: int) -> str:
    kind = f"40=2\x0144={format_price(price)}" if price else "40=1"
    return f"38={size}\x01{kind}\x01"


def _special_order(size: int, price: int, terms: OrderTerms) -> str:
    flags = terms.flags
    instructions = [code for code, flag in fix.INSTRUCTIONS.items() if flags & flag]
    kind = ("4" if price else "3") if terms.stop else ("2" if price else "1")
    if terms.peg is not Peg.NONE:
        kind = fix.PEGGED
        instructions.append(_PEG_CODES[terms.peg])
    fields = [
        (38, str(size)),
        (40, kind),
        (44, price_text(price)),
        (18, " ".join(instructions)),
        (76, "SCAN" if flags & SCAN else ""),
        (99, price_text(terms.stop)),
        (110, str(terms.min_size or "")),
        (111, str(terms.show or "")),
        (211, price_text(terms.offset)),
        (2964, _SELF_MATCH_CODES[terms.self_match] if terms.self_match else ""),
        (9140, _DISPLAY_CODES.get(flags & ~(ISO | POST_ONLY | SCAN), "")),
    ]
    return "".join([f"{tag}={value}\x01" for tag, value in fields if value])


def _field(message: str, start: str) -> str:
    at = message.find(start)
    return "" if at < 0 else message[at + len(start) : message.find("\x01", at + 1)]


def _shares(message: str, start: str) -> int:
    try:
        return int(_field(message, start))
    except ValueError:
        raise BadFrame(f"a report has no whole number in tag {start[1:-1]}") from None
