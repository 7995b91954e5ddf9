"""A run in which each shard has a standby, and its primary is killed, frozen and falsely suspected.

The archive is left out, so no folder is lost or trimmed.
"""

from functools import partial
from types import SimpleNamespace
from unittest.mock import patch

from openbell.domain.commands import SetFirm
from openbell.infra.config.standby import StandbySection
from openbell.infra.jetstream.record_stream import RecordStream
from openbell.infra.net.loop import IDLE_WAIT_MS
from openbell.infra.storage import segment
from openbell.infra.storage.journal import read_bodies, segment_path
from openbell.matching.replication import service
from openbell.matching.replication.journal import ReplicatedJournal
from openbell.matching.replication.replica import Replica
from openbell.protocols.internal.columns import COMMANDS
from tests.simulator.disk import FOLDER
from tests.simulator.journal_model import read_records
from tests.simulator.market import LIMITED_FIRM, MS, SECOND
from tests.simulator.nats import FakeNats, FakeServers
from tests.simulator.run import Run
from tests.simulator.world import Host

STALE_FIRM = "GONE"  # Only the second process's config has it.
TAKEOVER_EVENTS = [
    "took over as the primary",
    "stepped down",
    "an append was fenced",
    "an append's answer was lost",
    "killed before an append",
    "killed after an append",
    "the stream lost its end",
]


class StandbyRun(Run):
    """`matching` holds each shard's primary, as of the last time that the run looked."""

    power_cut_odds = 0.1

    def __init__(self, world, shards, gateways=1):
        self._servers = [FakeServers() for _ in range(shards)]
        super().__init__(world, shards, gateways)
        for shard, servers in enumerate(self._servers):
            second = Host(world, f"standby-{shard}", partial(self._start_matching, shard, number=1))
            servers.hosts = [self.matching[shard], second]
            self.hosts.append(second)
            for host in servers.hosts:
                host.disk.write_whole(segment_path(FOLDER, 1), segment.encode_header(shard + 1))

    def trade_through_faults(self, damage):
        world, pick = self.world, self.world.random.choice
        faults = [self._kill_primary, self._kill_primary, self._freeze_primary, self._cut]
        plan = [pick(faults) for _ in range(pick([1, 2, 4]))]
        for action in plan + [self._cut_the_power] * world.chance(self.power_cut_odds):
            world.later(world.within(2 * SECOND), action, pick(self._servers))
        with _idle_standbys():
            super().trade_through_faults(damage)

    def wait_until_quiet(self):
        with _idle_standbys():
            super().wait_until_quiet()

    def check(self):
        model = super().check()
        for shard, servers in enumerate(self._servers):
            stream = RecordStream(FakeNats(servers.hosts[0].env, servers), shard)
            streamed = []
            while stream.seq < len(servers.messages):
                streamed += [b for each in stream.read(len(servers.messages)) for b in each.bodies]
            for host in servers.hosts:
                stored = read_bodies(FOLDER, 1, host.service.shard.journal.head, host.disk)
                assert list(stored) == streamed, f"{host.name} has another history than the stream"
            first, second = (host.service.shard.sequencer.save() for host in servers.hosts)
            assert first == second, "the standby's state is not the primary's"
            for record in read_records(servers.hosts[0].disk.durable(".journal"))[1:]:
                firms = [c for b in record.batches for c in COMMANDS.decode(b.commands, [SetFirm])]
                assert STALE_FIRM not in repr(firms), "the standby's config changed the rules"
        return model

    def _changed(self, config):
        return config.model_copy(update={"standby": StandbySection(silence_seconds=1)})

    def _start_matching(self, shard, env, number=0):
        config, nats = self.config, FakeNats(env, self._servers[shard])
        replica = Replica(config, FOLDER, shard, number, nats, env.disk)
        replica.archive = SimpleNamespace(store_files=lambda: None, clear_if_new=lambda: None)
        replica.keep_archiving = lambda head: None
        replica.presence.start()
        if number:
            firms = config.firms | {STALE_FIRM: config.firms[LIMITED_FIRM]}
            config = config.for_second_replica().model_copy(update={"firms": firms})
        journal = ReplicatedJournal(FOLDER, replica.stream, self.segment_bytes, env.disk)
        return service.ReplicatedMatchingService(config, journal, shard, replica, env)

    def _note_kill(self, host):
        pass

    def _kill_primary(self, servers):
        for host in _primaries(servers):
            point = self.world.random.choice([0, self.world.random.randint(1, 9)])
            host.kill(self.world.within(SECOND), point)

    def _freeze_primary(self, servers):
        for host in _primaries(servers):
            host.freeze(SECOND + self.world.within(SECOND))

    def _cut(self, servers):
        if not self.world.seen["the stream lost its end"]:
            servers.cut_until = self.world.now + SECOND + self.world.within(SECOND)

    def _cut_the_power(self, servers):
        """Both processes end, and every server loses what it had not flushed.

        Then only a folder has the last records, so the two must be able to hear each other.
        """
        if all(host.service for host in servers.hosts):
            for host in servers.hosts:
                host.kill(self.world.within(400 * MS))
            del servers.messages[self.world.within(len(servers.messages)) :]
            servers.cut_until = 0
            self.world.note("the stream lost its end")

    def _unsettled(self):
        for shard, servers in enumerate(self._servers):
            primaries = _primaries(servers)
            if len(primaries) != 1 or self.world.now < servers.cut_until:
                return f"shard {shard}'s choice of a primary"
            self.matching[shard] = primaries[0]
            heads = {host.service and host.service.shard.sequencer.head for host in servers.hosts}
            if len(heads) > 1 or any(host.is_frozen() for host in servers.hosts):
                return f"shard {shard}'s standby"
        return super()._unsettled()


def _primaries(servers):
    return [host for host in servers.hosts if host.service and host.service.health.is_primary()]


def _idle_standbys():
    """A host is woken by each answer from the other, so it need not look in between."""
    return patch.object(service, "FOLLOW_WAIT_MS", IDLE_WAIT_MS)
