"""A worker's loop: it logs in, sends until the end, waits for answers and cancels what is left."""

import secrets
import select
import time
from contextlib import suppress
from multiprocessing.connection import Connection

from openbell.domain.times import MILLISECOND, SECOND
from openbell.errors import OpenbellError
from openbell.tools.load.connection import LoadConnection
from openbell.tools.load.core.counters import LoadCounters
from openbell.tools.load.core.fix import FixClient
from openbell.tools.load.core.native import NativeClient
from openbell.tools.load.core.order_tracker import LoadOrderTracker
from openbell.tools.load.core.ouch import OuchClient
from openbell.tools.load.core.ouch5 import Ouch5Client
from openbell.tools.load.core.pacer import Pacer
from openbell.tools.load.core.protocol_client import ProtocolClient
from openbell.tools.load.core.request_ids import KEY_BITS, RequestIds
from openbell.tools.load.core.schedule import SendSchedule
from openbell.tools.load.plan import ConnectionPlan, LoadPlan
from openbell.tools.load.worker_pool import WorkerReport
from openbell.tools.synthetic.profiles import PROFILES

REPORT_NS = 250 * MILLISECOND
GRACE_NS = 2 * SECOND  # After the end, for requests that were due before it.
STOP_PATIENCE_NS = 2 * SECOND  # The longest wait for an answer, once we are told to stop.


class LoadSender:
    def __init__(
        self, plan: LoadPlan, connection_plans: list[ConnectionPlan], parent: Connection
    ) -> None:
        self._parent = parent
        self._end = int(plan.seconds * SECOND)
        self._gap = SECOND * plan.connections / plan.rate
        self._patience = int(plan.patience * SECOND)
        self._start = self._report_at = self._processor_ns = 0
        self._sending = True
        self._stopping = False
        self._counters = LoadCounters()
        target = connection_plans[0].operator
        operator = NativeClient(self._new_tracker(plan))
        self._connections = [LoadConnection(target, operator)] if target else []
        self._schedules: list[SendSchedule] = []
        for each in connection_plans:
            connection = LoadConnection(each.target, self._new_client(plan, each))
            flow = PROFILES[plan.profile].flow(
                each.symbols,
                plan.seed + (each.number << 32),
                prefix=f"{each.number}-",
                plain=plan.protocol in ("ouch", "ouch5"),
                length=max(int(self._end / self._gap), 1),
                first=each.number == 0,
            )
            phase = each.number / plan.connections if plan.even else None
            schedule = SendSchedule(
                flow,
                self._gap,
                phase,
                self._end,
                connection.client,
                operator if target else None,
                moves_clock=each.number == 0,
            )
            self._connections.append(connection)
            self._schedules.append(schedule)
            self.keep_alive()
        self._trackers = [connection.client.tracker for connection in self._connections]
        self._by_fileno = {connection.fileno(): connection for connection in self._connections}
        self._readers = [*self._by_fileno, parent.fileno()]

    def keep_alive(self) -> None:
        for connection in self._connections:
            connection.keep_alive()

    def run(self, start: int) -> None:
        """`start` is on the monotonic clock, which all the processes share."""
        self._start, errors, unsent = start, [], 0
        self._processor_ns = time.process_time_ns()
        try:
            self._offer()
            unsent = sum(schedule.give_up(self._now()) for schedule in self._schedules)
            self._parent.send(self._report())
            self._sending = False
            # Even if some answers never came, the other orders should not stay on the book.
            lost = self._wait_for_answers(0)
            for schedule in self._schedules:
                schedule.clean_up()
            self._wait_for_answers(lost)
        except OpenbellError as error:
            errors.append(str(error))
        self._parent.send(self._last_report(unsent, errors))
        for connection in self._connections:
            with suppress(OpenbellError):
                connection.client.log_out()
                connection.flush()
            connection.close()

    def _offer(self) -> None:
        pacer = Pacer(self._schedules, self._gap / len(self._schedules), self._end)
        give_up_at = self._end + GRACE_NS
        while not self._stopping and (now := self._now()) < give_up_at:
            wake = pacer.send(now)
            pacer.count_lateness(self._now())
            if pacer.is_over:
                return
            self._poll(wake)

    def _wait_for_answers(self, given_up: int) -> int:
        """Waits until only `given_up` are owed, or none has come for the plan's `patience`.

        Returns how many are still owed.
        """
        owed, since = 0, self._now()
        while (unanswered := self._unanswered()) > given_up:
            now = self._now()
            if unanswered != owed:
                owed, since = unanswered, now
            if now - since > self._patience:
                break
            self._poll(now + REPORT_NS)
        return unanswered

    def _poll(self, until: int) -> None:
        """Sends what the clients have written, and waits for answers."""
        writers = []
        for connection in self._connections:
            connection.flush()
            if connection.client.is_socket_full:
                writers.append(connection.fileno())
        now = self._now()
        if now >= self._report_at:
            self._report_at = now - now % REPORT_NS + REPORT_NS
            self._parent.send(self._report())
            self.keep_alive()
            until = now
        # Of the calls that wait on sockets, only select can wait less than a millisecond.
        seconds = max(min(until, self._report_at) - now, 0) / SECOND
        readable, writable, _ = select.select(self._readers, writers, (), seconds)
        for fileno in readable:
            if fileno in self._by_fileno:
                self._by_fileno[fileno].read(self._start)
            else:
                self._parent.recv()
                self._stopping = True
                self._patience = min(self._patience, STOP_PATIENCE_NS)
        for fileno in writable:
            self._by_fileno[fileno].flush()

    def _report(self) -> WorkerReport:
        now = self._now()
        return WorkerReport(
            self._counters.take(),
            behind=int(sum(schedule.behind(now) for schedule in self._schedules) / self._gap),
            answered_at=max(each.answered_at for each in self._trackers),
            processor_ns=time.process_time_ns() - self._processor_ns,
            sending_ns=max(now, 0) if self._sending else 0,
        )

    def _last_report(self, unsent: int, errors: list[str]) -> WorkerReport:
        for tracker in self._trackers:
            for order in tracker.open_orders():
                if not (order.uncancellable or order.pending or errors):
                    tracker.mismatch(order.id, f"has {order.open:,} shares that we cannot cancel")
        counts = {
            "unsent": unsent,
            "skipped": sum(schedule.skipped for schedule in self._schedules),
            "unanswered": self._unanswered(),
            "open": sum(order.open for each in self._trackers for order in each.open_orders()),
        }
        return self._report()._replace(behind=0, errors=errors, final_counts=counts)

    def _unanswered(self) -> int:
        return sum(tracker.unanswered for tracker in self._trackers)

    def _now(self) -> int:
        return time.monotonic_ns() - self._start

    def _new_tracker(self, plan: LoadPlan) -> LoadOrderTracker:
        ids = RequestIds(secrets.randbits(KEY_BITS), random=plan.ids == "random")
        return LoadOrderTracker(ids, self._counters)

    def _new_client(self, plan: LoadPlan, connection: ConnectionPlan) -> ProtocolClient:
        tracker = self._new_tracker(plan)
        if plan.protocol == "fix":
            return FixClient(tracker, connection.comp_id, connection.fix_strict)
        if plan.protocol == "ouch5":
            return Ouch5Client(tracker, connection.channel)
        return OuchClient(tracker) if plan.protocol == "ouch" else NativeClient(tracker)
