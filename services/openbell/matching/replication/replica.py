"""What one of a shard's two matching processes does before it can open its journal."""

import time
from pathlib import Path

import structlog

from openbell.infra.config.model import Config
from openbell.infra.jetstream.connection import LOG_EVERY_SECONDS, NatsConnection
from openbell.infra.jetstream.file_store import FileStore
from openbell.infra.jetstream.presence import ASK_EVERY_SECONDS, Presence, ReplicaStatus, Role
from openbell.infra.jetstream.record_stream import RecordStream
from openbell.infra.storage.journal import replica_role
from openbell.matching.replication.archive import Archive, is_unused

FIRST_START_SECONDS = 2
STANDBY_START_SECONDS = 30

log = structlog.get_logger()


class Replica:
    """One process's ends of what a shard keeps in NATS."""

    def __init__(self, config: Config, folder: Path, shard: int, number: int) -> None:
        assert config.standby is not None
        self.number = number
        self.nats = NatsConnection(config)
        self.stream = RecordStream(self.nats, shard)
        role = Role.EMPTY if is_unused(folder) else Role.LOADING
        self.presence = Presence(self.nats, shard, number, role)
        self.archive = Archive(folder, self.stream, FileStore(self.nats, shard))
        self._folder = folder
        self._silence_seconds = config.standby.silence_seconds
        # Replica 0 goes first. But after a power cut, only the last primary may have every record.
        self._start_seconds = self._silence_seconds if number else FIRST_START_SECONDS
        if replica_role(folder) == Role.STANDBY:
            self._start_seconds = max(self._silence_seconds, STANDBY_START_SECONDS)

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
        return self.presence.may_take_over(head, self._silence_seconds, self._start_seconds)

    def _is_prepared(self) -> bool:
        if self.archive.must_rebuild():
            self.presence.status = lambda: ReplicaStatus(Role.EMPTY)
            return self.archive.rebuild()
        if not is_unused(self._folder):
            return True
        # Only replica 0 begins a journal, since a standby may be added to an exchange that has one.
        other = self.presence.other
        return self.number == 0 and self.may_take_over(0) and not (other and other.head)
