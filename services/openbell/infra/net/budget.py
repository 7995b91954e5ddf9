"""What all of a process's connections share: memory for their buffers, and its time."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterable
from enum import Enum, auto
from typing import NamedTuple

from openbell.domain.times import MILLISECOND

BUFFER_BYTES = 128 << 20
READ_BYTES = 64 << 10
"""The most that is read in one poll from all the connections of one account."""


class DisconnectReason(Enum):
    """Why we closed or refused a connection."""

    SLOW = auto()
    SILENT = auto()
    NO_LOGIN = auto()
    ACCOUNT_FULL = auto()
    PORT_FULL = auto()


class Backlog(NamedTuple):
    """Bytes that wait for a client to read them, or to send the rest of their frame."""

    size: int
    since: int
    cut_off: Callable[[], None]

    def slowness(self, now: int) -> int:
        """Size times age. Size alone would blame a quick client in a burst, not the stalled."""
        return self.size * (now - self.since + MILLISECOND)


class ReadQuota:
    """What one account may read in each poll. Its connections use it in the order they asked."""

    def __init__(self) -> None:
        self.held = False  # Whether the account is not to be read at all for now.
        self.spent = 0
        self.waiting: dict[Callable[[], None], None] = {}  # The read function of each connection.


class ConnectionBudget:
    def __init__(self, buffer_bytes: int = BUFFER_BYTES) -> None:
        self.buffer_bytes = buffer_bytes
        self.quotas: defaultdict[str, ReadQuota] = defaultdict(ReadQuota)  # By user.
        self.in_use: dict[ReadQuota, None] = {}  # Those spent or waited for, in order.
        self.sources: list[Callable[[], Iterable[Backlog]]] = []
        self.cut_offs = {reason.name: 0 for reason in DisconnectReason}
        # Why a user may not log in now, or nothing.
        self.login_rejection: Callable[[str], str] = lambda user: ""
        # An upper bound on the bytes buffered. Only growth is added, so sending costs nothing here.
        self._at_most = 0

    def buffered(self) -> int:
        """Safe to call from the metrics thread."""
        return sum(each.size for source in self.sources for each in source())

    def grow(self, size: int) -> None:
        """Call it once a buffer has grown. It may close any connection, the caller's too."""
        self._at_most += size
        if self._at_most > self.buffer_bytes:
            self._cut_off_slowest()

    def is_behind(self) -> bool:
        return any(quota.waiting and not quota.held for quota in self.in_use)

    def has_more_to_read(self) -> bool:
        """Whether an account has just used its whole quota, and so has probably sent more."""
        return any(quota.spent >= READ_BYTES for quota in self.in_use)

    def poll(self) -> None:
        """Renew each quota, and let the connections that were waiting for it read."""
        quotas, self.in_use = self.in_use, {}
        for quota in quotas:
            quota.spent = 0
            while quota.waiting and not quota.held and quota.spent < READ_BYTES:
                read = next(iter(quota.waiting))
                del quota.waiting[read]
                read()
            if quota.waiting:
                self.in_use[quota] = None

    def _cut_off_slowest(self) -> None:
        """Go an eighth below the limit, or the next write would add up every buffer again."""
        now = time.monotonic_ns()
        backlogs = [each for source in self.sources for each in source()]
        backlogs.sort(key=lambda each: each.slowness(now))
        self._at_most = sum(each.size for each in backlogs)
        while backlogs and self._at_most > self.buffer_bytes * 7 // 8:
            slowest = backlogs.pop()
            self._at_most -= slowest.size
            slowest.cut_off()
