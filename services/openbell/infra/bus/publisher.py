"""Matching's end of the event links. Each follower reads the journal at its own pace."""

from collections import deque
from collections.abc import Callable, Iterator
from typing import Any

from openbell.domain.times import SECOND
from openbell.errors import OpenbellError
from openbell.infra.bus.chain import RecordId
from openbell.infra.bus.sequence_tracker import SequenceTracker
from openbell.protocols.internal.columns import EVENTS
from openbell.wire.v1.link_pb2 import LinkFrame, Position, Record, Start

# The most that is sent to a follower before it confirms any.
WINDOW_RECORDS = 512
WINDOW_BYTES = 8 << 20
# Kept in memory. Older records are read from the journal.
RECENT_RECORDS = 4096
RECENT_BYTES = 16 << 20
IDLE_RECORDS = 32
"""Records with no event for a follower are held back until this many wait, or it next reports."""
FORGET_NS = 30 * SECOND
MAX_FOLLOWERS = 256


class _Subscription:
    """What one follower has asked for, and how far it has got."""

    def __init__(self, position: Position) -> None:
        self.request = (position.incarnation, position.rewind)
        self.name = position.follower
        self.urgent = frozenset(position.urgent)  # The kinds of event that it follows.
        self.sent = position.record
        self.in_flight: deque[int] = deque()  # The size of each record sent and not confirmed.
        self.in_flight_bytes = 0
        self.from_disk: Iterator[Record] | None = None
        self.heard_at = 0
        # Why its next record cannot be sent. Kept, so that a bad file is read only once.
        self.failure: dict[str, Any] = {}

    @property
    def confirmed(self) -> int:
        return self.sent - len(self.in_flight)

    def has_room(self) -> bool:
        return len(self.in_flight) < WINDOW_RECORDS and self.in_flight_bytes < WINDOW_BYTES


class Publisher:
    def __init__(
        self,
        head: RecordId,
        incarnation: int,
        read_after: Callable[[int], Iterator[Record]],
        send: Callable[[bytes, bytes], None],
        start: Callable[[int], Start],
    ) -> None:
        """The epoch in `head` is the one that this process writes."""
        self.on_unreadable: Callable[[str, str], None] = lambda follower, cause: None
        self.sequences = SequenceTracker()  # Of the batches that have been journaled.
        self.time = 0
        self._start = start
        self._head, self._head_hash = head.number, head.hash
        self._identity = {"journal": head.journal, "incarnation": incarnation, "epoch": head.epoch}
        self._read_after = read_after
        self._send = send
        self._subscriptions: dict[bytes, _Subscription] = {}
        self._recent: deque[bytes] = deque()
        self._recent_bytes = 0

    def publish(self, record: Record) -> None:
        """Only for a record that is already on disk."""
        self._head, self._head_hash = record.number, record.hash
        for batch in record.batches:
            self.sequences.take(batch)
        self._recent.append(_for_followers(record))
        self._recent_bytes += len(self._recent[-1])
        senders = [batch.sender for batch in record.batches]
        # Whoever sent the commands has a client waiting, and goes first.
        for peer, follower in self._subscriptions.items():
            if follower.name in senders:
                self._send_records(peer, follower)
        kinds = EVENTS.kinds_in(record.events)
        for peer, follower in self._subscriptions.items():
            idle = follower.urgent and follower.urgent.isdisjoint(kinds)
            if not idle or self._head - follower.sent >= IDLE_RECORDS:
                self._send_records(peer, follower)
        while len(self._recent) > RECENT_RECORDS or self._recent_bytes > RECENT_BYTES:
            self._recent_bytes -= len(self._recent.popleft())

    def reply(self, peer: bytes, frame: bytes) -> None:
        """Sends a follower a frame, behind any records that were being held back from it."""
        if follower := self._subscriptions.get(peer):
            self._send_records(peer, follower)
        self._send(peer, frame)

    def positions(self, since: int) -> dict[str, int]:
        """The last record that each follower has, of those heard from since then.

        One whose next record cannot be read is left out, since it will get no further.
        """
        active = [follower for follower in self._subscriptions.values() if not follower.failure]
        active.sort(key=lambda follower: follower.heard_at)
        return {each.name: each.confirmed for each in active if each.heard_at > since}

    def on_position(self, peer: bytes, position: Position, now: int) -> None:
        """A follower's heartbeat, which confirms records or asks for them again."""
        if position.starting:
            self._send_frame(peer, start=self._start(position.record))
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
            follower = self._subscriptions[peer] = _Subscription(position)
        follower.heard_at = now
        while follower.confirmed < position.record:
            follower.in_flight_bytes -= follower.in_flight.popleft()
        self._send_records(peer, follower)
        if follower.failure:
            self._send_frame(peer, **follower.failure)
        else:
            self._deliver(peer, follower, b"")

    def _send_records(self, peer: bytes, follower: _Subscription) -> None:
        while follower.sent < self._head and follower.has_room() and not follower.failure:
            try:
                record = self._record_after(follower)
            except OpenbellError as error:
                follower.from_disk, follower.failure = None, {"trimmed": True}
                if follower.sent + 1 >= self._start(1).record:
                    follower.failure["unreadable"] = cause = str(error).encode(errors="replace")
                    self.on_unreadable(follower.name, cause.decode())
                return
            follower.sent += 1
            size = self._deliver(peer, follower, record)
            follower.in_flight.append(size)
            follower.in_flight_bytes += size

    def _record_after(self, follower: _Subscription) -> bytes:
        behind = self._head - follower.sent
        if behind <= len(self._recent):
            follower.from_disk = None
            return self._recent[-behind]
        if follower.from_disk is None:
            follower.from_disk = self._read_after(follower.sent)
        return _for_followers(next(follower.from_disk))

    def _deliver(self, peer: bytes, follower: _Subscription, record: bytes) -> int:
        return self._send_frame(peer, record, rewind=follower.request[1], sent=follower.sent)

    def _send_frame(self, peer: bytes, record: bytes = b"", **fields: Any) -> int:
        """Protobuf parses two joined messages as one, so a record is encoded once for all."""
        fields.update(self._identity, head=self._head, time=self.time)
        if not record:
            fields["head_hash"] = self._head_hash
        delivery: Any = fields
        frame = record + LinkFrame(delivery=delivery).SerializeToString()
        self._send(peer, frame)
        return len(frame)


def _for_followers(record: Record) -> bytes:
    """A frame with the record, less its commands."""
    frame = LinkFrame()
    copy = frame.delivery.record
    copy.CopyFrom(record)
    for batch in copy.batches:
        batch.commands, batch.shard = b"", 0
    return frame.SerializeToString()
