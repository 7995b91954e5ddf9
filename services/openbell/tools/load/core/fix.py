"""The client's end of FIX 4.2: a session that starts at 1 and is never resumed."""

from typing import Final, final

from librt.strings import BytesWriter
from mypy_extensions import i64

from openbell.domain.orders import OrderTerms
from openbell.domain.terms import ISO, POST_ONLY, SCAN, Peg, Tif
from openbell.protocols.fix import constants as fix
from openbell.protocols.native.frames import BadFrame
from openbell.protocols.native.values import price_text
from openbell.tools.load.core.decimals import write_number, write_price, write_three_digits
from openbell.tools.load.core.fix_fields import SOH, FixFields
from openbell.tools.load.core.order_tracker import LoadOrder, LoadOrderTracker
from openbell.tools.load.core.protocol_client import ProtocolClient
from openbell.tools.synthetic.steps import EnterStep, ReplaceStep

_BEGIN: Final = f"8={fix.BEGIN_STRING}\x019=".encode()
_LONGEST_MESSAGE: Final = 1 << 16
# The fields for each time in force. Of two codes for one, the first wins. Day is FIX's default.
_TIMES_IN_FORCE: Final = {
    **{tif: f"59={code}\x01" for code, tif in reversed(fix.TIMES_IN_FORCE.items())},
    **{tif: f"9355=X\x019770={code}\x01" for code, tif in fix.CROSSING_NETWORK_TIMES.items()},
    Tif.DAY: "",
}
_DISPLAY_CODES: Final = {flags: code for code, flags in fix.DISPLAYS.items() if flags}
_SELL_CODES: Final = {mark: code.encode() for code, mark in fix.SHORT_SALES.items()}
_PEG_CODES: Final = {peg: code for code, peg in fix.PEGS.items()}
_SELF_MATCH_CODES: Final = {mode: code for code, mode in reversed(fix.SELF_MATCH_MODES.items())}


