"""Every user's sequence numbers and messages, in one SQLite file.

    sessions   each user's next number in each direction
    waiting    reports that have no number yet, because their user is away or reading slowly
    sent       messages that have a number, kept for resending
    place      the position of the last report that was stored
    journaled  requests that the journal has, and that their user will be asked to send again.
               It is created when a start of day first finds any, which takes several shards.

A row of `waiting` or `sent` has a run of messages, with an empty field between each and the next.
Its `seq` is that of the first.

The gateway's loop changes the tables, which touches only SQLite's cache, and a worker commits them.
The loop leaves the file alone until that is done, and meanwhile gathers changes for the next.

A gateway that restarts sees old events again, and uses `place` to store no report twice.
The file is a released format, so its tables and columns keep their names.
"""

import sqlite3
from collections import defaultdict
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import groupby
from pathlib import Path
from typing import Any

from openbell.errors import OpenbellError
from openbell.gateway.fix.session.message_store import (
    PAGE_MESSAGES,
    MessageStore,
    MessageStores,
    SentRun,
)
from openbell.infra.storage.disk import DISK, Disk, check_version
from openbell.infra.storage.journal_writer import Worker

VERSION = 3
"""Older files open as they are. In version 2 each row has one message, and in version 1 no body has
a negative tag either: see `translation`.
"""

KEPT_DAYS = 5
CACHE_PAGES = 16_384
"""Of 4 KiB. Only a transaction that changes more than this writes anything before its commit."""

MAX_QUEUED = 100_000
"""With so many reports in memory, the gateway waits for a commit that has yet to end."""

_SCHEMA = f"""
BEGIN;
CREATE TABLE place (day INTEGER, report INTEGER);
INSERT INTO place VALUES (0, 0);
CREATE TABLE sessions (user TEXT PRIMARY KEY, epoch INTEGER, next_in INTEGER, next_out INTEGER);
CREATE TABLE waiting (id INTEGER PRIMARY KEY, user TEXT, day INTEGER, body BLOB);
CREATE INDEX waiting_by_user ON waiting (user);
CREATE TABLE sent (
    user TEXT, seq INTEGER, day INTEGER, sent_at TEXT, body BLOB, PRIMARY KEY (user, seq)
);
PRAGMA user_version = {VERSION};
COMMIT;
"""
_SENT_FROM = """
SELECT seq, sent_at, body FROM sent
WHERE user = ?1 AND seq >= (SELECT coalesce(max(seq), 0) FROM sent WHERE user = ?1 AND seq <= ?2)
ORDER BY seq
"""


