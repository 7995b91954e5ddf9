"""A follower's link to one shard. It gets each record once and in order, and sends commands."""

from collections.abc import Callable

from openbell.domain.commands import Command
from openbell.domain.times import MILLISECOND
from openbell.errors import OpenbellError
from openbell.infra.bus.chain import REPAIR_ADVICE, RecordId
from openbell.infra.bus.outbox import Outbox
from openbell.infra.bus.publisher import WINDOW_BYTES, WINDOW_RECORDS
from openbell.infra.bus.sequence_tracker import SequenceTracker
from openbell.protocols.internal.columns import COMMANDS
from openbell.protocols.native.frames import BadFrame, parse
from openbell.wire.v1.link_pb2 import (
    Delivery,
    LinkFrame,
    Position,
    Record,
    Selection,
    ShardAnswer,
    ShardQuery,
    Start,
)

HEARTBEAT_NS = 100 * MILLISECOND
MAX_HEARTBEAT_TURNS = 5
SILENCE_NS = 5000 * MILLISECOND
BATCH_COMMANDS = 1024
REPLACED_NS = 10_000 * MILLISECOND
"""With a standby, an older journal may only be a primary's that does not know it is replaced. So
it is a loss only once nothing else has been heard for this long."""


class ShardLink:
    """It first catches up with the journal, and then *joins* by sending an empty batch.

    When that batch comes back in a record, three things are known: the path to matching works,
    matching takes no more from any earlier process of this service, and all that they sent has
    been seen.

    It raises at any sign that matching has lost a record that this service has seen, even before a
    restart.
    """

    def __init__(
        self,
        name: str,
        incarnation: int,
        to_matching: Callable[[bytes], None],
        commands_to: Callable[[bytes], None],
        shard: int = 0,
        wanted: int = 0,
    ) -> None:
        """It begins at the record `wanted` if matching has it, or with 0, at today's first."""
        self.outbox = Outbox(name, incarnation, commands_to, shard)
        self.on_answer: Callable[[int, ShardAnswer], None] = lambda shard, answer: None
        self.start: Start | None = None
        self.urgent = b""  # The kinds of event that matching should send at once.
        self.selection: Selection | None = None
        self._selected_at = 0  # The value of `rewinds` when that last changed.
        self.time = 0  # Matching's clock.
        self.wanted = wanted
        self.journaled = SequenceTracker()
        self.position = 0  # The last record received.
        self.head = 0  # Matching's last record.
        self.awaits_answers = False  # Whether a journaled command may be unfinished.
        self.rewinds = 0  # Times that it has asked for records again.
        self.seen_before = RecordId()  # The last that an earlier process of this service saw.
        self._hash = b""  # Of the record at `position`, once there has been one.
        self._record_epoch = 0
        self.epoch = 0  # The highest heard of.
        self._shard = shard
        self._name = name
        self._to_matching = to_matching
        self._caught_up_at: int | None = None
        self._joining = False
        self.journal = 0  # The journal's id.
        self.matching = 0  # The incarnation of matching's process.
        self.heard_at = 0
        self.has_standby = False
        self._older_since = 0
        self._reported_at = -HEARTBEAT_NS
        self._reported_position = 0
        self._unreported_bytes = 0
        self._turns = 1

    def take_turns(self, links: int) -> None:
        """While all is well, so many links send their heartbeats in turn, and not each its own."""
        self._turns = min(links, MAX_HEARTBEAT_TURNS)

    @property
    def joined(self) -> bool:
        return self.outbox.acknowledged > 0

    def last_seen(self) -> RecordId:
        return RecordId(self.journal, self.position, self._record_epoch, self._hash)

    def is_up(self, now: int) -> bool:
        return self.joined and now - self.heard_at < SILENCE_NS

    def submit(self, commands: list[Command], now: int) -> int:
        """Returns the sequence number of the last batch that they went in."""
        seq = 0
        for start in range(0, len(commands), BATCH_COMMANDS):
            batch = commands[start : start + BATCH_COMMANDS]
            seq = self.outbox.push(COMMANDS.encode(batch), len(batch), now)
        return seq

    def select(self, selection: Selection, now: int) -> None:
        """Every record that it receives from now on is as selected. It asks for them again."""
        self.selection = selection
        if self.start is not None:
            self._selected_at = self.rewinds = self.rewinds + 1
            self._report_position(now)

    def ask(self, query: ShardQuery) -> None:
        """Straight to matching. It or its answer may be lost."""
        self._to_matching(LinkFrame(query=query).SerializeToString())

    def receive(self, data: bytes, now: int) -> Record | None:
        """The next record, or run of records, if this frame holds it."""
        frame = parse(LinkFrame, data)
        if not frame.HasField("delivery"):
            if frame.HasField("answer"):
                self.on_answer(self._shard, frame.answer)
                return None
            raise BadFrame("expected a delivery from matching")
        delivery = frame.delivery
        if self.has_standby and self._may_be_replaced(delivery, now):
            return None
        self._check_delivery(delivery, now)
        if self.start is None:
            if delivery.HasField("start"):
                self._begin(delivery.start, now)
            return None
        if delivery.rewind < self._selected_at:
            return None
        record = delivery.record
        if record.number - record.earlier != self.position + 1:
            # Frames sent before our last request show the same gap, so they are ignored.
            if delivery.sent > self.position and delivery.rewind == self.rewinds:
                self.rewinds += 1
                self._report_position(now)
            return None
        self._check_same(self.position, record.previous)
        self._check_same(record.number, record.hash)
        self.position = record.number
        self._hash, self._record_epoch = record.hash, record.epoch
        self._unreported_bytes += len(data)
        for batch in record.batches:
            self.journaled.take(batch)
            if self._joining and batch.sender == self._name:
                self.outbox.acknowledge(batch, now)
        if record.HasField("progress"):
            self._on_progress(record, now)
        elif record.start_of_day:
            self._report_position(now)  # A clock that is moving through days waits for it.
        return record

    def poll(self, now: int) -> None:
        if (
            (now - self._reported_at >= HEARTBEAT_NS and self._has_turn(now))
            or self.position - self._reported_position >= WINDOW_RECORDS // 4
            or self._unreported_bytes >= WINDOW_BYTES // 4
        ):
            self._report_position(now)
        caught_up = self._caught_up_at is not None and self.position >= self._caught_up_at
        if caught_up and not self._joining:
            self._joining = True
            # Higher than the last one even if this machine's clock has gone back.
            known = self.journaled.incarnation(self._name)
            self.outbox.incarnation = max(self.outbox.incarnation, known + 1)
            self.outbox.push(b"", 0, now)
        self.outbox.resend_if_due(now)

    def _has_turn(self, now: int) -> bool:
        round_ns, offset = self._turns * HEARTBEAT_NS, self._shard * HEARTBEAT_NS
        if self._turns == 1 or not self.joined or now - self.heard_at > round_ns + HEARTBEAT_NS:
            return True
        return (now + offset) // round_ns > (self._reported_at + offset) // round_ns

    def _on_progress(self, record: Record, now: int) -> None:
        """A long command is under way. To join, a batch must be answered, and not only taken."""
        self.awaits_answers = not record.progress.answered
        for batch in record.progress.taken:
            self.journaled.take(batch)
            if self.joined and batch.sender == self._name:
                self.outbox.acknowledge(batch, now)
        self._report_position(now)  # The next slice waits for it.

    def _begin(self, start: Start, now: int) -> None:
        self.start = start
        self.position = start.record - 1
        self._caught_up_at = self.head
        for batch in start.cursors:
            self.journaled.take(batch)
        self._report_position(now)

    def _may_be_replaced(self, delivery: Delivery, now: int) -> bool:
        before = self.seen_before
        if delivery.epoch >= max(self.epoch, before.epoch) and delivery.head >= before.number:
            self._older_since = 0
            return False
        self._older_since = self._older_since or now
        return now - self._older_since < REPLACED_NS

    def _check_delivery(self, delivery: Delivery, now: int) -> None:
        before = self.seen_before
        self.journal = self.journal or before.journal or delivery.journal
        if delivery.journal != self.journal:
            raise self._loss("it has another journal than the one that this service followed")
        if delivery.trimmed:
            raise OpenbellError(
                f"matching cannot read the records that this service needs: {delivery.unreadable}"
                if delivery.unreadable
                else "this service fell so far behind that its records have been trimmed"
            )
        # A late frame's `head` may be below our `position`. But its `sent` is never below the
        # position that we had reported, so that is what shows a shorter journal.
        if (seen := max(delivery.sent, before.number)) > delivery.head:
            raise self._loss(f"it ends at record {delivery.head}, and this service has seen {seen}")
        # A lower epoch is no sign of loss in a late frame from a matching process that has died.
        epoch = self.epoch if delivery.incarnation > self.matching else 0
        if delivery.epoch < (epoch := max(epoch, before.epoch)):
            raise self._loss(f"it is at epoch {delivery.epoch}, and this service has seen {epoch}")
        self._check_same(delivery.head, delivery.head_hash)
        if delivery.incarnation != self.matching and delivery.epoch >= self.epoch:
            self.matching, self.epoch = delivery.incarnation, delivery.epoch
            self.outbox.resend(now)
        self.head, self.time = delivery.head, delivery.time
        self.heard_at = now

    def _check_same(self, number: int, digest: bytes) -> None:
        """Raises if we have seen this record with another hash. An earlier release sends none."""
        before = self.seen_before
        if digest and (
            (number == self.position and self._hash not in (b"", digest))
            or (number == before.number and before.hash != digest)
        ):
            raise self._loss(f"its record {number} is not the one that this service has seen")

    def _loss(self, sign: str) -> OpenbellError:
        """The error for a sign that matching has lost records."""
        return OpenbellError(
            f"matching's shard {self._shard} has come back with another journal, or an older copy: "
            f"{sign}. What was acknowledged may be lost. {REPAIR_ADVICE}"
        )

    def _report_position(self, now: int) -> None:
        self._reported_at = now
        self._reported_position = self.position
        self._unreported_bytes = 0
        position = Position(
            follower=self._name,
            incarnation=self.outbox.incarnation,
            record=self.wanted if self.start is None else self.position,
            urgent=self.urgent,
            selection=self.selection,
            starting=self.start is None,
            rewind=self.rewinds,
        )
        self._to_matching(LinkFrame(position=position).SerializeToString())
