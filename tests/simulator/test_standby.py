"""Takeovers in the simulator, and faults planted in them that it must catch."""

from collections import Counter

import pytest

from openbell.infra.bus.primary_socket import PrimarySocket
from openbell.infra.bus.shard_link import ShardLink
from openbell.infra.jetstream.presence import Presence, ReplicaStatus, Role
from openbell.infra.storage.journal import Journal
from openbell.matching.replication.journal import ReplicatedJournal
from openbell.matching.service import MatchingService
from openbell.matching.shard import MatchingShard
from tests.simulator.nats import FakeNats
from tests.simulator.run import Failure, running, simulate
from tests.simulator.standby import TAKEOVER_EVENTS, StandbyRun
from tests.simulator.world import World


def test_the_promise_holds_through_takeovers():
    seen = Counter()
    for seed in range(70):
        seen += simulate(seed, gateways=1 + 2 * (seed % 5 == 0), kind=StandbyRun).seen
    assert [what for what in TAKEOVER_EVENTS if not seen[what]] == []


def append_with_no_fence(monkeypatch):
    publish = FakeNats.publish

    async def unfenced(nats, subject, data, headers):
        ack = await publish(nats, subject, data, {})
        [ack.seq] = [int(expected) + 1 for expected in headers.values()]
        return ack

    monkeypatch.setattr(FakeNats, "publish", unfenced)


def acknowledge_before_the_stream_has_it(monkeypatch):
    def flush(journal):
        journal.write_body(*journal._unflushed)
        Journal.flush(journal)

    def confirm(journal, record):
        Journal.confirm(journal, record)
        if journal._unflushed and journal._unflushed[0] is record:
            journal.owed = journal.id, record.number, record.epoch, [journal._unflushed[1]], 0

    def publish_and_then_append(shard, *arguments):
        publish(shard, *arguments)
        shard.journal._stream.append(*shard.journal.owed)

    publish = MatchingShard._publish
    monkeypatch.setattr(ReplicatedJournal, "flush", flush)
    monkeypatch.setattr(ReplicatedJournal, "confirm", confirm, raising=False)
    monkeypatch.setattr(MatchingShard, "_publish", publish_and_then_append)


def listen_to_a_replaced_primary(monkeypatch):
    monkeypatch.setattr(PrimarySocket, "_is_later", lambda *_: True)
    monkeypatch.setattr(ShardLink, "_may_be_replaced", lambda *_: False)


def apply_the_standbys_config(monkeypatch):
    lead = MatchingService._lead
    monkeypatch.setattr(MatchingService, "_lead", lambda service, _: lead(service, True))


def forget_whose_folder_is_longer(monkeypatch):
    may = Presence.may_take_over

    def by_number_alone(presence, head, *seconds):
        is_tie = presence.other is not None and presence.other.role is Role.STANDBY
        return may(presence, presence.other.head if is_tie else head, *seconds)

    monkeypatch.setattr(Presence, "may_take_over", by_number_alone)
    monkeypatch.setattr(StandbyRun, "power_cut_odds", 1)


@pytest.mark.parametrize(
    ("plant", "sign"),
    [
        (append_with_no_fence, "history|journal|does not go with"),
        (acknowledge_before_the_stream_has_it, "history|journal|does not go with"),
        (listen_to_a_replaced_primary, "may be lost"),
        (apply_the_standbys_config, "changed the rules"),
        (forget_whose_folder_is_longer, "may be lost|does not go with"),
    ],
)
def test_a_planted_fault_fails_a_seed(plant, sign, monkeypatch):
    plant(monkeypatch)
    with pytest.raises(Failure, match=sign):
        for seed in range(500):
            simulate(seed, kind=StandbyRun)


def test_a_standby_does_not_take_over_on_an_answer_that_is_out_of_date():
    world = World(0)
    world.faulty = False
    with running(world, 1, kind=StandbyRun) as run:
        run.wait_until_quiet()
        standby = world.hosts["standby-0"]
        standby.service._replica.presence.other = ReplicaStatus(Role.STANDBY)
        standby.poll_now()
        assert not standby.service.health.is_primary()