class FixDatabase:
    """The MessageArchive of every store. With no worker, each commit ends before it returns."""

    def __init__(
        self, folder: Path, disk: Disk = DISK, shards: int = 1, worker: Worker | None = None
    ) -> None:
        self.path = folder / "sessions.db"
        self.stores = MessageStores(self, shards)
        self._worker = worker
        self._committing = self._trim_due = False
        self._changes_when_trimmed = -1
        with self.explaining_errors():
            disk.make_folder(folder)
            self.db = disk.open_database(self.path)
            [version] = self.db.execute("PRAGMA user_version").fetchone()
            check_version(self.path, version, VERSION)
            self.db.execute("PRAGMA journal_mode = WAL")
            self.db.execute("PRAGMA synchronous = FULL")
            self.db.execute(f"PRAGMA cache_spill = {CACHE_PAGES}")
            if not version:
                self.db.executescript(_SCHEMA)
                disk.sync_folder(folder.parent)
            self.last_report: tuple[int, int] = self.db.execute("SELECT * FROM place").fetchone()
            if 0 < version < VERSION:
                self.db.execute(f"PRAGMA user_version = {VERSION}")
            self._read_sessions()

    @contextmanager
    def explaining_errors(self) -> Iterator[None]:
        """Turns a failure of SQLite or the disk into an error that names the file."""
        try:
            yield
        except (sqlite3.Error, OSError) as error:
            raise OpenbellError(f"cannot use {self.path}: {error}") from None

    def is_busy(self) -> bool:
        return self._committing

    def is_unused(self) -> bool:
        return not (self.stores.loaded or self._trim_due or self._committing)

    def load(self, user: str) -> MessageStore:
        store = MessageStore(user, self)
        if user in self._sessions:
            store.epoch, store.next_in, store.next_out = store.saved_numbers = self._sessions[user]
        store.journaled = self._journaled.pop((user, store.epoch), set())
        store.has_waiting = user in self._users_with_waiting
        return store

    def read_sent(self, store: MessageStore, seq: int) -> list[SentRun]:
        self._write_sent(store)
        with closing(self.db.execute(_SENT_FROM, (store.user, seq))) as rows:
            runs = ((first, sent_at, _split(body)) for first, sent_at, body in rows)
            return _page(run for run in runs if run[0] + len(run[2]) > seq)

    def take_waiting(self, user: str) -> list[bytes]:
        query = "SELECT id, body FROM waiting WHERE user = ? ORDER BY id"
        with closing(self.db.execute(query, (user,))) as rows:
            page = _page((id, _split(body)) for id, body in rows)
        if page:
            self.db.execute("DELETE FROM waiting WHERE user = ? AND id <= ?", (user, page[-1][0]))
        return [body for _, bodies in page for body in bodies]

    def advance(self, position: tuple[int, int]) -> None:
        """Records that every report up to `position`, a day and an index, has been queued."""
        if position > self.last_report:
            self._trim_due |= position[0] > self.last_report[0]
            self.last_report = position
        if self._committing and self.stores.count_queued() > MAX_QUEUED:
            self.wait()

    def start_commit(self) -> None:
        """All that the stores have now is on disk once `is_busy` is false."""
        assert not self._committing
        for store in self.stores.unsaved():
            self._write(store)
        trim = self._trim_due and self.db.total_changes != self._changes_when_trimmed
        self._trim_due = False
        if not (trim or self.db.in_transaction):
            return
        self.db.execute("UPDATE place SET day = ?, report = ?", self.last_report)
        work = self._trim_and_commit if trim else self.db.commit
        if self._worker is None:
            work()
        else:
            self._committing = True
            self._worker.start(work, self.wait)

    def wait(self) -> None:
        """For the commit that has been started, if any."""
        if self._committing and self._worker is not None:
            with self.explaining_errors():
                self._worker.join()
            self._committing = False

    def commit(self, start_of_day: bool = False) -> None:
        self.wait()
        with self.explaining_errors():
            if start_of_day:  # Within a day, a restart learns them from the events.
                for store in self.stores.loaded.values():
                    self._write_journaled(store)
            self.start_commit()
        self.wait()

    def close(self) -> None:
        self.wait()
        self.db.close()

    def _read_sessions(self) -> None:
        """All at once, since a user may first be needed while the worker has the file."""
        rows = self.db.execute("SELECT user, epoch, next_in, next_out FROM sessions")
        self._sessions: dict[str, tuple[int, int, int]] = {row[0]: row[1:] for row in rows}
        query = "SELECT 1 FROM waiting WHERE user = ? LIMIT 1"
        self._users_with_waiting = {
            user for user in self._sessions if self.db.execute(query, (user,)).fetchall()
        }
        self._journaled: defaultdict[tuple[str, int], set[int]] = defaultdict(set)
        if self.db.execute("PRAGMA table_info(journaled)").fetchall():
            for user, epoch, seq in self.db.execute("SELECT user, epoch, seq FROM journaled"):
                self._journaled[user, epoch].add(seq)

    def _write(self, store: MessageStore) -> None:
        self._write_sent(store)
        if store.queued:
            self._write_queued(store)
        if (numbers := store.numbers()) != store.saved_numbers:
            self.db.execute("REPLACE INTO sessions VALUES (?, ?, ?, ?)", (store.user, *numbers))
            store.saved_numbers = numbers
            if store.journaled:
                store.journaled = {seq for seq in store.journaled if seq >= numbers[1]}

    def _write_sent(self, store: MessageStore) -> None:
        if store.was_reset:
            self.db.execute("DELETE FROM sent WHERE user = ?", (store.user,))
        for seq, sent_at, bodies in store.sent:
            row = (store.user, seq, self.last_report[0], sent_at, _join(bodies))
            self.db.execute("INSERT INTO sent VALUES (?, ?, ?, ?, ?)", row)
        store.sent, store.was_reset = [], False

    def _write_queued(self, store: MessageStore) -> None:
        queued, start = store.queued, 0
        for day, same_day in groupby(store.queued_days):
            stop = start + len(list(same_day))
            for at in range(start, stop, PAGE_MESSAGES):
                row = (store.user, day, _join(queued[at : min(at + PAGE_MESSAGES, stop)]))
                self.db.execute("INSERT INTO waiting VALUES (NULL, ?, ?, ?)", row)
            start = stop
        store.queued, store.queued_days, store.has_waiting = [], [], True

    def _write_journaled(self, store: MessageStore) -> None:
        epoch, next_in, _ = store.numbers()
        if rows := [(store.user, epoch, seq) for seq in store.journaled if seq >= next_in]:
            self.db.execute(
                "CREATE TABLE IF NOT EXISTS journaled (user TEXT, epoch INTEGER, seq INTEGER)"
            )
            self.db.execute("DELETE FROM journaled WHERE user = ?", (store.user,))
            self.db.executemany("INSERT INTO journaled VALUES (?, ?, ?)", rows)

    def _trim_and_commit(self) -> None:
        """Keeps the last few days on which each user had messages.

        Empty days do not count, or moving the clock far ahead would lose the latest messages.
        """
        for table in ("waiting", "sent"):
            for (user,) in self.db.execute("SELECT user FROM sessions").fetchall():
                self.db.execute(
                    f"DELETE FROM {table} WHERE user = ?1 AND day < (SELECT DISTINCT day "
                    f"FROM {table} WHERE user = ?1 ORDER BY day DESC LIMIT 1 OFFSET ?2)",
                    (user, KEPT_DAYS - 1),
                )
        self._changes_when_trimmed = self.db.total_changes
        self.db.commit()


def _join(bodies: list[bytes]) -> bytes:
    return b"\x01".join(bodies)


def _split(row: bytes) -> list[bytes]:
    return [body + b"\x01" for body in row[:-1].split(b"\x01\x01")]


def _page(runs: Iterator[Any]) -> list[Any]:
    """The first few, which have a page of messages between them. Each ends with its bodies."""
    page, count = [], 0
    for run in runs:
        page.append(run)
        count += len(run[-1])
        if count >= PAGE_MESSAGES:
            break
    return page
