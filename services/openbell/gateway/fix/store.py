"""Every user's sequence numbers and messages, in one SQLite file that is flushed once a turn.

A report is `waiting` until its user is there to read it. Then it takes a number, and is `sent`.
`place` is the last report that has been filed, so a start that hears it again knows it.
"""

import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from openbell.domain.times import MILLISECOND
from openbell.errors import OpenbellError
from openbell.infra.storage.disk import check_version, make_folder, sync_folder

VERSION = 1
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


class SqliteMessageStore:
    """`epoch` names one run of sequence numbers, from one reset to the next."""

    def __init__(self, store: "FixDatabase", user: str) -> None:
        self._store, self._db, self._user = store, store.db, user
        self._saved: tuple[int, int, int] | None = self._db.execute(
            "SELECT epoch, next_in, next_out FROM sessions WHERE user = ?", (user,)
        ).fetchone()
        numbers: tuple[int, int, int] = self._saved or (_new_epoch(0), 1, 1)
        self.epoch, self.next_in, self.next_out = numbers
        self.first_unjournaled: int | None = None
        self._posted: list[tuple[str, int, bytes]] = []  # Most are collected within the turn.
        self._has_waiting = True

    def reset(self) -> None:
        self._db.execute("DELETE FROM sent WHERE user = ?", (self._user,))
        self.epoch, self.next_in, self.next_out = _new_epoch(self.epoch), 1, 1
        self.first_unjournaled = None

    def keep(self, seq: int, sent_at: str, body: bytes) -> None:
        row = (self._user, seq, self._store.day, sent_at, body)
        self._db.execute("INSERT INTO sent VALUES (?, ?, ?, ?, ?)", row)

    def kept(self, first: int, last: int) -> list[tuple[int, str, bytes]]:
        return self._db.execute(
            "SELECT seq, sent_at, body FROM sent WHERE user = ? AND seq BETWEEN ? AND ? "
            "ORDER BY seq LIMIT ?",
            (self._user, first, last, PAGE_MESSAGES),
        ).fetchall()

    def post(self, day: int, body: bytes) -> None:
        self._posted.append((self._user, day, body))

    def has_mail(self) -> bool:
        return self._has_waiting or bool(self._posted)

    def collect(self) -> list[bytes]:
        if not self._has_waiting:
            page, self._posted[:PAGE_MESSAGES] = self._posted[:PAGE_MESSAGES], []
            return [body for _, _, body in page]
        rows = self._db.execute(
            "SELECT id, body FROM waiting WHERE user = ? ORDER BY id LIMIT ?",
            (self._user, PAGE_MESSAGES),
        ).fetchall()
        if rows:
            self._db.execute(
                "DELETE FROM waiting WHERE user = ? AND id <= ?", (self._user, rows[-1][0])
            )
        self._has_waiting = len(rows) == PAGE_MESSAGES
        return [body for _, body in rows]

    def save(self) -> None:
        if self._posted:
            self._db.executemany("INSERT INTO waiting VALUES (NULL, ?, ?, ?)", self._posted)
            self._posted, self._has_waiting = [], True
        # After a crash, a request that never reached the journal must be asked for again.
        numbers = (self.epoch, self.first_unjournaled or self.next_in, self.next_out)
        if numbers != self._saved:
            self._db.execute("REPLACE INTO sessions VALUES (?, ?, ?, ?)", (self._user, *numbers))
            self._saved = numbers


class FixDatabase:
    def __init__(self, folder: Path) -> None:
        self.path = folder / "sessions.db"
        self._mailboxes: dict[str, SqliteMessageStore] = {}
        self._changes_when_trimmed = -1
        with self.guard():
            make_folder(folder)
            self.db = sqlite3.connect(self.path)
            self.db.execute("PRAGMA locking_mode = EXCLUSIVE")
            [version] = self.db.execute("PRAGMA user_version").fetchone()
            check_version(self.path, version, VERSION)
            self.db.execute("PRAGMA journal_mode = WAL")
            self.db.execute("PRAGMA synchronous = FULL")
            if not version:
                self.db.executescript(_SCHEMA)
                sync_folder(folder.parent)
            self.place: tuple[int, int] = self.db.execute("SELECT * FROM place").fetchone()

    @property
    def day(self) -> int:
        return self.place[0]

    @contextmanager
    def guard(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, OSError) as error:
            raise OpenbellError(f"cannot use {self.path}: {error}") from None

    def message_store(self, user: str) -> SqliteMessageStore:
        if user not in self._mailboxes:
            with self.guard():
                self._mailboxes[user] = SqliteMessageStore(self, user)
        return self._mailboxes[user]

    def advance(self, place: tuple[int, int]) -> None:
        """Every report up to `place` has been posted."""
        day, self.place = self.day, max(self.place, place)
        if self.day > day and self.db.total_changes != self._changes_when_trimmed:
            with self.guard():
                self._trim()

    def is_unused(self) -> bool:
        return not self._mailboxes and not self.db.in_transaction

    def commit(self) -> None:
        for message_store in self._mailboxes.values():
            message_store.save()
        if self.db.in_transaction:
            self.db.execute("UPDATE place SET day = ?, report = ?", self.place)
            self.db.commit()

    def close(self) -> None:
        self.db.close()

    def _trim(self) -> None:
        """Days with no messages do not count, or moving the clock on would lose the last ones."""
        for table in ("waiting", "sent"):
            for (user,) in self.db.execute("SELECT user FROM sessions").fetchall():
                self.db.execute(
                    f"DELETE FROM {table} WHERE user = ?1 AND day < (SELECT DISTINCT day "
                    f"FROM {table} WHERE user = ?1 ORDER BY day DESC LIMIT 1 OFFSET ?2)",
                    (user, KEPT_DAYS - 1),
                )
        self._changes_when_trimmed = self.db.total_changes


def _new_epoch(last: int) -> int:
    """From the clock, so that a store that is made afresh does not repeat one in the journal."""
    return max(time.time_ns() // MILLISECOND, last + 1)
