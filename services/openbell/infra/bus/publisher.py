"""Matching's end of the event links. Each follower reads the journal at its own pace.

Waking a follower costs more than a small record does, so one that nobody waits for is sent several
records at a time. A follower that is behind is sent a little in each turn, so that trading goes on.
"""

from collections import deque
from collections.abc import Callable, Iterator
from typing import Any, Final, final

from openbell.domain import events
from openbell.domain.shards import instance_name
from openbell.domain.times import SECOND
from openbell.errors import OpenbellError
from openbell.infra.bus.chain import RecordId
from openbell.infra.bus.division import EVERY_PART, EventDivider
from openbell.infra.bus.follower_link import FollowerLink
from openbell.infra.bus.outgoing_record import OutgoingRecord, RecordPieces
from openbell.infra.bus.sequence_tracker import SequenceTracker
from openbell.wire.v1.link_pb2 import Bundle, LinkFrame, Position, Record, Start

# The most that is sent to a follower before it confirms any.
WINDOW_RECORDS = 512
WINDOW_BYTES = 8 << 20
# Kept in memory. Older records are read from the journal.
RECENT_RECORDS = 4096
RECENT_BYTES = 16 << 20
# The most that is read for a follower in one step. A larger record is a step of its own.
STEP_RECORDS = 64
STEP_BYTES = 256 << 10
IDLE_RECORDS: Final = 32
"""Records with no event for a follower are held back until this many wait, or it next reports."""
FORGET_NS: Final = 30 * SECOND
MAX_FOLLOWERS: Final = 256

FULL_BATCH_BYTES = 16 << 10
HELD_RECORDS: Final = 8
"""A gateway that sends full batches has a backlog, and waking it for each of the other gateways'
records would slow it further. So while matching has a backlog too, their order flow waits for the
record with the gateway's next batch, or until there are this many."""


