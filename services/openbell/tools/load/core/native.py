"""The client's end of the native protocol."""

from collections import deque
from typing import Final, final

from openbell.domain.terms import HOME, Action, CancelReason, RejectReason
from openbell.protocols.native.frames import BadFrame, Deframer, framed, parse
from openbell.protocols.native.values import Fields
from openbell.tools.load.core.order_tracker import LoadOrder, LoadOrderTracker
from openbell.tools.load.core.protocol_client import ProtocolClient
from openbell.tools.synthetic.steps import DAY_ORDER, EnterStep, FlowStep, ReplaceStep, to_request
from openbell.wire.v1.orders_pb2 import ClientFrame, Login, Report, ServerFrame, Trade

_FRAME_REQUESTS: Final = 512
_MAX_FRAME_BYTES: Final = 64 << 20
_REASONS: Final = {reason.value: reason.name.lower() for reason in RejectReason}


@final
class NativeClient(ProtocolClient):
    """It also sends the operator's requests.

    Those get no report when they succeed. One counts as answered when the server's `journaled`
    number reaches it.
    """

    def __init__(self, tracker: LoadOrderTracker) -> None:
        super().__init__(tracker)
        self._deframer = Deframer(_MAX_FRAME_BYTES)
        self._requests: list[Fields] = []
        self._operations: deque[tuple[int, int]] = deque()  # Request number and due time.
        self._taken = 0
        self.journaled = 0
        self.clock = 0  # The latest exchange time that we have seen, or have moved it to.
        self.barrier = ""  # The id of one that is not yet answered.
        self.last_match = 0

    def written(self) -> int:
        """The latest request's number, which `journaled` reaches once it has taken effect."""
        return self._taken + len(self._requests)

    def take(self) -> bytes:
        requests, self._requests = self._requests, []
        self._taken += len(requests)
        for start in range(0, len(requests), _FRAME_REQUESTS):
            frame: Fields = {"requests": requests[start : start + _FRAME_REQUESTS]}
            self._out.append(framed(ClientFrame(**frame)))
        return super().take()

    def log_in(self, user: str, password: str) -> None:
        self._out.append(framed(ClientFrame(login=Login(user=user, password=password))))

    def enter(self, step: EnterStep, due: int) -> None:
        order = self.tracker.enter(step, due)
        request = to_request(step)
        request["order"]["id"] = order.id
        self._requests.append(request)

    def cancel(self, order: LoadOrder, due: int) -> None:
        self.tracker.add_pending(order, order.id, due, 0)
        self._requests.append({"cancel": {"id": order.id}})

    def replace(self, order: LoadOrder, step: ReplaceStep, due: int) -> None:
        self.tracker.add_pending(order, order.id, due, step.size)
        request = to_request(step)
        request["replace"]["id"] = order.id
        self._requests.append(request)

    def send_as_operator(self, step: FlowStep, due: int) -> None:
        tracker, request = self.tracker, to_request(step)
        if (fields := request.get("order")) is not None:
            # The tracker needs no price, and no terms for an order that is never replaced.
            id, side, size = fields["id"], fields["side"], fields["size"]
            order = tracker.enter(EnterStep(0, id, fields["symbol"], side, size, 0, DAY_ORDER), due)
            self._requests.append({"order": {**fields, "id": order.id}})
        elif "cancel" in request:
            self.cancel(tracker.by_flow_id[request["cancel"]["id"]], due)
        else:
            if "move_clock" in request:
                self.clock = max(self.clock, request["move_clock"]["time_ns"])
            elif "barrier" in request:
                self.barrier = tracker.new_id()
                request = {"barrier": {"id": self.barrier}}
            self._requests.append(request)
            self._operations.append((self.written(), due))
            tracker.unanswered += 1

    def read(self, data: bytes) -> None:
        self._deframer.feed(data)
        while (whole := self._deframer.next()) is not None:
            frame = parse(ServerFrame, whole)
            if frame.goodbye:
                raise BadFrame(frame.goodbye)
            self.logged_in = self.logged_in or frame.HasField("logged_in")
            for report in frame.reports:
                self._report(report)
            if frame.reports:
                self.clock = max(self.clock, frame.reports[-1].time_ns)
            self.journaled = frame.journaled or self.journaled
            self._confirm()

    def _confirm(self) -> None:
        tracker = self.tracker
        while self._operations and self._operations[0][0] <= self.journaled:
            tracker.unanswered -= 1
            tracker.time_answer(self._operations.popleft()[1])

    def _report(self, report: Report) -> None:
        tracker, kind = self.tracker, report.WhichOneof("kind")
        if kind == "trade":
            trade = report.trade
            self._fill(trade, trade.buy, trade.buy_open)
            self._fill(trade, trade.sell, trade.sell_open)
        elif kind == "accepted":
            accepted = report.accepted
            if (order := tracker.find(accepted.id)) is not None:
                tracker.accepted(order, accepted.size)
        elif kind == "cancelled":
            cancelled = report.cancelled
            if (order := tracker.find(cancelled.id)) is not None:
                if int(cancelled.reason) == CancelReason.USER and order.pending:
                    tracker.answer(order)
                tracker.cancelled(order, cancelled.size)
                tracker.check(order, "open", order.open, cancelled.open)
                tracker.retire_if_done(order)
        elif kind == "replaced":
            replaced = report.replaced
            if (order := tracker.find(replaced.id)) is not None:
                tracker.replaced(order, replaced.size, replaced.open)
        elif kind == "rejected":
            why = _REASONS.get(report.rejected.reason, "other")
            if self.barrier and report.rejected.id == self.barrier:
                self.barrier = ""
                tracker.counters.rejection(why)
            elif (order := tracker.find(report.rejected.id)) is not None:
                tracker.rejected(order, why)
                tracker.retire_if_done(order)
            elif self._operations and int(report.rejected.action) == Action.ADMIN:
                tracker.counters.rejection(why)
        elif kind == "settled" and report.settled.id == self.barrier:
            self.barrier = ""

    def _fill(self, trade: Trade, id: str, open: int) -> None:
        if (order := self.tracker.find(id)) is not None:
            self.last_match = trade.match
            self.tracker.filled(order, trade.size, 0, trade.venue != HOME)
            self.tracker.check(order, "open", order.open, open)
            self.tracker.retire_if_done(order)
