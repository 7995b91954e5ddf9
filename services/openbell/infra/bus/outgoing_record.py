"""A record as its followers get it: without its commands, and whole or in the gateways' parts.

Protobuf parses joined messages as one, so each piece is encoded once, and serves every follower.
"""

from typing import Any, final

from openbell.infra.bus.division import Part
from openbell.protocols.internal.columns import EVENTS
from openbell.wire.v1.link_pb2 import LinkFrame, Record


@final
class RecordPieces:
    """Two LinkFrames: one with a record's events, and one with all else."""

    def __init__(self, head: bytes, events: bytes, kinds: set[int]) -> None:
        self.head = head
        self.events = events
        self.kinds = kinds


@final
class OutgoingRecord:
    def __init__(self, record: Record, parts: list[Part], homes: dict[str, int]) -> None:
        """`homes` has the part that each sender reads. It hears only of that part's batches."""
        head, events = _head(record), record.events
        self.senders: list[str] = []
        receipts: list[bytes] = []
        own_receipts = [b""] * len(parts)
        self.has_progress: bool = record.HasField("progress")
        self.previous: bytes = record.previous
        self.can_join: bool = not (self.has_progress or record.start_of_day or record.number == 1)
        for batch in record.progress.answered if self.has_progress else record.batches:
            sender: str = batch.sender
            self.senders.append(sender)
            receipts.append(_receipt(batch))
            if parts and sender in homes:
                own_receipts[homes[sender]] += receipts[-1]
        self.whole = RecordPieces(head + b"".join(receipts), _events(events), _kinds(events))
        self.parts = [_pieces(head + own_receipts[at], part) for at, part in enumerate(parts)]
        self.size = sum([len(each.head) + len(each.events) for each in [self.whole, *self.parts]])


def _head(record: Record) -> bytes:
    frame = LinkFrame()
    head = frame.delivery.record
    head.number, head.time, head.start_of_day = record.number, record.time, record.start_of_day
    head.epoch, head.previous, head.hash = record.epoch, record.previous, record.hash
    if record.HasField("progress"):
        head.progress.CopyFrom(record.progress)
    return frame.SerializeToString()


def _receipt(batch: Any) -> bytes:
    frame = LinkFrame()
    copy = frame.delivery.record.batches.add()
    copy.sender, copy.incarnation, copy.seq = batch.sender, batch.incarnation, batch.seq
    return frame.SerializeToString()


def _events(events: bytes) -> bytes:
    frame = LinkFrame()
    frame.delivery.record.events = events
    return frame.SerializeToString()


def _pieces(head: bytes, part: Part) -> RecordPieces:
    frame = LinkFrame()
    record = frame.delivery.record
    record.is_part = True
    record.events = events = EVENTS.encode(part.events) if part.events else b""
    record.omitted.extend(part.omitted)
    if part.omitted_accounts:
        record.omitted_accounts.extend(part.omitted_accounts)
        record.omitted_reports.extend(part.omitted_reports)
    return RecordPieces(head, frame.SerializeToString(), _kinds(events))


def _kinds(events: bytes) -> set[int]:
    return EVENTS.kinds_in(events) if events else set()
