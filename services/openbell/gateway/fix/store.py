"""Every user's sequence numbers and messages, in one SQLite file that is flushed once a poll.

    sessions   each user's next number in each direction
    waiting    reports that have no number yet, because their user is away or reading slowly
    sent       messages that have a number, kept for resending
    place      the position of the last report that was stored
    journaled  requests that the journal has, and that their user will be asked to send again.
               It is created when a start of day first finds any, which takes several shards.

A gateway that restarts sees old events again, and uses that position to store no report twice.
The file is a released format, so its tables and columns keep their names.
"""

import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from openbell.domain.times import MILLISECOND
from openbell.errors import OpenbellError
from openbell.gateway.fix.session.sender import MessageStore, SentMessage
from openbell.infra.storage.disk import DISK, Disk, check_version

VERSION = 2  # Version 1 has the same tables, and no negative tags in a body: see `translation`.
KEPT_DAYS = 5
PAGE_MESSAGES = 128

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


class SqliteMessageStore(MessageStore):
    """One user's part of the database."""

    def __init__(self, database: "FixDatabase", user: str) -> None:
        self._database, self._db, self._user = database, database.db, user
        self._saved: tuple[int, int, int] | None = self._db.execute(
            "SELECT epoch, next_in, next_out FROM sessions WHERE user = ?", (user,)
        ).fetchone()
        numbers: tuple[int, int, int] = self._saved or (_new_epoch(0), 1, 1)
        self.epoch, self.next_in, self.next_out = numbers
        self.first_unjournaled = None
        self.journaled = set()
        if self._db.execute("PRAGMA table_info(journaled)").fetchall():
            query = "SELECT seq FROM journaled WHERE user = ? AND epoch = ?"
            self.journaled = {seq for (seq,) in self._db.execute(query, (user, self.epoch))}
        # Most reports are sent in the poll that queued them, and never reach the `waiting` table.
        self._queued: list[tuple[str, int, bytes]] = []
        self._has_waiting = True  # Whether that table may have rows for this user.

    def reset(self) -> None:
        self._db.execute("DELETE FROM sent WHERE user = ?", (self._user,))
        self.epoch, self.next_in, self.next_out = _new_epoch(self.epoch), 1, 1
        self.first_unjournaled, self.journaled = None, set()

    def append(self, messages: list[SentMessage], count: int) -> None:
        self.next_out += count
        for seq, sent_at, body in messages:
            row = (self._user, seq, self._database.last_report[0], sent_at, body)
            self._db.execute("INSERT INTO sent VALUES (?, ?, ?, ?, ?)", row)

    def read(self, seq: int) -> tuple[list[SentMessage], int]:
        sql = "SELECT seq, sent_at, body FROM sent WHERE user = ? AND seq >= ? ORDER BY seq LIMIT ?"
        page = self._db.execute(sql, (self._user, seq, PAGE_MESSAGES)).fetchall()
        return page, page[-1][0] + 1 if len(page) == PAGE_MESSAGES else self.next_out

    def enqueue(self, day: int, body: bytes) -> None:
        self._queued.append((self._user, day, body))

    def has_queued(self) -> bool:
        return self._has_waiting or bool(self._queued)

    def dequeue(self) -> list[bytes]:
        if not self._has_waiting:
            page, self._queued[:PAGE_MESSAGES] = self._queued[:PAGE_MESSAGES], []
            return [body for _, _, body in page]
        query = "SELECT id, body FROM waiting WHERE user = ? ORDER BY id LIMIT ?"
        rows = self._db.execute(query, (self._user, PAGE_MESSAGES)).fetchall()
        if rows:
            last = rows[-1][0]
            self._db.execute("DELETE FROM waiting WHERE user = ? AND id <= ?", (self._user, last))
        self._has_waiting = len(rows) == PAGE_MESSAGES
        return [body for _, body in rows]

    def write_pending(self) -> None:
        """Writes what is only in memory, ready for the database's commit."""
        if self._queued:
            self._db.executemany("INSERT INTO waiting VALUES (NULL, ?, ?, ?)", self._queued)
            self._queued, self._has_waiting = [], True
        # After a crash, a request that never reached the journal must be asked for again.
        numbers = (self.epoch, self.first_unjournaled or self.next_in, self.next_out)
        if numbers != self._saved:
            self._db.execute("REPLACE INTO sessions VALUES (?, ?, ?, ?)", (self._user, *numbers))
            self._saved = numbers
            self.journaled = {seq for seq in self.journaled if seq >= numbers[1]}

    def write_journaled(self) -> None:
        if rows := [(self._user, self.epoch, seq) for seq in self.journaled]:
            self._db.execute(
                "CREATE TABLE IF NOT EXISTS journaled (user TEXT, epoch INTEGER, seq INTEGER)"
            )
            self._db.execute("DELETE FROM journaled WHERE user = ?", (self._user,))
            self._db.executemany("INSERT INTO journaled VALUES (?, ?, ?)", rows)


class FixDatabase:
    def __init__(self, folder: Path, disk: Disk = DISK) -> None:
        self.path = folder / "sessions.db"
        self._stores: dict[str, SqliteMessageStore] = {}
        self._changes_when_trimmed = -1
        with self.explaining_errors():
            disk.make_folder(folder)
            self.db = disk.open_database(self.path)
            self.db.execute("PRAGMA locking_mode = EXCLUSIVE")
            [version] = self.db.execute("PRAGMA user_version").fetchone()
            check_version(self.path, version, VERSION)
            self.db.execute("PRAGMA journal_mode = WAL")
            self.db.execute("PRAGMA synchronous = FULL")
            if not version:
                self.db.executescript(_SCHEMA)
                disk.sync_folder(folder.parent)
            self.last_report: tuple[int, int] = self.db.execute("SELECT * FROM place").fetchone()
            if 0 < version < VERSION:
                self.db.execute(f"PRAGMA user_version = {VERSION}")

    @contextmanager
    def explaining_errors(self) -> Iterator[None]:
        """Turns a failure of SQLite or the disk into an error that names the file."""
        try:
            yield
        except (sqlite3.Error, OSError) as error:
            raise OpenbellError(f"cannot use {self.path}: {error}") from None

    def message_store(self, user: str) -> SqliteMessageStore:
        if user not in self._stores:
            with self.explaining_errors():
                self._stores[user] = SqliteMessageStore(self, user)
        return self._stores[user]

    def advance(self, position: tuple[int, int]) -> None:
        """Records that every report up to `position`, a day and an index, has been queued."""
        new_day = position[0] > self.last_report[0]
        self.last_report = max(self.last_report, position)
        if new_day and self.db.total_changes != self._changes_when_trimmed:
            with self.explaining_errors():
                self._trim()

    def is_unused(self) -> bool:
        return not self._stores and not self.db.in_transaction

    def commit(self, start_of_day: bool = False) -> None:
        for store in self._stores.values():
            store.write_pending()
            if start_of_day:  # Within a day, a restart learns them from the events.
                store.write_journaled()
        if self.db.in_transaction:
            self.db.execute("UPDATE place SET day = ?, report = ?", self.last_report)
            self.db.commit()

    def close(self) -> None:
        self.db.close()

    def _trim(self) -> None:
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


def _new_epoch(last: int) -> int:
    """It comes from the clock, so that a new database repeats no epoch that the journal has."""
    return max(time.time_ns() // MILLISECOND, last + 1)
