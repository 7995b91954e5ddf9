"""A matching process that starts as its shard's standby, and takes over when there is no primary.

A primary never turns back into a standby, since its state may be ahead of the stream. It ends, and
whatever started it starts it again.
"""

import gc
import threading
import time
from contextlib import closing
from pathlib import Path

import structlog

from openbell.domain.times import SECOND
from openbell.errors import OpenbellError
from openbell.infra.config.model import Config
from openbell.infra.jetstream.connection import NatsConnection
from openbell.infra.jetstream.presence import ReplicaStatus, Role
from openbell.infra.jetstream.record_stream import Fenced
from openbell.infra.service.environment import REAL, Environment
from openbell.infra.service.service import DRAIN_NS
from openbell.infra.storage.journal import journal_folder
from openbell.infra.storage.replica_mark import mark_replica
from openbell.matching.replication.journal import ReplicatedJournal
from openbell.matching.replication.replica import ARCHIVE_THREAD, Replica
from openbell.matching.service import MatchingService

FOLLOW_WAIT_MS = 20
STUCK_NS = SECOND
"""A primary whose loop has not turned for this long stops answering, as one that is frozen does."""

log = structlog.get_logger()


class ReplicatedMatchingService(MatchingService):
    def __init__(
        self,
        config: Config,
        journal: ReplicatedJournal,
        index: int,
        replica: Replica,
        env: Environment = REAL,
    ) -> None:
        self._journal, self._replica = journal, replica
        self._role = Role.LOADING
        self._last_seq = 0  # The stream's last message, as far as it knows.
        self._first_goal = 0  # The same when it started.
        self._give_up_at = 0
        self._has_begun = False  # As the primary. It may first have long commands to finish.
        super().__init__(config, journal, index, env)

    def wait_ms(self) -> int:
        if self._role is Role.PRIMARY:
            return super().wait_ms()
        return 0 if self._is_behind() else FOLLOW_WAIT_MS

    def poll(self, now: int) -> None:
        self._replica.nats.check()
        if self._role is Role.PRIMARY:
            self._check_still_primary()
            super().poll(now)
        else:
            self._follow()
            self._snapshot_if_due(now)
            self._trimmer.poll()

    def is_ready(self, now: int) -> bool:
        return super().is_ready(now) if self._role is Role.PRIMARY else self._role is Role.STANDBY

    def stop(self) -> None:
        if self._role is Role.PRIMARY:
            self._finish()
        else:  # So that the tools which read this folder find all that clients were told.
            self._last_seq = self._replica.stream.bounds().stop - 1
            while self._is_behind():
                self._replay_next()
        self._replica.nats.close()  # The standby need not wait for the snapshot.
        if self._journal.head and not self._sequencer.is_busy():
            self._write_last_snapshot()
        self._trimmer.stop()

    def _start(self) -> None:
        replica, journal, gauge = self._replica, self._journal, self.metrics.gauge
        replica.nats.on_wait = self._on_wait
        replica.presence.status = self._status
        self.health.is_primary = lambda: self._role is Role.PRIMARY
        gauge("primary", "1 if it is its shard's primary.", self.health.is_primary)
        gauge("epoch", "The latest epoch of its shard that it knows of.", self._epoch)
        gauge("standby_up", "1 if its shard has a primary and a standby.", self._has_both)
        gauge("standby_lag_records", "Records that the standby has yet to replay.", self._lag)
        journal.find_place()
        self._first_goal = self._last_seq = replica.stream.bounds().stop - 1
        self.loop.watch(self._router.socket, self._drop_frames)

    def _follow(self) -> None:
        replica, other = self._replica, self._replica.presence.other
        if other is not None:
            self._last_seq = max(self._last_seq, other.seq)
            if other.role is Role.PRIMARY:
                self._mark(Role.STANDBY)
                self._follows_wall, self._quote_lapse_ns = other.wall, other.quote_lapse_ns
        if self._is_behind():
            self._replay_next()
        elif other is not None and other.role is Role.PRIMARY and other.head > self._journal.head:
            raise OpenbellError(
                f"NATS's stream {replica.stream.name} has lost the records after "
                f"{self._journal.head}: restart the primary, which puts them back"
            )
        if replica.stream.seq >= self._first_goal:
            self._role = Role.STANDBY
        if not self._is_behind() and self._may_take_over():
            self._last_seq = replica.stream.bounds().stop - 1
            replica.presence.refresh()
            if not self._is_behind() and self._may_take_over():
                self._take_over()

    def _replay_next(self) -> None:
        for record in self._journal.follow(self._last_seq):
            self._counts.add(self.shard.replay(record))
            if record.start_of_day:
                self._trimmer.request(len(self._sequencer.day_starts))
                self._begin_snapshot()
        if self._journal.stream_epoch >= self._journal.epoch:  # A later primary than it ever was.
            self._mark(Role.STANDBY)
        self.shard.check_placement()

    def _take_over(self) -> None:
        replica, journal = self._replica, self._journal
        is_first_start = replica.number == 0 and not replica.presence.has_seen_primary
        replica.archive.clear_if_new()
        try:
            journal.take_over(replica.archive.store_files)
        except Fenced:
            return
        self._role = Role.PRIMARY
        self._mark(Role.PRIMARY)
        # Otherwise a standby with an older config would change the rules.
        applies_config = is_first_start or not journal.head
        self._lead(applies_config)
        self.health.beat(time.monotonic_ns(), ready=False)
        self._has_begun = True
        report = log.info if applies_config else log.warning
        report("took over as the primary", epoch=journal.epoch, applied_config=applies_config)
        replica.keep_archiving(lambda: journal.head)

    def _check_still_primary(self) -> None:
        presence, stream = self._replica.presence, self._replica.stream
        is_replaced = (other := presence.other) is not None and other.epoch > self._journal.epoch
        if not self._replica.nats.client.is_connected:  # It must not go on answering meanwhile.
            self.shard.writer.wait()
            is_replaced = stream.bounds().stop - 1 > stream.seq
        if is_replaced:
            raise Fenced("the shard's other matching process has taken over")
        self.stopping |= presence.is_asked_to_hand_over

    def _may_take_over(self) -> bool:
        journal = self._journal
        return journal.head >= journal.goal and self._replica.may_take_over(journal.head)

    def _is_behind(self) -> bool:
        return self._replica.stream.seq < self._last_seq

    def _on_wait(self) -> None:
        """Waiting for NATS is no sign that this process is stuck."""
        if threading.current_thread().name == ARCHIVE_THREAD:
            return
        now = time.monotonic_ns()
        self.health.beat(now, self._role is not Role.LOADING and not self.stopping)
        if self.stopping:
            self._give_up_at = self._give_up_at or now + DRAIN_NS
            if now >= self._give_up_at:
                raise OpenbellError(f"stopped without NATS: {self._replica.nats.last_problem}")

    def _status(self) -> ReplicaStatus | None:
        if self._has_begun and self.health.age_ns() > STUCK_NS:
            return None
        place = self._epoch(), self._journal.head, self._replica.stream.seq
        return ReplicaStatus(self._role, *place, self._follows_wall, self._quote_lapse_ns)

    def _epoch(self) -> int:
        return self._journal.epoch if self._role is Role.PRIMARY else self._journal.stream_epoch

    def _has_both(self) -> bool:
        other = self._replica.presence.other
        return other is not None and {self._role, other.role} == {Role.PRIMARY, Role.STANDBY}

    def _lag(self) -> int:
        other = self._replica.presence.other
        return abs(self._journal.head - other.head) if other else 0

    def _mark(self, role: Role) -> None:
        if role != self._replica.last_role:
            self._replica.last_role = role
            mark_replica(self._journal.folder, role.value, self._journal.disk)

    def _drop_frames(self) -> None:
        for _ in self._router.drain():
            pass


def serve(config: Config, data: Path, index: int, number: int) -> None:
    gc.disable()  # Until `run`, as in a process with no standby.
    folder = journal_folder(data, index)
    replica = Replica(config, folder, index, number, NatsConnection(config))
    with closing(replica.nats):
        replica.prepare()
        with closing(ReplicatedJournal(folder, replica.stream)) as journal:
            own = config.for_second_replica() if number else config
            ReplicatedMatchingService(own, journal, index, replica).run()
