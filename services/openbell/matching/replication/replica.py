"""One matching process's ends of what its shard keeps in NATS."""

import threading
import time
from collections.abc import Callable
from pathlib import Path

import structlog

from openbell.errors import OpenbellError
from openbell.infra.config.model import Config
from openbell.infra.jetstream.connection import LOG_EVERY_SECONDS, NatsConnection
from openbell.infra.jetstream.file_store import FileStore
from openbell.infra.jetstream.presence import ASK_EVERY_SECONDS, Presence, ReplicaStatus, Role
from openbell.infra.jetstream.record_stream import RecordStream
from openbell.infra.storage.disk import DISK, Disk
from openbell.infra.storage.replica_mark import replica_role
from openbell.matching.replication.archive import Archive, is_unused

ARCHIVE_SECONDS = 2
FIRST_START_SECONDS = 2
STANDBY_START_SECONDS = 30
ARCHIVE_THREAD = "archive"

log = structlog.get_logger()


class Replica:
    def __init__(
        self,
        config: Config,
        folder: Path,
        shard: int,
        number: int,
        nats: NatsConnection,
        disk: Disk = DISK,
    ) -> None:
        assert config.standby is not None
        self.number = number
        self.nats = nats
        self.stream = RecordStream(self.nats, shard)
        role = Role.EMPTY if is_unused(folder) else Role.LOADING
        self.presence = Presence(self.nats, shard, number, role)
        self.archive = Archive(folder, self.stream, FileStore(self.nats, shard))
        self._folder = folder
        self._silence_seconds = config.standby.silence_seconds
        self.last_role = replica_role(folder, disk)

    def prepare(self) -> None:
        """Returns once the folder goes with the stream, or is the one to begin it."""
        self.nats.connect()
        self.presence.start()
        self.stream.create()
        report_at = time.monotonic() + LOG_EVERY_SECONDS
        while not self._is_prepared():
            self.nats.check()
            if time.monotonic() > report_at:
                report_at += LOG_EVERY_SECONDS
                log.warning("waiting for the other matching process to fill the stream")
            time.sleep(ASK_EVERY_SECONDS)

    def may_take_over(self, head: int) -> bool:
        # Replica 0 goes first. But after a power cut, only the last primary may have every record.
        start_seconds = self._silence_seconds if self.number else FIRST_START_SECONDS
        if self.last_role == Role.STANDBY:
            start_seconds = max(self._silence_seconds, STANDBY_START_SECONDS)
        return self.presence.may_take_over(head, self._silence_seconds, start_seconds)

    def keep_archiving(self, head: Callable[[], int]) -> None:
        """For the primary, on a thread of its own. `head` gives its last record."""

        def run() -> None:
            while not self.nats.client.is_closed:
                other = self.presence.other
                try:
                    self.archive.update(1 + (other.head if other else head()))
                except (OpenbellError, OSError) as error:
                    if not self.nats.client.is_closed:
                        log.error("cannot archive the journal; trading goes on", cause=str(error))
                time.sleep(ARCHIVE_SECONDS)

        threading.Thread(target=run, name=ARCHIVE_THREAD, daemon=True).start()

    def _is_prepared(self) -> bool:
        if self.archive.must_rebuild():
            self.presence.status = lambda: ReplicaStatus(Role.EMPTY)
            return self.archive.rebuild()
        if not is_unused(self._folder):
            return True
        # Only replica 0 begins a journal, since a standby may be added to an exchange that has one.
        other = self.presence.other
        return self.number == 0 and self.may_take_over(0) and not (other and other.head)
