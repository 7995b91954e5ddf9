"""One process's connections, from their logins to the cancelling of what they left."""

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
from openbell.tools.load.core.protocol_client import ProtocolClient
from openbell.tools.load.core.schedule import SendSchedule
from openbell.tools.load.plan import ConnectionPlan, LoadPlan
from openbell.tools.load.worker_report import WorkerReport, news_of
from openbell.tools.synthetic.profiles import PROFILES

NEWS_NS = 250 * MILLISECOND
PAUSE_NS = MILLISECOND // 4  # The least between sends, so that a high rate is not a busy spin.
GRACE_NS = 2 * SECOND  # After the end, for requests that were due before it.
HURRY_NS = 2 * SECOND  # Our patience once we have been told to stop.


class LoadSender:
    def __init__(self, plan: LoadPlan, seats: list[ConnectionPlan], parent: Connection) -> None:
        self._parent = parent
        self._end = int(plan.seconds * SECOND)
        self._gap = SECOND * plan.connections / plan.rate
        self._patience = int(plan.patience * SECOND)
        self._start = self._told_at = 0
        self._stopping = False
        self._tally = LoadCounters()
        door = seats[0].operator
        operator = NativeClient(self._blotter())
        self._operators = [LoadConnection(door, operator)] if door else []
        self._links = [*self._operators]
        self._traders: list[tuple[LoadConnection, SendSchedule]] = []
        for seat in seats:
            link = LoadConnection(seat.door, self._line(plan, seat))
            flow = PROFILES[plan.profile].flow(
                seat.symbols,
                plan.seed + (seat.number << 32),
                prefix=f"{seat.number}-",
                plain=plan.protocol == "ouch",
                length=max(int(self._end / self._gap), 1),
            )
            phase = seat.number / plan.connections if plan.even else None
            schedule = SendSchedule(
                flow,
                self._gap,
                phase,
                self._end,
                link.line,
                operator if door else None,
                moves_clock=seat.number == 0,
            )
            self._links.append(link)
            self._traders.append((link, schedule))
            self.keep_alive()

    def keep_alive(self) -> None:
        for link in self._links:
            link.keep_alive()

    def run(self, start: int) -> None:
        """`start` is on the monotonic clock, which all the processes share."""
        self._start, errors, unsent = start, [], 0
        try:
            self._offer()
            unsent = sum(schedule.give_up(self._now()) for _, schedule in self._traders)
            # Even if some answers never came, the other orders should not stay on the book.
            lost = self._wait_for_answers(0)
            for _, schedule in self._traders:
                schedule.clear_up()
            self._wait_for_answers(lost)
        except OpenbellError as error:
            errors.append(str(error))
        self._parent.send(self._last_news(unsent, errors))
        for link in self._links:
            with suppress(OpenbellError):
                link.line.log_out()
                link.flush()
            link.close()

    def _offer(self) -> None:
        live = self._traders
        while not self._stopping and (now := self._now()) < self._end + GRACE_NS:
            live = [(link, schedule) for link, schedule in live if not schedule.is_over()]
            if not live and now >= self._end:
                return
            held, wake = [], now + NEWS_NS if live else self._end
            for link, schedule in live:
                if schedule.is_waiting() or any(
                    each.is_full() for each in (link, *self._operators)
                ):
                    held.append(schedule)
                    continue
                sent_at = self._now()
                schedule.send_due(sent_at)
                link.flush()
                due = min(schedule.due, self._end)
                wake = min(wake, now if due <= sent_at else max(due, now + PAUSE_NS))
            self._listen(wake)
            for schedule in held:
                schedule.hold(self._now() - now)

    def _wait_for_answers(self, hopeless: int) -> int:
        """Returns how many are still owed, once none has come for as long as our patience."""
        owed, since = 0, self._now()
        while (waiting := sum(link.line.blotter.waiting for link in self._links)) > hopeless:
            now = self._now()
            if waiting != owed:
                owed, since = waiting, now
            if now - since > (min(self._patience, HURRY_NS) if self._stopping else self._patience):
                break
            self._listen(now + NEWS_NS)
        return waiting

    def _listen(self, until: int) -> None:
        now = self._now()
        if now - self._told_at >= NEWS_NS:
            self._told_at = now - now % NEWS_NS
            self._parent.send(self._news())
            self.keep_alive()
        for link in self._links:
            link.flush()
        readers: list[LoadConnection | Connection] = [*self._links, self._parent]
        writers = [link for link in self._links if link.unsent]
        # Of the calls that wait on sockets, only select can wait less than a millisecond.
        seconds = max(min(until, self._told_at + NEWS_NS) - self._now(), 0) / SECOND
        for ready in select.select(readers, writers, [], seconds)[0]:
            if isinstance(ready, LoadConnection):
                ready.read(self._start)
            else:
                self._parent.recv()
                self._stopping = True

    def _news(self) -> WorkerReport:
        news, now = news_of(self._tally), self._now()
        news.behind = int(sum(schedule.behind(now) for _, schedule in self._traders) / self._gap)
        news.answered_at = max(link.line.blotter.answered_at for link in self._links)
        self._tally = LoadCounters()
        for link in self._links:
            link.line.blotter.tally = self._tally
        return news

    def _last_news(self, unsent: int, errors: list[str]) -> WorkerReport:
        left = [ticket for link in self._links for ticket in link.line.blotter.leftovers()]
        for ticket in left:
            if not (ticket.locked or ticket.asks or errors):
                self._tally.fault(f"{ticket.name} has {ticket.open:,} shares that we cannot cancel")
        news = self._news()
        news.behind, news.errors, news.last = 0, errors, True
        news.counts |= {
            "unsent": unsent,
            "skipped": sum(schedule.skipped for _, schedule in self._traders),
            "unanswered": sum(link.line.blotter.waiting for link in self._links),
            "open": sum(ticket.open for ticket in left),
        }
        return news

    def _now(self) -> int:
        return time.monotonic_ns() - self._start

    def _blotter(self) -> LoadOrderTracker:
        """Six random characters keep its ids apart from those of any other connection or run."""
        letters = string.ascii_letters + string.digits
        blotter = LoadOrderTracker("".join(secrets.choice(letters) for _ in range(6)))
        blotter.tally = self._tally
        return blotter

    def _line(self, plan: LoadPlan, seat: ConnectionPlan) -> ProtocolClient:
        if plan.protocol == "fix":
            return FixClient(self._blotter(), seat.comp_id)
        return (OuchClient if plan.protocol == "ouch" else NativeClient)(self._blotter())
