"""A follower's links, one to each shard, and their events in one order."""

from collections.abc import Collection
from typing import Final, final

from openbell.domain.commands import BeginClockMove
from openbell.domain.events import EngineEvent, StartOfDay
from openbell.domain.omitted import OmittedEvents
from openbell.domain.times import SECOND
from openbell.errors import InputError, OpenbellError
from openbell.infra.bus.division import EVERY_PART, Division, with_omitted
from openbell.infra.bus.first_revision import MissingShareCounts
from openbell.infra.bus.merger import EventBatch, MergedStartOfDay, MergeLog, Merger
from openbell.infra.bus.shard_link import ShardLink
from openbell.protocols.internal.columns import EVENTS
from openbell.protocols.native.frames import BadFrame, parse
from openbell.wire.v1.link_pb2 import Bundle, LinkFrame, Record, Selection

MAX_WAITING_BATCHES = 1024
MAX_WAITING_EVENTS = 100_000
MAX_WAITING_DAY_STARTS = 2
LAGGING_NS = 3 * SECOND
"""How long a shard's clock may hold up the others' start of day. It is longer than a sender takes
to resend, so that commands from before the shard went down still run on their own day."""

_BUNDLE_TAG: Final = LinkFrame(bundle=Bundle()).SerializeToString()[0]


@final
class EventSubscriber:
    def __init__(
        self,
        links: list[ShardLink],
        follows: Collection[type[EngineEvent]],
        log: MergeLog | None = None,
        start_of_day: int = 0,
        takes_runs: bool = False,
    ) -> None:
        """`start_of_day` is the time to begin at, if the links were given that day's records.

        With `takes_runs`, records that arrive together may make one event batch.
        """
        self.links = links
        self.live = False  # It has applied all that the last process did, on every shard.
        self._follows = frozenset({*follows, StartOfDay})
        self._passed = frozenset({*self._follows, OmittedEvents})
        self._kinds = set(EVENTS.kinds_of(self._follows))
        for link in links:
            link.urgent = EVENTS.kinds_of(self._follows)
            link.selection = Selection(takes_runs=takes_runs)
        self._takes_runs = takes_runs
        self._division: Division | None = None
        self._part = EVERY_PART
        self._counts_omitted = False
        self._merger = Merger(len(links), log)
        self._counters = [MissingShareCounts(self._follows) for _ in links]
        self._start_of_day = start_of_day
        self._started = False
        self._joined_at = [0] * len(links)  # By shard, the record that held its first batch.
        self._lagging_since: dict[tuple[int, int], int] = {}  # By shard and its incarnation.

    def follow_part(self, division: Division, part: int, counts_omitted: bool, now: int) -> None:
        """From the next record on, ask for only one gateway's part, or with EVERY_PART, for all.

        Some records come whole even so. A follower that `counts_omitted` gets those as they are,
        and an OmittedEvents for each gap in a part. Any other never hears of another part's orders.
        """
        if part != self._part and division.parts > 1:
            self._division, self._part, self._counts_omitted = division, part, counts_omitted
            selection = Selection(takes_runs=self._takes_runs)
            if part != EVERY_PART:
                selection.division, selection.part = division.id, part
            for link in self.links:
                link.select(selection, now)
            self._merger.on_new_selection()

    def has_room(self, shard: int) -> bool:
        """A shard with no room is not read, so its records wait in matching's journal instead."""
        waiting = len(self._merger.queues[shard])
        if not waiting:
            return True
        day_starts, events = self._merger.backlog(shard)
        return (
            waiting < MAX_WAITING_BATCHES
            and day_starts < MAX_WAITING_DAY_STARTS
            and events < MAX_WAITING_EVENTS
        )

    def is_drained(self) -> bool:
        return self._merger.is_drained()

    def receive(self, shard: int, data: bytes, now: int) -> None:
        if data and data[0] == _BUNDLE_TAG:
            for frame in parse(LinkFrame, data).bundle.frames:
                self._receive_one(shard, frame, now)
        else:
            self._receive_one(shard, data, now)
        if not self._started and all(link.start is not None for link in self.links):
            self._start()
        if len(self.links) > 1:
            self._advance_if_lagging(shard, now)

    def decode(self, events: bytes) -> list[EngineEvent]:
        """The events that it follows, of a record or a start of day."""
        decoded = _decode(events, self._follows)
        if self._division is None or self._part == EVERY_PART or self._counts_omitted:
            return decoded
        return self._division.without_other_orders(decoded, self._part)

    def take(self) -> list[EventBatch | MergedStartOfDay]:
        steps = self._merger.take()
        if not self.live and all(self._joined_at):
            self.live = self._merger.has_delivered(self._joined_at)
        return steps

    def _receive_one(self, shard: int, frame: bytes, now: int) -> None:
        record = self.links[shard].receive(frame, now)
        if record is None:
            return
        events = self._decode_run(record) if record.earlier else self._decode_record(record)
        if self._counters[shard].needed:
            self._counters[shard].complete(events)
        self._merger.add(shard, record, events)
        if not self._joined_at[shard] and self.links[shard].joined:
            self._joined_at[shard] = record.number

    def _decode_run(self, run: Record) -> list[EngineEvent]:
        events: list[EngineEvent] = []
        for frame in run.earlier_events:
            record = parse(LinkFrame, frame).delivery.record
            events += self._decode_record(record)
            if record.omitted_accounts:
                run.omitted_accounts.extend(record.omitted_accounts)
                run.omitted_reports.extend(record.omitted_reports)
        events += self._decode_record(run)
        return events

    def _decode_record(self, record: Record) -> list[EngineEvent]:
        if not (record.is_part and self._counts_omitted):
            return self.decode(record.events)
        # A gap's place is counted among all the part's events.
        events = with_omitted(_decode(record.events, None), record.omitted[:])
        if EVENTS.kinds_in(record.events) <= self._kinds:
            return events
        return [each for each in events if type(each) in self._passed]

    def _advance_if_lagging(self, shard: int, now: int) -> None:
        """Move this shard's clock on, if the other shards are waiting for it at a start of day.

        The gateway also brings the clocks together, but only once it and risk are live.
        """
        queues, link = self._merger.queues, self.links[shard]
        waiting = any(queues[:shard]) or any(queues[shard + 1 :])
        start_of_day = self._merger.awaited_start_of_day() if waiting else 0
        key = (shard, link.matching)
        is_waiting = link.outbox.unacknowledged_commands or link.awaits_answers
        if not link.joined or is_waiting or link.time >= start_of_day:
            self._lagging_since.pop(key, None)
        elif now - self._lagging_since.setdefault(key, now) >= LAGGING_NS:
            latest = max(start_of_day, *(each.time for each in self.links))
            link.submit([BeginClockMove("", latest)], now)

    def _start(self) -> None:
        self._started = True
        day_starts = []
        for link in self.links:
            assert link.start is not None
            if link.start.shards != len(self.links):
                raise InputError(
                    f"matching has {link.start.shards} shards, and the config {len(self.links)}"
                )
            # A record may hold several starts of day, and names only its last.
            asked_for = self._start_of_day and link.start.record == link.wanted
            day_starts.append(self._start_of_day if asked_for else link.start.start_of_day)
        self._merger.start_from(max(day_starts))


def _decode(events: bytes, only: Collection[type] | None) -> list[EngineEvent]:
    try:
        return EVENTS.decode(events, only) if events else []
    except BadFrame as error:
        raise OpenbellError(f"cannot read matching's events: {error}") from None
