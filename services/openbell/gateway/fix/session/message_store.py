"""What outlasts a user's connection: sequence numbers, sent messages and queued reports.

A body is a message's MsgType and all that follows its header, in the form that `translation`
describes. Changes stay in memory until the archive takes them, at its next commit.
"""

import time
from typing import Final, Protocol, final

from openbell.domain.times import MILLISECOND
from openbell.gateway.fix.orders.context import FixContext

PAGE_MESSAGES: Final = 128

SentRun = tuple[int, str, list[bytes]]
"""Messages that were numbered together: the first MsgSeqNum, the SendingTime, and the bodies."""


class MessageArchive(Protocol):
    """The part that is on disk."""

    def is_busy(self) -> bool:
        """While it commits, it cannot be asked for messages."""

    def load(self, user: str) -> "MessageStore": ...
    def read_sent(self, store: "MessageStore", seq: int) -> list[SentRun]:
        """About a page, from the run that has `seq` or else from the next. Empty at the end."""

    def take_waiting(self, user: str) -> list[bytes]:
        """Removes the oldest reports: at least a page, if there are so many."""


@final
class MessageStore:
    """Not every number has a message: heartbeats, for one, are never sent again."""

    def __init__(self, user: str, archive: MessageArchive) -> None:
        self.user = user
        self.epoch = _new_epoch(0)  # When the numbers last started from 1, in ms since 1970.
        self.next_in = 1
        self.next_out = 1
        self.first_unjournaled = 0  # The number of the oldest request not yet in the journal.
        self.journaled: set[int] = set()  # Later requests that are, as another shard took them.
        self.has_waiting = False  # Whether the archive may have reports that have no number.
        # What the archive lacks. Most reports are sent before it takes them, and so never wait.
        self.saved_numbers = (0, 0, 0)
        self.was_reset = False
        self.sent: list[SentRun] = []
        self.queued: list[bytes] = []
        self.queued_days: list[int] = []
        self._archive = archive

    def numbers(self) -> tuple[int, int, int]:
        """As they are saved. After a crash, a request that the journal lacks is asked for again."""
        return self.epoch, self.first_unjournaled or self.next_in, self.next_out

    def is_saved(self) -> bool:
        return not self.queued and self.numbers() == self.saved_numbers

    def reset(self) -> None:
        """Starts a new epoch. Queued reports are kept."""
        self.epoch, self.next_in, self.next_out = _new_epoch(self.epoch), 1, 1
        self.first_unjournaled, self.journaled = 0, set()
        self.sent, self.was_reset = [], True

    def number(self, bodies: list[bytes], sent_at: str, keep: bool) -> int:
        """Gives them the next numbers, and returns the first."""
        first = self.next_out
        self.next_out += len(bodies)
        if keep and bodies:
            self.sent.append((first, sent_at, bodies))
        return first

    def is_busy(self) -> bool:
        """If so, `read` must wait, and so must `dequeue` if `has_waiting` is set."""
        return self._archive.is_busy()

    def read(self, seq: int) -> list[SentRun]:
        return self._archive.read_sent(self, seq)

    def enqueue(self, day: int, body: bytes) -> None:
        self.queued.append(body)
        self.queued_days.append(day)

    def has_queued(self) -> bool:
        return self.has_waiting or bool(self.queued)

    def dequeue(self) -> list[bytes]:
        """The bodies of the next few reports, which have yet to be given a number."""
        if self.has_waiting:
            page = self._archive.take_waiting(self.user)
            self.has_waiting = len(page) >= PAGE_MESSAGES
        else:
            page = self.queued[:PAGE_MESSAGES]
            del self.queued[:PAGE_MESSAGES], self.queued_days[:PAGE_MESSAGES]
        return page


@final
class MessageStores:
    """Every user's, each loaded when it is first needed."""

    def __init__(self, archive: MessageArchive, shards: int) -> None:
        self.loaded: dict[str, MessageStore] = {}
        self._archive = archive
        self._shards = shards

    def of(self, user: str) -> MessageStore:
        store = self.loaded.get(user)
        if store is None:
            store = self.loaded[user] = self._archive.load(user)
        return store

    def unsaved(self) -> list[MessageStore]:
        return [store for store in self.loaded.values() if not store.is_saved()]

    def count_queued(self) -> int:
        return sum([len(store.queued) for store in self.loaded.values()])

    def enqueue(self, user: str, day: int, body: bytes) -> None:
        self.of(user).enqueue(day, body)

    def on_journaled(self, user: str, request: FixContext) -> None:
        """Counts the request as received: the last gateway may have died before it could."""
        store, seq = self.of(user), request.seq
        if request.epoch != store.epoch:
            return
        if self._shards == 1:
            store.next_in = max(store.next_in, seq + 1)
            if 0 < store.first_unjournaled <= seq:
                store.first_unjournaled = seq + 1
        elif seq >= (store.first_unjournaled or store.next_in):
            # An earlier request may be lost, and then the client is asked for this one again too.
            store.journaled.add(seq)


def _new_epoch(last: int) -> int:
    """It comes from the clock, so that a new database repeats no epoch that the journal has."""
    return max(time.time_ns() // MILLISECOND, last + 1)
