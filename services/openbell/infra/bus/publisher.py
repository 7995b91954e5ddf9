"""Matching's end of the event links. Each follower reads the journal at its own pace.

Waking a follower costs more than a small record does, so one that nobody waits for is sent several
records at a time. A follower that is behind is sent a little in each turn, so that trading goes on.
"""

from collections import deque
from collections.abc import Callable, Iterator
from typing import Any, Final, final

from openbell.domain import events
from openbell.domain.shards import instance_name
from openbell.domain.times import MILLISECOND, SECOND
from openbell.errors import OpenbellError
from openbell.infra.bus.chain import RecordId
from openbell.infra.bus.division import EVERY_PART, EventDivider
from openbell.infra.bus.outgoing_record import OutgoingRecord, RecordPieces
from openbell.infra.bus.sequence_tracker import SequenceTracker
from openbell.protocols.internal.columns import EVENTS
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

PACE_NS: Final = {"market-data": 2 * MILLISECOND, "halt-monitor": 5 * MILLISECOND}
"""These are sent order flow no more often than this. Any other event goes at once."""

_ORDER_FLOW: Final = set(
    EVENTS.kinds_of(
        [
            events.AwayQuoted,
            events.CancelDetail,
            events.OrderAccepted,
            events.OrderAdded,
            events.OrderCancelled,
            events.OrderReduced,
            events.OrderReplaced,
            events.OrderRepriced,
            events.RequestRejected,
            events.Traded,
        ]
    )
)


