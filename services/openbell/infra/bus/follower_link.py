"""What matching knows of one follower: what it has asked for, and how far it has got."""

from collections import deque
from collections.abc import Iterator
from typing import Any, Final, final

from openbell.domain import events
from openbell.domain.times import MILLISECOND
from openbell.infra.bus.division import EVERY_PART
from openbell.infra.bus.outgoing_record import OutgoingRecord, RecordPieces
from openbell.protocols.internal.columns import EVENTS
from openbell.wire.v1.link_pb2 import LinkFrame, Position, Record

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
class FollowerLink:
    def __init__(
        self, peer: bytes, position: Position, part: int, blank: LinkFrame, head: int
    ) -> None:
        """`blank` is a delivery with what never changes, and `head` the journal's last record."""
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
        self.has_backlog = False  # Whether its last batch was full.
        self.held_polls = 0  # Above 0 while records are held back for that reason.
        self.from_disk: Iterator[Record] | None = None
        self.heard_at = 0
        # Why its next record cannot be sent. Kept, so that a bad file is read only once.
        self.failure: dict[str, Any] = {}
        # Up to `head`, it may have to check a hash, or repeat the order of an earlier merge.
        self._runs_after = head if position.selection.takes_runs else -1
        # The run of records that its next frame will have.
        self._heads: list[bytes] = []
        self._events: list[bytes] = []
        self._previous = b""
        self._frame = blank
        self._delivery: Any = blank.delivery
        self._delivery.rewind = position.rewind

    def confirmed(self) -> int:
        return self.sent - len(self.in_flight)

    def pieces_of(self, record: OutgoingRecord) -> RecordPieces:
        return record.parts[self.part] if record.parts and self.part != EVERY_PART else record.whole

    def follows_none(self, pieces: RecordPieces) -> bool:
        return bool(self.follows) and self.follows.isdisjoint(pieces.kinds)

    def add(self, record: OutgoingRecord, frames: list[bytes], head: int, time: int) -> int:
        """Its next record goes into a run, or else into `frames`. Returns its size."""
        joins = record.can_join and 0 <= self._runs_after <= self.sent
        if not joins:
            self.end_run(frames, head, time)
        pieces = self.pieces_of(record)
        needed = b"" if self.selects and self.follows_none(record.whole) else pieces.events
        if not self._heads:
            self._previous = record.previous
        self._heads.append(pieces.head)
        self._events.append(needed)
        self.sent += 1
        size = len(pieces.head) + len(needed)
        self.in_flight.append(size)
        self.in_flight_bytes += size
        if not joins:
            self.end_run(frames, head, time)
        return size

    def end_run(self, frames: list[bytes], head: int, time: int) -> None:
        """When protobuf parses the joined heads, the batches add up, and the last number stands."""
        if not self._heads:
            return
        self._delivery.sent, self._delivery.head, self._delivery.time = self.sent, head, time
        pieces = [*self._heads, self._events.pop(), self._frame.SerializeToString()]
        if self._events:
            frame = LinkFrame()
            run = frame.delivery.record
            run.previous, run.earlier = self._previous, len(self._events)
            run.earlier_events.extend([each for each in self._events if each])
            pieces.append(frame.SerializeToString())
        self._heads, self._events = [], []
        frames.append(b"".join(pieces))
