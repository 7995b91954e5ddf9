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

WINDOW_RECORDS = 512
WINDOW_BYTES = 8 << 20
RECENT_RECORDS = 4096
RECENT_BYTES = 16 << 20
IDLE_RECORDS = 32
"""A record with nothing for a follower does not wake it, until this many wait or it reports."""
FORGET_NS = 30 * SECOND
MAX_FOLLOWERS = 256


class _Reader:
    def __init__(self, position: Position) -> None:
        self.request = (position.incarnation, position.rewind)
        self.name = position.follower
        self.urgent = frozenset(position.urgent)
        self.sent = position.record
        self.in_flight: deque[int] = deque()  # The size of each record sent and not confirmed.
        self.in_flight_bytes = 0
        self.from_disk: Iterator[Record] | None = None
        self.heard_at = 0
        self.refusal: dict[str, Any] = {}  # Kept, so that a bad file is not read at each heartbeat.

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
        self.sequences = SequenceTracker()  # As far as has been journaled.
        self.time = 0
        self._start = start
        self._journal, self._head, self._epoch, self._head_hash = head
        self._incarnation = incarnation
        self._read_after = read_after
        self._send = send
        self._readers: dict[bytes, _Reader] = {}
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
        for peer, reader in self._readers.items():
            if reader.name in senders:
                self._pump(peer, reader)
        kinds = EVENTS.kinds_in(record.events)
        for peer, reader in self._readers.items():
            idle = reader.urgent and reader.urgent.isdisjoint(kinds)
            if not idle or self._head - reader.sent >= IDLE_RECORDS:
                self._pump(peer, reader)
        while len(self._recent) > RECENT_RECORDS or self._recent_bytes > RECENT_BYTES:
            self._recent_bytes -= len(self._recent.popleft())

    def positions(self, since: int) -> dict[str, int]:
        """The last record that each follower has, of those heard from since then.

        One whose next record cannot be read is left out, since it will get no further.
        """
        readers = [reader for reader in self._readers.values() if not reader.refusal]
        readers.sort(key=lambda reader: reader.heard_at)
        return {reader.name: reader.confirmed for reader in readers if reader.heard_at > since}

    def on_position(self, peer: bytes, position: Position, now: int) -> None:
        if position.starting:
            self._tell(peer, start=self._start(position.record))
            return
        self._readers = {p: r for p, r in self._readers.items() if now - r.heard_at < FORGET_NS}
        reader = self._readers.get(peer)
        if reader is None and len(self._readers) >= MAX_FOLLOWERS:
            return
        if (
            reader is None
            or (position.incarnation, position.rewind) > reader.request
            or position.record > reader.sent
        ):
            reader = self._readers[peer] = _Reader(position)
        reader.heard_at = now
        while reader.confirmed < position.record:
            reader.in_flight_bytes -= reader.in_flight.popleft()
        self._pump(peer, reader)
        if reader.refusal:
            self._tell(peer, **reader.refusal)
        else:
            self._deliver(peer, reader, b"")

    def _pump(self, peer: bytes, reader: _Reader) -> None:
        while reader.sent < self._head and reader.has_room() and not reader.refusal:
            try:
                record = self._record_after(reader)
            except OpenbellError as error:
                reader.from_disk, reader.refusal = None, {"trimmed": True}
                if reader.sent + 1 >= self._start(1).record:
                    reader.refusal["unreadable"] = cause = str(error).encode(errors="replace")
                    self.on_unreadable(reader.name, cause.decode())
                return
            reader.sent += 1
            size = self._deliver(peer, reader, record)
            reader.in_flight.append(size)
            reader.in_flight_bytes += size

    def _record_after(self, reader: _Reader) -> bytes:
        behind = self._head - reader.sent
        if behind <= len(self._recent):
            reader.from_disk = None
            return self._recent[-behind]
        if reader.from_disk is None:
            reader.from_disk = self._read_after(reader.sent)
        return _for_followers(next(reader.from_disk))

    def _deliver(self, peer: bytes, reader: _Reader, record: bytes) -> int:
        return self._tell(peer, record, rewind=reader.request[1], sent=reader.sent)

    def _tell(self, peer: bytes, record: bytes = b"", **news: Any) -> int:
        """Protobuf reads two frames joined as one, so a record is encoded once for everyone."""
        news.update(
            journal=self._journal,
            incarnation=self._incarnation,
            epoch=self._epoch,
            head=self._head,
            time=self.time,
        )
        if not record:
            news["head_hash"] = self._head_hash
        frame = record + _frame(news)
        self._send(peer, frame)
        return len(frame)


def _frame(delivery: Any) -> bytes:
    return LinkFrame(delivery=delivery).SerializeToString()


def _for_followers(record: Record) -> bytes:
    """A frame with the record, less its commands."""
    frame = LinkFrame()
    copy = frame.delivery.record
    copy.CopyFrom(record)
    for batch in copy.batches:
        batch.commands, batch.shard = b"", 0
    return frame.SerializeToString()
