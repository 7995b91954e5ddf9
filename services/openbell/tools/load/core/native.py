"""The client's end of the native protocol. The numbers of its fields are orders.proto's."""

from collections import deque
from typing import Final, final

from librt.strings import BytesWriter, read_u32_be, write_u32_be
from mypy_extensions import i64, u32

from openbell.domain.orders import OrderTerms
from openbell.domain.terms import HOME, Action, CancelReason, RejectReason
from openbell.protocols.native.frames import BadFrame, framed
from openbell.protocols.native.values import Fields
from openbell.tools.load.core.decimals import write_price
from openbell.tools.load.core.order_tracker import LoadOrder, LoadOrderTracker
from openbell.tools.load.core.protobuf import (
    FieldReader,
    FlatMessage,
    end_field,
    start_field,
    write_text,
    write_varint,
)
from openbell.tools.load.core.protocol_client import ProtocolClient
from openbell.tools.load.core.request_ids import NOT_OURS
from openbell.tools.synthetic.steps import (
    DAY_ORDER,
    AwayQuoteStep,
    EnterStep,
    ReplaceStep,
    term_fields,
)
from openbell.wire.v1.orders_pb2 import ClientFrame, Login, NewOrder

_FRAME_REQUESTS: Final = 512
_MAX_FRAME_BYTES: Final = 64 << 20
_REASONS: Final = {reason.value: reason.name.lower() for reason in RejectReason}
_HOME: Final = HOME.encode()
_BY_USER: Final = int(CancelReason.USER)
_ADMIN: Final = int(Action.ADMIN)

# Of a ClientFrame, and of a Request.
_REQUESTS: Final = 2
_ORDER: Final = 1
_CANCEL: Final = 2
_REPLACE: Final = 3
_AWAY_QUOTE: Final = 7
# Of a ServerFrame.
_LOGGED_IN: Final = 1
_REPORTS: Final = 2
_JOURNALED: Final = 3
_GOODBYE: Final = 4
# Of a Report.
_TIME: Final = 2
_ACCEPTED: Final = 4
_TRADE: Final = 5
_CANCELLED: Final = 6
_REPLACED: Final = 7
_REJECTED: Final = 8
_SETTLED: Final = 11
# Of each of these kinds of request and report, but for a Trade and an AwayQuote.
_ID: Final = 1