@final
class Publisher:
    def __init__(
        self,
        head: RecordId,
        incarnation: int,
        read_from: Callable[[int], Iterator[Record]],
        send: Callable[[bytes, bytes], None],
        start: Callable[[int], Start],
        divider: EventDivider | None = None,
    ) -> None:
        """The epoch in `head` is the one that this process writes.

        `read_from` gives the records after a number, and may begin with some earlier ones.
        """
        self.on_unreadable: Callable[[str, str], None] = lambda follower, cause: None
        self.sequences = SequenceTracker()  # Of the batches that have been journaled.
        self.time = 0
        self._start = start
        self._head: int = head.number
        self._head_hash: bytes = head.hash
        self._identity = {"journal": head.journal, "incarnation": incarnation, "epoch": head.epoch}
        self._read_from = read_from
        self._send = send
        self._divider = divider
        self._homes = {
            instance_name(service, part): part
            for service in ("gateway", "risk")
            for part in range(divider.division.parts if divider else 0)
        }
        self._followers: dict[bytes, FollowerLink] = {}
        self._recent: deque[OutgoingRecord] = deque()
        self._recent_bytes = 0

    def set_writer(self, incarnation: int, epoch: int) -> None:
        """For a standby that takes over, before it has any follower."""
        self._identity |= {"incarnation": incarnation, "epoch": epoch}

    def publish(self, record: Record, made: list[events.EngineEvent]) -> None:
        """Only for a record that is already on disk. `made` are its events. Call `poll` soon."""
        self._head, self._head_hash = record.number, record.hash
        is_full: dict[str, bool] = {}  # Each sender's last batch.
        for batch in record.batches:
            self.sequences.take(batch)
            is_full[batch.sender] = len(batch.commands) >= FULL_BATCH_BYTES
        parts = [] if self._divider is None else self._divider.divide(made)
        outgoing = OutgoingRecord(record, parts, self._homes)
        self._recent.append(outgoing)
        self._recent_bytes += outgoing.size
        # Whoever sent the commands has a client waiting, and goes first. During a long command
        # nobody is kept waiting, since the next slice waits for them all.
        for follower in self._followers.values():
            if follower.name in outgoing.senders or outgoing.has_progress:
                follower.has_backlog = is_full.get(follower.name, False)
                self._send_records(follower)
        is_busy = True in is_full.values()
        for follower in self._followers.values():
            if follower.sent < self._head:
                self._offer(follower, follower.pieces_of(outgoing), is_busy)
        while len(self._recent) > RECENT_RECORDS or self._recent_bytes > RECENT_BYTES:
            oldest: OutgoingRecord = self._recent.popleft()
            self._recent_bytes -= oldest.size

    def poll(self, now: int) -> None:
        """Sends the order flow that is due, and one step to each follower that is behind."""
        for follower in self._followers.values():
            if follower.held_polls > 1:
                follower.held_polls -= 1  # By the next, matching will have read any more batches.
            elif follower.is_owed and now >= follower.next_at:
                self._send_records(follower)
                follower.next_at = 0 if follower.is_owed else now + follower.pace_ns

    def wait_ns(self, now: int) -> int | None:
        """How long until `poll` has something to send, if it ever will."""
        soonest = -1
        for follower in self._followers.values():
            if follower.is_owed and not 0 <= soonest <= follower.next_at:
                soonest = follower.next_at
        return None if soonest < 0 else max(soonest - now, 0)

    def reply(self, peer: bytes, frame: bytes) -> None:
        """Sends a follower a frame, behind any records that were being held back from it."""
        if follower := self._followers.get(peer):
            self._send_records(follower)
        self._send(peer, frame)

    def positions(self, since: int) -> dict[str, int]:
        """The last record that each follower has, of those heard from since then.

        One whose next record cannot be read is left out, since it will get no further.
        """
        active = [follower for follower in self._followers.values() if not follower.failure]
        active.sort(key=lambda follower: follower.heard_at)
        return {each.name: each.confirmed() for each in active if each.heard_at > since}

    def on_position(self, peer: bytes, position: Position, now: int) -> None:
        """A follower's heartbeat, which confirms records or asks for them again."""
        if position.starting:
            self._send_status(peer, {"start": self._start(position.record)})
            return
        self._followers = {p: r for p, r in self._followers.items() if now - r.heard_at < FORGET_NS}
        follower = self._followers.get(peer)
        if follower is None and len(self._followers) >= MAX_FOLLOWERS:
            return
        if (
            follower is None
            or (position.incarnation, position.rewind) > follower.request
            or position.record > follower.sent
        ):
            part, blank = self._part_for(position), _delivery(self._identity)
            follower = self._followers[peer] = FollowerLink(peer, position, part, blank, self._head)
        follower.heard_at = now
        for _ in range(position.record - follower.confirmed()):
            follower.in_flight_bytes -= follower.in_flight.popleft()
        if not follower.held_polls and self._send_records(follower) and follower.sent == self._head:
            return  # The records say all that a status would.
        progress = {"rewind": follower.request[1], "sent": follower.sent}
        self._send_status(peer, follower.failure or progress)

    def _part_for(self, position: Position) -> int:
        if self._divider is None:
            return EVERY_PART
        division, selection = self._divider.division, position.selection
        is_known = selection.division == division.id and selection.part < division.parts
        return selection.part if is_known else EVERY_PART

    def _offer(self, follower: FollowerLink, newest: RecordPieces, is_busy: bool) -> None:
        waiting = self._head - follower.sent
        may_hold = is_busy and follower.has_backlog and waiting < HELD_RECORDS
        if waiting >= IDLE_RECORDS:
            self._send_records(follower)
        elif may_hold and follower.never_paced.isdisjoint(newest.kinds):
            follower.is_owed, follower.next_at, follower.held_polls = True, 0, 2
        elif follower.follows_none(newest):
            return
        elif follower.pace_ns and follower.never_paced.isdisjoint(newest.kinds):
            follower.is_owed = True
        else:
            self._send_records(follower)

    def _send_records(self, follower: FollowerLink) -> bool:
        """One step. If there is more that the follower has room for, the next poll goes on.

        Returns whether it sent any.
        """
        frames: list[bytes] = []
        records = size = follower.held_polls = 0
        while self._can_send(follower) and records < STEP_RECORDS and size < STEP_BYTES:
            records += 1
            behind = self._head - follower.sent
            if behind <= len(self._recent):
                follower.from_disk = None
                size += follower.add(self._recent[-behind], frames, self._head, self.time)
            elif (stored := self._read(follower)) is not None:
                size += stored.ByteSize()
                if stored.number > follower.sent:
                    whole = OutgoingRecord(stored, [], self._homes)
                    follower.add(whole, frames, self._head, self.time)
        follower.end_run(frames, self._head, self.time)
        follower.is_owed = self._can_send(follower)
        if follower.is_owed:
            follower.next_at = 0
        if follower.selects and len(frames) > 1:
            frames = [LinkFrame(bundle=Bundle(frames=frames)).SerializeToString()]
        for frame in frames:
            self._send(follower.peer, frame)
        return bool(frames)

    def _can_send(self, follower: FollowerLink) -> bool:
        has_room = (
            len(follower.in_flight) < WINDOW_RECORDS and follower.in_flight_bytes < WINDOW_BYTES
        )
        return follower.sent < self._head and has_room and not follower.failure

    def _read(self, follower: FollowerLink) -> Record | None:
        try:
            if follower.from_disk is None:
                follower.from_disk = self._read_from(follower.sent)
            return next(follower.from_disk)
        except OpenbellError as error:
            follower.from_disk, follower.failure = None, {"trimmed": True}
            if follower.sent + 1 >= self._start(1).record:
                follower.failure["unreadable"] = cause = str(error).encode(errors="replace")
                self.on_unreadable(follower.name, cause.decode())
            return None

    def _send_status(self, peer: bytes, fields: dict[str, Any]) -> None:
        """A delivery with no record."""
        now = {"head": self._head, "head_hash": self._head_hash, "time": self.time}
        self._send(peer, _delivery({**self._identity, **now, **fields}).SerializeToString())


def _delivery(fields: Any) -> LinkFrame:
    return LinkFrame(delivery=fields)