@final
class FixClient(ProtocolClient):
    """A cancel or a replace names the order's latest id, even if that is not yet accepted.

    If that one is rejected, so is a `strict` account's replace. Such an account waits instead.
    """

    def __init__(self, tracker: LoadOrderTracker, comp_id: str, strict: bool = False) -> None:
        super().__init__(tracker)
        self.chains_replaces = not strict
        self._comp_id = comp_id
        self._user = ""
        self._utc = ""
        self._header = b""  # What follows the sequence number.
        self._transact_time = b""
        self._seq: i64 = 0
        self._body = BytesWriter()
        self._fields = FixFields()

    def set_time(self, utc: str) -> None:
        self._utc = utc
        self._header = f"\x0149={self._user}\x0152={utc}\x0156={self._comp_id}\x01".encode()
        self._transact_time = f"\x0160={utc}\x01".encode()

    def log_in(self, user: str, password: str) -> None:
        self._user = user
        self.set_time(self._utc)
        self._send("A", f"98=0\x01108=30\x01141=Y\x01554={password}\x01")

    def heartbeat(self) -> None:
        self._send("0", "")

    def log_out(self) -> None:
        self._send("5", "")

    def enter(self, step: EnterStep, due: i64) -> None:
        order, terms = self.tracker.enter(step, due), step.terms
        self._start_request(b"35=D\x0134=", order.id)
        self._body.write(b"\x0121=1\x0155=")
        self._write_symbol_side_and_time(order)
        self._write_size_and_price(step.size, _order_type(terms, step.price), step.price)
        self._body.write(self.encoded_terms(terms))
        self._finish()

    def encode_terms(self, terms: OrderTerms) -> bytes:
        flags = terms.flags
        instructions = [code for code, flag in fix.INSTRUCTIONS.items() if flags & flag]
        if terms.peg is not Peg.NONE:
            instructions.append(_PEG_CODES[terms.peg])
        fields = [
            (18, " ".join(instructions)),
            (76, "SCAN" if flags & SCAN else ""),
            (99, price_text(terms.stop)),
            (110, str(terms.min_size or "")),
            (111, str(terms.show or "")),
            (211, price_text(terms.offset)),
            (2964, _SELF_MATCH_CODES[terms.self_match] if terms.self_match else ""),
            (9140, _DISPLAY_CODES.get(flags & ~(ISO | POST_ONLY | SCAN), "")),
        ]
        given = "".join([f"{tag}={value}\x01" for tag, value in fields if value])
        return (given + _TIMES_IN_FORCE[terms.tif]).encode()

    def cancel(self, order: LoadOrder, due: i64) -> None:
        id = self.tracker.new_id()
        self.tracker.add_pending(order, id, due, 0)
        self._start_request(b"35=F\x0134=", id)
        self._write_original(order.next_id)
        self._body.write(b"\x0155=")
        self._write_symbol_side_and_time(order)
        self._finish()

    def replace(self, order: LoadOrder, step: ReplaceStep, due: i64) -> None:
        old = order.next_id
        self._start_request(b"35=G\x0134=", self.tracker.replace_id(order, step.size, due))
        self._write_original(old)
        self._body.write(b"\x0121=1\x0155=")
        self._write_symbol_side_and_time(order)
        self._write_size_and_price(step.size, b"2" if step.price else b"1", step.price)
        if order.terms.flags & POST_ONLY:
            self._body.write(b"18=6\x01")
        self._finish()

    def read_messages(self, data: bytes) -> i64:
        at: i64 = 0
        while end := self._fields.read(data, at):
            self._on_message(self._fields, data)
            at = end
        if len(data) - at > _LONGEST_MESSAGE:
            raise BadFrame("it does not speak FIX")
        return at

    def _send(self, kind: str, fields: str) -> None:
        self._start(f"35={kind}\x0134=".encode())
        self._body.write(fields.encode())
        self._finish()

    def _start(self, up_to_seq: bytes) -> None:
        self._seq += 1
        self._body.write(up_to_seq)
        write_number(self._body, self._seq)
        self._body.write(self._header)

    def _start_request(self, up_to_seq: bytes, id: i64) -> None:
        self._start(up_to_seq)
        self._body.write(b"11=")
        self._ids.write(self._body, id)

    def _write_original(self, id: i64) -> None:
        self._body.write(b"\x0141=")
        self._ids.write(self._body, id)

    def _write_symbol_side_and_time(self, order: LoadOrder) -> None:
        body = self._body
        body.write(order.symbol.encode())
        body.write(b"\x0154=")
        body.write(b"1" if order.buys else _SELL_CODES[order.terms.short_sale])
        body.write(self._transact_time)

    def _write_size_and_price(self, size: i64, order_type: bytes, price: i64) -> None:
        body = self._body
        body.write(b"38=")
        write_number(body, size)
        body.write(b"\x0140=")
        body.write(order_type)
        if price:
            body.write(b"\x0144=")
            write_price(body, price)
        body.append(SOH)

    def _finish(self) -> None:
        """Sends the body, between its length and the checksum."""
        out, body = self._out, self._body.getvalue()
        self._body.truncate(0)
        start: i64 = len(out)
        out.write(_BEGIN)
        write_number(out, len(body))
        out.append(SOH)
        out.write(body)
        total: i64 = 0
        for at in range(start, i64(len(out))):
            total += i64(out[at])
        out.write(b"10=")
        write_three_digits(out, total & 255)
        out.append(SOH)

    def _on_message(self, fields: FixFields, data: bytes) -> None:
        kind = fields.letter(data, 35)
        if kind == ord("8") or kind == ord("9"):  # An Execution Report, or a Cancel Reject.
            if fields.has(109):
                return  # A drop copy: it reports again what some connection was sent.
            id = self._ids.number_at(data, fields.start(11), fields.end(11))
            if fields.letter(data, 20) == ord("1"):
                self.tracker.broken(id, fields.shares(data, 32))
            elif (order := self.tracker.find(id)) is not None:
                self._on_report(order, fields, data)
                self.tracker.retire_if_done(order)
        elif kind == ord("A"):
            self.logged_in = True
        elif kind == ord("1"):  # A Test Request.
            self._send("0", f"112={fields.text(data, 112)}\x01")
        elif kind != ord("0"):
            unknown = f"it sent a FIX message of type {fields.text(data, 35)!r}"
            raise BadFrame(fields.text(data, 58) or unknown)

    def _on_report(self, order: LoadOrder, fields: FixFields, data: bytes) -> None:
        tracker, kind = self.tracker, fields.letter(data, 150)
        if not fields.has(150) or kind == ord("8"):  # A Cancel Reject has no ExecType.
            tracker.rejected(order, fields.text(data, 58).partition(":")[0])
            return
        open = fields.shares(data, 151)
        if kind == ord("0"):  # New.
            tracker.accepted(order, open)
        elif kind == ord("5"):  # Replaced.
            tracker.replaced(order, fields.shares(data, 38), open)
        elif kind == ord("1") or kind == ord("2"):  # Filled, in part or whole.
            tracker.filled(order, fields.shares(data, 32), 0, fields.has(30))
        else:
            if fields.has(41):
                tracker.answer(order)
            order.size -= order.open - open
            tracker.cancelled(order, order.open - open)
        tracker.check(order, "open", order.open, open)
        tracker.check(order, "filled", order.filled, fields.shares(data, 14))


def _order_type(terms: OrderTerms, price: i64) -> bytes:
    if not terms.is_plain:
        if terms.peg is not Peg.NONE:
            return fix.PEGGED.encode()
        if terms.stop:
            return b"4" if price else b"3"
    return b"2" if price else b"1"
