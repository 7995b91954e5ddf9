"""The sender's end of a command link: keep each batch until matching has journaled it."""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from openbell.domain.times import MILLISECOND, SECOND
from openbell.errors import OpenbellError
from openbell.wire.v1.link_pb2 import Batch, LinkFrame

WINDOW_COMMANDS = 8192
WINDOW_BATCHES = 256
FIRST_RESEND_NS = 250 * MILLISECOND
LAST_RESEND_NS = 2 * SECOND


class _SentBatch(NamedTuple):
    seq: int
    commands: int
    frame: bytes
    first_sent: int


class Outbox:
    def __init__(
        self, sender: str, incarnation: int, send: Callable[[bytes], None], shard: int = 0
    ) -> None:
        self.sender = sender
        self.incarnation = incarnation
        self.acknowledged = 0
        self.unacknowledged_commands = 0
        self.resends = 0
        self._send = send
        self._shard = shard
        self._kept: deque[_SentBatch] = deque()
        self._resend_after_ns = FIRST_RESEND_NS
        self._waiting_since = 0

    def is_full(self) -> bool:
        return self.unacknowledged_commands >= WINDOW_COMMANDS or len(self._kept) >= WINDOW_BATCHES

    def longest_wait_ns(self, now: int) -> int:
        """Safe to call from the metrics thread."""
        try:
            return max(now - self._kept[0].first_sent, 0)
        except IndexError:
            return 0

    def next_seq(self) -> int:
        return self.acknowledged + len(self._kept) + 1

    def push(self, commands: bytes, count: int, now: int) -> int:
        """Send a batch, and return its sequence number."""
        seq = self.next_seq()
        batch = Batch(
            sender=self.sender,
            incarnation=self.incarnation,
            seq=seq,
            commands=commands,
            shard=self._shard,
        )
        frame = LinkFrame(batch=batch).SerializeToString()
        if not self._kept:
            if now - self._waiting_since >= self._resend_after_ns:
                self._resend_after_ns = FIRST_RESEND_NS  # Whatever slowed the shard is long past.
            self._waiting_since = now
        self._kept.append(_SentBatch(seq, count, frame, now))
        self.unacknowledged_commands += count
        self._send(frame)
        return seq

    def acknowledge(self, journaled: Batch, now: int) -> None:
        if journaled.incarnation > self.incarnation:
            raise OpenbellError(f"another process has taken over as {self.sender}")
        if journaled.incarnation < self.incarnation:
            return
        took = 0
        while self._kept and self._kept[0].seq <= journaled.seq:
            batch = self._kept.popleft()
            self.unacknowledged_commands -= batch.commands
            self.acknowledged += 1
            took = now - batch.first_sent
        self._waiting_since = now
        # A shard that is merely slow would only be made slower by copies of what it has.
        self._resend_after_ns = min(max(2 * took, FIRST_RESEND_NS), LAST_RESEND_NS)

    def resend_if_due(self, now: int) -> None:
        if self._kept and now - self._waiting_since >= self._resend_after_ns:
            self._resend_after_ns = min(2 * self._resend_after_ns, LAST_RESEND_NS)
            self.resend(now)

    def resend(self, now: int) -> None:
        """Every batch, since matching keeps nothing that comes after a gap."""
        self._waiting_since = now
        self.resends += len(self._kept)
        for kept in self._kept:
            self._send(kept.frame)