@final
class _Subscription:
    """What one follower has asked for, and how far it has got."""

    def __init__(self, peer: bytes, position: Position, part: int, blank: LinkFrame) -> None:
        self.peer = peer
        self.request: tuple[int, int] = (position.incarnation, position.rewind)
        self.name: str = position.follower
        self.follows: set[int] = set(position.urgent)  # Kinds of event. Empty: all.
        self.selects: bool = position.HasField("selection")  # It is of a release that can.
        self.part = part
        self.pace_ns = PACE_NS.get(self.name, 0) if self.follows else 0
        self.never_paced = self.follows - _ORDER_FLOW
        self.sent: int = position.record
        self.in_flight: deque[int] = deque()  # The size of each record sent and not confirmed.
        self.in_flight_bytes = 0
        self.is_owed = False  # Whether a poll is to send it more, from `next_at` on.
        self.next_at = 0
        self.from_disk: Iterator[Record] | None = None
        self.heard_at = 0
        # Why its next record cannot be sent. Kept, so that a bad file is read only once.
        self.failure: dict[str, Any] = {}
        self._frame = blank
        self._delivery: Any = blank.delivery
        self._delivery.rewind = position.rewind

    def confirmed(self) -> int:
        return self.sent - len(self.in_flight)

    def has_room(self) -> bool:
        return len(self.in_flight) < WINDOW_RECORDS and self.in_flight_bytes < WINDOW_BYTES

    def pieces_of(self, record: OutgoingRecord) -> RecordPieces:
        return record.parts[self.part] if record.parts and self.part != EVERY_PART else record.whole

    def follows_none(self, pieces: RecordPieces) -> bool:
        return bool(self.follows) and self.follows.isdisjoint(pieces.kinds)

    def next_frame(self, record: OutgoingRecord, head: int, time: int) -> bytes:
        self.sent += 1
        self._delivery.sent, self._delivery.head, self._delivery.time = self.sent, head, time
        pieces = self.pieces_of(record)
        needed = b"" if self.selects and self.follows_none(record.whole) else pieces.events
        frame = b"".join([pieces.head, needed, self._frame.SerializeToString()])
        self.in_flight.append(len(frame))
        self.in_flight_bytes += len(frame)
        return frame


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
        self._subscriptions: dict[bytes, _Subscription] = {}
        self._recent: deque[OutgoingRecord] = deque()
        self._recent_bytes = 0

    def publish(self, record: Record, made: list[events.EngineEvent]) -> None:
        """Only for a record that is already on disk. `made` are its events. Call `poll` soon."""
        self._head, self._head_hash = record.number, record.hash
        for batch in record.batches:
            self.sequences.take(batch)
        parts = [] if self._divider is None else self._divider.divide(made)
        outgoing = OutgoingRecord(record, parts, self._homes)
        self._recent.append(outgoing)
        self._recent_bytes += outgoing.size
        # Whoever sent the commands has a client waiting, and goes first. During a long command
        # nobody is kept waiting, since the next slice waits for them all.
        for follower in self._subscriptions.values():
            if follower.name in outgoing.senders or outgoing.has_progress:
                self._send_records(follower)
        for follower in self._subscriptions.values():
            if follower.sent < self._head:
                self._offer(follower, follower.pieces_of(outgoing))
        while len(self._recent) > RECENT_RECORDS or self._recent_bytes > RECENT_BYTES:
            oldest: OutgoingRecord = self._recent.popleft()
            self._recent_bytes -= oldest.size

    def poll(self, now: int) -> None:
        """Sends the order flow that is due, and one step to each follower that is behind."""
        for follower in self._subscriptions.values():
            if follower.is_owed and now >= follower.next_at:
                self._send_records(follower)
                follower.next_at = 0 if follower.is_owed else now + follower.pace_ns

    def wait_ns(self, now: int) -> int | None:
        """How long until `poll` has something to send, if it ever will."""
        soonest = -1
        for follower in self._subscriptions.values():
            if follower.is_owed and not 0 <= soonest <= follower.next_at:
                soonest = follower.next_at
        return None if soonest < 0 else max(soonest - now, 0)

    def reply(self, peer: bytes, frame: bytes) -> None:
        """Sends a follower a frame, behind any records that were being held back from it."""
        if follower := self._subscriptions.get(peer):
            self._send_records(follower)
        self._send(peer, frame)

    def positions(self, since: int) -> dict[str, int]:
        """The last record that each follower has, of those heard from since then.

        One whose next record cannot be read is left out, since it will get no further.
        """
        active = [follower for follower in self._subscriptions.values() if not follower.failure]
        active.sort(key=lambda follower: follower.heard_at)
        return {each.name: each.confirmed() for each in active if each.heard_at > since}

    def on_position(self, peer: bytes, position: Position, now: int) -> None:
        """A follower's heartbeat, which confirms records or asks for them again."""
        if position.starting:
            self._send_status(peer, {"start": self._start(position.record)})
            return
        self._subscriptions = {
            p: r for p, r in self._subscriptions.items() if now - r.heard_at < FORGET_NS
        }
        follower = self._subscriptions.get(peer)
        if follower is None and len(self._subscriptions) >= MAX_FOLLOWERS:
            return
        if (
            follower is None
            or (position.incarnation, position.rewind) > follower.request
            or position.record > follower.sent
        ):
            part, blank = self._part_for(position), _delivery(self._identity)
            follower = self._subscriptions[peer] = _Subscription(peer, position, part, blank)
        follower.heard_at = now
        for _ in range(position.record - follower.confirmed()):
            follower.in_flight_bytes -= follower.in_flight.popleft()
        self._send_records(follower)
        progress = {"rewind": follower.request[1], "sent": follower.sent}
        self._send_status(peer, follower.failure or progress)

    def _part_for(self, position: Position) -> int:
        if self._divider is None:
            return EVERY_PART
        division, selection = self._divider.division, position.selection
        is_known = selection.division == division.id and selection.part < division.parts
        return selection.part if is_known else EVERY_PART

    def _offer(self, follower: _Subscription, newest: RecordPieces) -> None:
        if self._head - follower.sent >= IDLE_RECORDS:
            self._send_records(follower)
        elif follower.follows_none(newest):
            return
        elif follower.pace_ns and follower.never_paced.isdisjoint(newest.kinds):
            follower.is_owed = True
        else:
            self._send_records(follower)

    def _send_records(self, follower: _Subscription) -> None:
        """One step. If there is more that the follower has room for, the next poll goes on."""
        frames: list[bytes] = []
        records = size = 0
        while self._can_send(follower) and records < STEP_RECORDS and size < STEP_BYTES:
            records += 1
            behind = self._head - follower.sent
            if behind <= len(self._recent):
                follower.from_disk = None
                frames.append(follower.next_frame(self._recent[-behind], self._head, self.time))
                size += len(frames[-1])
            elif (stored := self._read(follower)) is not None:
                size += stored.ByteSize()
                if stored.number > follower.sent:
                    whole = OutgoingRecord(stored, [], self._homes)
                    frames.append(follower.next_frame(whole, self._head, self.time))
        follower.is_owed = self._can_send(follower)
        if follower.is_owed:
            follower.next_at = 0
        if follower.selects and len(frames) > 1:
            frames = [LinkFrame(bundle=Bundle(frames=frames)).SerializeToString()]
        for frame in frames:
            self._send(follower.peer, frame)

    def _can_send(self, follower: _Subscription) -> bool:
        return follower.sent < self._head and follower.has_room() and not follower.failure

    def _read(self, follower: _Subscription) -> Record | None:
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
