"""The client's end of the native protocol."""

from collections import deque
from typing import Final, final

from openbell.domain.terms import HOME, Action, CancelReason, RejectReason
from openbell.protocols.native.frames import BadFrame, Deframer, framed, parse
from openbell.protocols.native.values import Fields
from openbell.tools.load.core.counters import note
from openbell.tools.load.core.order_tracker import UNTIMED, LoadOrder, LoadOrderTracker
from openbell.tools.load.core.protocol_client import ProtocolClient
from openbell.tools.synthetic.steps import EnterStep, FlowStep, ReplaceStep, to_request
from openbell.wire.v1.orders_pb2 import ClientFrame, Login, Report, ServerFrame, Trade

_FRAME_REQUESTS: Final = 512
_MAX_FRAME_BYTES: Final = 64 << 20
_REASONS: Final = {reason.value: reason.name.lower() for reason in RejectReason}


@final
class NativeClient(ProtocolClient):
    """An order's requests are answered by reports, and an operator's others by `journaled`."""

    def __init__(self, blotter: LoadOrderTracker) -> None:
        super().__init__(blotter)
        self._deframer = Deframer(_MAX_FRAME_BYTES)
        self._requests: list[Fields] = []
        self._operations: deque[tuple[int, int]] = deque()  # Each one's number, and due time.
        self._taken = 0
        self.journaled = 0
        self.clock = 0  # The exchange's, as last heard of or asked for.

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
        ticket = self.blotter.enter(step.id, step.symbol, step.side, step.size, due)
        request = to_request(step)
        request["order"]["id"] = ticket.name
        self._requests.append(request)

    def withdraw(self, ticket: LoadOrder, due: int) -> None:
        self.blotter.ask(ticket, ticket.name, due, 0)
        self._requests.append({"cancel": {"id": ticket.name}})

    def amend(self, ticket: LoadOrder, step: ReplaceStep, due: int) -> None:
        self.blotter.ask(ticket, ticket.name, due, step.size)
        request = to_request(step)
        request["replace"]["id"] = ticket.name
        self._requests.append(request)

    def operate(self, step: FlowStep, due: int) -> None:
        blotter, request = self.blotter, to_request(step)
        if (order := request.get("order")) is not None:
            ticket = blotter.enter(order["id"], order["symbol"], order["side"], order["size"], due)
            self._requests.append({"order": {**order, "id": ticket.name}})
        elif "cancel" in request:
            self.withdraw(blotter.by_id[request["cancel"]["id"]], due)
        else:
            if "move_clock" in request:
                self.clock = max(self.clock, request["move_clock"]["time_ns"])
            self._requests.append(request)
            self._operations.append((self.written(), due))
            blotter.waiting += 1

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
        blotter = self.blotter
        while self._operations and self._operations[0][0] <= self.journaled:
            blotter.waiting -= 1
            if (due := self._operations.popleft()[1]) != UNTIMED:
                blotter.answered_at = blotter.now
                blotter.tally.counts.answered += 1
                note(blotter.tally.latency, blotter.now - due, 1)

    def _report(self, report: Report) -> None:
        blotter, kind = self.blotter, report.WhichOneof("kind")
        if kind == "trade":
            trade = report.trade
            self._fill(trade, trade.buy, trade.buy_open)
            self._fill(trade, trade.sell, trade.sell_open)
        elif kind == "accepted":
            accepted = report.accepted
            if (ticket := blotter.find(accepted.id)) is not None:
                blotter.accepted(ticket, accepted.size)
        elif kind == "cancelled":
            cancelled = report.cancelled
            if (ticket := blotter.find(cancelled.id)) is not None:
                if int(cancelled.reason) == CancelReason.USER and ticket.asks:
                    blotter.answer(ticket)
                blotter.cancelled(ticket, cancelled.size)
                blotter.check(ticket, "open", ticket.open, cancelled.open)
                blotter.retire_if_done(ticket)
        elif kind == "replaced":
            replaced = report.replaced
            if (ticket := blotter.find(replaced.id)) is not None:
                blotter.replaced(ticket, replaced.size, replaced.open)
        elif kind == "rejected":
            why = _REASONS.get(report.rejected.reason, "other")
            if (ticket := blotter.find(report.rejected.id)) is not None:
                ticket.locked = ticket.locked or why == "too_late"
                blotter.rejected(ticket, why)
                blotter.retire_if_done(ticket)
            elif self._operations and int(report.rejected.action) == Action.ADMIN:
                blotter.tally.rejections[why] = blotter.tally.rejections.get(why, 0) + 1

    def _fill(self, trade: Trade, name: str, open: int) -> None:
        if (ticket := self.blotter.find(name)) is not None:
            self.blotter.filled(ticket, trade.size, 0, trade.venue != HOME)
            self.blotter.check(ticket, "open", ticket.open, open)
            self.blotter.retire_if_done(ticket)