@final
class NativeClient(ProtocolClient):
    """It also sends the operator's requests.

    Those get no report when they succeed. One counts as answered when the server's `journaled`
    number reaches it.
    """

    def __init__(self, tracker: LoadOrderTracker) -> None:
        super().__init__(tracker)
        self.written: i64 = 0  # The latest request's number.
        self.journaled: i64 = 0  # It reaches a request's number once that has taken effect.
        self.clock: i64 = 0  # The latest exchange time that we have seen, or have moved it to.
        self.barrier: i64 = 0  # The id of one that is not yet answered.
        self.last_match: i64 = 0
        self._frame = BytesWriter()
        self._framed: i64 = 0  # How many requests have gone into earlier frames.
        self._request_start: i64 = 0
        self._operations: deque[tuple[int, int]] = deque()  # Request number and due time.
        self._frame_fields, self._report_fields = FieldReader(), FieldReader()
        self._report = FlatMessage()

    def take(self) -> bytes:
        self._end_frame()
        return super().take()

    def log_in(self, user: str, password: str) -> None:
        self._out.write(framed(ClientFrame(login=Login(user=user, password=password))))

    def enter(self, step: EnterStep, due: i64) -> None:
        order, out = self.tracker.enter(step, due), self._frame
        start = self._start_request(_ORDER)
        self._write_id(order.id)
        write_text(out, 2, step.symbol)
        write_varint(out, 3, 1 if order.buys else 2)
        write_varint(out, 4, step.size)
        self._write_price(5, step.price)
        out.write(self.encoded_terms(step.terms))
        self._end_request(start)

    def encode_terms(self, terms: OrderTerms) -> bytes:
        return NewOrder(**term_fields(terms)).SerializeToString()

    def cancel(self, order: LoadOrder, due: i64) -> None:
        self.tracker.add_pending(order, order.id, due, 0)
        start = self._start_request(_CANCEL)
        self._write_id(order.id)
        self._end_request(start)

    def replace(self, order: LoadOrder, step: ReplaceStep, due: i64) -> None:
        self.tracker.add_pending(order, order.id, due, step.size)
        start = self._start_request(_REPLACE)
        self._write_id(order.id)
        write_varint(self._frame, 2, step.size)
        self._write_price(3, step.price)
        self._end_request(start)

    def quote(self, step: AwayQuoteStep, due: i64) -> None:
        start, out = self._start_request(_AWAY_QUOTE), self._frame
        write_text(out, 1, step.symbol)
        write_text(out, 2, step.venue)
        if step.bid:
            self._write_price(3, step.bid)
            write_varint(out, 4, step.size)
        if step.ask:
            self._write_price(5, step.ask)
            write_varint(out, 6, step.size)
        self._end_request(start)
        self._await_journal(due)

    def send_as_operator(self, request: Fields, due: i64) -> None:
        tracker = self.tracker
        if (fields := request.get("order")) is not None:
            # The tracker needs no price, and no terms for an order that is never replaced.
            id, side, size = fields["id"], fields["side"], fields["size"]
            order = tracker.enter(EnterStep(0, id, fields["symbol"], side, size, 0, DAY_ORDER), due)
            self._write_request({"order": {**fields, "id": self._ids.text(order.id)}})
        elif "cancel" in request:
            self.cancel(tracker.by_flow_id[request["cancel"]["id"]], due)
        else:
            if "move_clock" in request:
                self.clock = max(self.clock, i64(request["move_clock"]["time_ns"]))
            elif "barrier" in request:
                self.barrier = tracker.new_id()
                request = {"barrier": {"id": self._ids.text(self.barrier)}}
            self._write_request(request)
            self._await_journal(due)

    def read_messages(self, data: bytes) -> i64:
        at: i64 = 0
        end: i64 = len(data)
        while end - at >= 4:
            length = i64(read_u32_be(data, at))
            if length > _MAX_FRAME_BYTES:
                raise BadFrame(
                    f"a frame of {length:,} bytes is over the limit of {_MAX_FRAME_BYTES:,}"
                )
            if end - at - 4 < length:
                break
            at += 4 + length
            self._on_frame(data, at - length, at)
        return at

    def _start_request(self, kind: i64) -> i64:
        self._request_start = start_field(self._frame, _REQUESTS)
        return start_field(self._frame, kind)

    def _end_request(self, start: i64) -> None:
        end_field(self._frame, start)
        end_field(self._frame, self._request_start)
        self._count_request()

    def _write_request(self, request: Fields) -> None:
        frame: Fields = {"requests": [request]}
        self._frame.write(ClientFrame(**frame).SerializeToString())
        self._count_request()

    def _write_id(self, id: i64) -> None:
        start = start_field(self._frame, _ID)
        self._ids.write(self._frame, id)
        end_field(self._frame, start)

    def _write_price(self, field: i64, price: i64) -> None:
        if price:
            start = start_field(self._frame, field)
            write_price(self._frame, price)
            end_field(self._frame, start)

    def _count_request(self) -> None:
        self.written += 1
        if self.written - self._framed == _FRAME_REQUESTS:
            self._end_frame()

    def _end_frame(self) -> None:
        if self.written > self._framed:
            self._framed = self.written
            write_u32_be(self._out, u32(len(self._frame)))
            self._out.write(self._frame.getvalue())
            self._frame.truncate(0)

    def _await_journal(self, due: i64) -> None:
        self._operations.append((self.written, due))
        self.tracker.unanswered += 1

    def _on_frame(self, data: bytes, start: i64, end: i64) -> None:
        fields, tracker = self._frame_fields, self.tracker
        fields.open(start, end)
        while field := fields.next(data):
            if not fields.is_delimited:
                if field == _JOURNALED and fields.value:
                    self.journaled = fields.value
            elif field == _REPORTS:
                self._on_report(data, fields.value, fields.at)
            elif field == _LOGGED_IN:
                self.logged_in = True
            elif field == _GOODBYE and fields.at > fields.value:
                raise BadFrame(data[fields.value : fields.at].decode(errors="replace"))
        while self._operations and self._operations[0][0] <= self.journaled:
            tracker.unanswered -= 1
            tracker.time_answer(self._operations.popleft()[1])

    def _on_report(self, data: bytes, start: i64, end: i64) -> None:
        fields = self._report_fields
        fields.open(start, end)
        while field := fields.next(data):
            if not fields.is_delimited:
                if field == _TIME:
                    self.clock = max(self.clock, fields.value)
            elif _ACCEPTED <= field <= _REJECTED or field == _SETTLED:
                self._report.read(data, fields.value, fields.at)
                self._on_kind(field, self._report, data)

    def _on_kind(self, kind: i64, report: FlatMessage, data: bytes) -> None:
        if kind == _TRADE:
            self._fill(report, data, 6, 7)
            self._fill(report, data, 8, 9)
            return
        tracker, id = self.tracker, self._id_in(report, data, _ID)
        if kind == _REJECTED:
            self._on_rejected(id, report.number(2), _REASONS.get(report.number(3), "other"))
        elif kind == _SETTLED:
            if id == self.barrier:
                self.barrier = 0
        elif (order := tracker.find(id)) is None:
            return
        elif kind == _ACCEPTED:
            tracker.accepted(order, report.number(4))
        elif kind == _REPLACED:
            tracker.replaced(order, report.number(3), report.number(4))
        else:
            if report.number(4) == _BY_USER and order.pending is not None:
                tracker.answer(order)
            tracker.cancelled(order, report.number(2))
            tracker.check(order, "open", order.open, report.number(3))
            tracker.retire_if_done(order)

    def _on_rejected(self, id: i64, action: i64, why: str) -> None:
        tracker = self.tracker
        if id != NOT_OURS and id == self.barrier:
            self.barrier = 0
            tracker.counters.rejection(why)
        elif (order := tracker.find(id)) is not None:
            tracker.rejected(order, why)
            tracker.retire_if_done(order)
        elif self._operations and action == _ADMIN:
            tracker.counters.rejection(why)

    def _fill(self, trade: FlatMessage, data: bytes, id_field: i64, open_field: i64) -> None:
        tracker = self.tracker
        if (order := tracker.find(self._id_in(trade, data, id_field))) is not None:
            self.last_match = trade.number(1)
            is_away = data[trade.start(10) : trade.end(10)] != _HOME
            tracker.filled(order, trade.number(2), 0, is_away)
            tracker.check(order, "open", order.open, trade.number(open_field))
            tracker.retire_if_done(order)

    def _id_in(self, report: FlatMessage, data: bytes, field: i64) -> i64:
        return self._ids.number_at(data, report.start(field), report.end(field))
