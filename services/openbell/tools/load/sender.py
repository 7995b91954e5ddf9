"""A worker's loop: it logs in, sends until the end, waits for answers and cancels what is left."""

import secrets
import select
import string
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
from openbell.tools.load.core.protocol_client import ProtocolClient
from openbell.tools.load.core.schedule import SendSchedule
from openbell.tools.load.plan import ConnectionPlan, LoadPlan
from openbell.tools.load.worker_pool import WorkerReport
from openbell.tools.synthetic.profiles import PROFILES

REPORT_NS = 250 * MILLISECOND
PAUSE_NS = MILLISECOND // 4  # The least between sends, so that a high rate is not a busy spin.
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
        self._start = self._reported_at = 0
        self._stopping = False
        self._counters = LoadCounters()
        target = connection_plans[0].operator
        operator = NativeClient(self._new_tracker())
        self._operators = [LoadConnection(target, operator)] if target else []
        self._connections = [*self._operators]
        self._schedules: dict[SendSchedule, LoadConnection] = {}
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
            self._schedules[schedule] = connection
            self.keep_alive()
        self._trackers = [connection.client.tracker for connection in self._connections]

    def keep_alive(self) -> None:
        for connection in self._connections:
            connection.keep_alive()

    def run(self, start: int) -> None:
        """`start` is on the monotonic clock, which all the processes share."""
        self._start, errors, unsent = start, [], 0
        try:
            self._offer()
            unsent = sum(schedule.give_up(self._now()) for schedule in self._schedules)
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
        live = list(self._schedules)
        while not self._stopping and (now := self._now()) < self._end + GRACE_NS:
            live = [schedule for schedule in live if not schedule.is_over()]
            if not live and now >= self._end:
                return
            blocked, wake = [], now + REPORT_NS if live else self._end
            for schedule in live:
                connection = self._schedules[schedule]
                needed = (connection, *self._operators)
                if schedule.is_waiting() or any(each.is_full() for each in needed):
                    blocked.append(schedule)
                    continue
                sent_at = self._now()
                schedule.send_due(sent_at)
                connection.flush()
                due = min(schedule.due, self._end)
                wake = min(wake, now if due <= sent_at else max(due, now + PAUSE_NS))
            self._poll(wake)
            for schedule in blocked:
                schedule.add_blocked_time(self._now() - now)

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
        now = self._now()
        if now - self._reported_at >= REPORT_NS:
            self._reported_at = now - now % REPORT_NS
            self._parent.send(self._report())
            self.keep_alive()
        for connection in self._connections:
            connection.flush()
        readers: list[LoadConnection | Connection] = [*self._connections, self._parent]
        writers = [connection for connection in self._connections if connection.unsent]
        # Of the calls that wait on sockets, only select can wait less than a millisecond.
        seconds = max(min(until, self._reported_at + REPORT_NS) - self._now(), 0) / SECOND
        for ready in select.select(readers, writers, [], seconds)[0]:
            if isinstance(ready, LoadConnection):
                ready.read(self._start)
            else:
                self._parent.recv()
                self._stopping = True
                self._patience = min(self._patience, STOP_PATIENCE_NS)

    def _report(self) -> WorkerReport:
        counters, self._counters, now = self._counters, LoadCounters(), self._now()
        for tracker in self._trackers:
            tracker.counters = self._counters
        behind = int(sum(schedule.behind(now) for schedule in self._schedules) / self._gap)
        return WorkerReport(counters, behind, max(each.answered_at for each in self._trackers))

    def _last_report(self, unsent: int, errors: list[str]) -> WorkerReport:
        left = [order for tracker in self._trackers for order in tracker.open_orders()]
        for order in left:
            if not (order.uncancellable or order.pending or errors):
                what = f"{order.id} has {order.open:,} shares that we cannot cancel"
                self._counters.mismatch(what)
        counts = {
            "unsent": unsent,
            "skipped": sum(schedule.skipped for schedule in self._schedules),
            "unanswered": self._unanswered(),
            "open": sum(order.open for order in left),
        }
        return self._report()._replace(behind=0, errors=errors, final_counts=counts)

    def _unanswered(self) -> int:
        return sum(tracker.unanswered for tracker in self._trackers)

    def _now(self) -> int:
        return time.monotonic_ns() - self._start

    def _new_tracker(self) -> LoadOrderTracker:
        """Six random characters keep its ids apart from those of any other connection or run."""
        letters = string.ascii_letters + string.digits
        return LoadOrderTracker("".join(secrets.choice(letters) for _ in range(6)), self._counters)

    def _new_client(self, plan: LoadPlan, connection: ConnectionPlan) -> ProtocolClient:
        if plan.protocol == "fix":
            return FixClient(self._new_tracker(), connection.comp_id)
        if plan.protocol == "ouch5":
            return Ouch5Client(self._new_tracker(), connection.channel)
        return (OuchClient if plan.protocol == "ouch" else NativeClient)(self._new_tracker())
