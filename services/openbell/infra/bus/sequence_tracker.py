"""The last batch taken from each sender, so that each batch is taken once and in order."""

from openbell.wire.v1.link_pb2 import Batch


class SequenceTracker:
    def __init__(self) -> None:
        self.last: dict[str, tuple[int, int]] = {}  # Its incarnation and sequence number.

    def is_stale(self, batch: Batch) -> bool:
        """Already taken, or from an incarnation that a later one has replaced."""
        return (batch.incarnation, batch.seq) <= self.last.get(batch.sender, (0, 0))

    def is_next(self, batch: Batch) -> bool:
        incarnation, seq = self.last.get(batch.sender, (0, 0))
        if batch.incarnation == incarnation:
            return batch.seq == seq + 1
        return batch.incarnation > incarnation and batch.seq == 1

    def is_replaced(self, process: Batch) -> bool:
        """Whether a later incarnation of its sender has been heard from."""
        return process.incarnation < self.incarnation(process.sender)

    def take(self, batch: Batch) -> None:
        self.last[batch.sender] = (batch.incarnation, batch.seq)

    def incarnation(self, sender: str) -> int:
        return self.last.get(sender, (0, 0))[0]

    def batches(self) -> list[Batch]:
        return [
            Batch(sender=name, incarnation=last[0], seq=last[1]) for name, last in self.last.items()
        ]
