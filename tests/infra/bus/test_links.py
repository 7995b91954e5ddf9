"""The production link code over a network that drops, repeats and reorders."""

import random

import pytest

from openbell.domain.commands import Cancel
from openbell.domain.times import HOUR, MILLISECOND
from openbell.errors import OpenbellError
from openbell.infra.bus import publisher
from openbell.infra.bus.chain import RecordId
from openbell.infra.bus.publisher import Publisher
from openbell.infra.bus.shard_link import REPLACED_NS, ShardLink
from openbell.matching.sequencer import Sequencer
from openbell.protocols.internal.columns import EVENTS
from openbell.wire.v1.link_pb2 import LinkFrame, Start


class LossyLink:
    def __init__(self, seed, loss):
        self.rng, self.loss, self.now = random.Random(seed), loss, 0
        self.journal, self.up, self.down = [], [], []
        self.start_matching()
        self.start_follower(incarnation=100)

    def start_matching(self, journal_id=1):
        self.sequencer = Sequencer()
        for record in self.journal:
            self.sequencer.replay(record)
        self.publisher = Publisher(
            RecordId(journal_id, len(self.journal)),
            self.now + 1,
            lambda after: (self.journal[n] for n in range(after, 10**9)),
            lambda peer, frame: self.down.append(frame),
            lambda wanted: Start(record=1, shards=1),
        )

    def start_follower(self, incarnation):
        self.link = ShardLink("gateway", incarnation, self.up.append, self.up.append)
        self.heard = []

    def arrivals(self, queue):
        frames, queue[:] = queue[:], []
        for frame in frames:
            if self.rng.random() < self.loss:
                queue += [frame] * self.rng.randrange(3)  # Lost, late, or late and doubled.
            else:
                yield frame

    def step(self):
        self.now += 20 * MILLISECOND
        self.link.poll(self.now)
        for data in self.arrivals(self.up):
            frame = LinkFrame.FromString(data)
            if frame.HasField("batch"):
                self.sequencer.offer(frame.batch)
            else:
                self.publisher.on_position(b"peer", frame.position, self.now)
        if self.sequencer.has_work(10 * HOUR):
            record, events = self.sequencer.seal(10 * HOUR)
            self.journal.append(record)
            self.publisher.publish(record, events)
        self.publisher.poll(self.now)
        for data in self.arrivals(self.down):
            if record := self.link.receive(data, self.now):
                self.heard += [event.id for event in EVENTS.decode(record.events)]

    def run_until(self, done):
        for _ in range(100_000):
            if done():
                return
            self.step()
        raise AssertionError("the link is stuck")

    def send(self, ids):
        self.run_until(lambda: self.link.joined)
        for id in ids:
            self.link.submit([Cancel("A", id)], self.now)
            self.step()

    def drain(self):
        self.run_until(lambda: not self.link.outbox.unacknowledged_commands)


IDS = [str(n) for n in range(60)]


@pytest.mark.parametrize("seed", range(20))
def test_every_command_arrives_once_and_in_order_though_matching_restarts(seed):
    net = LossyLink(seed, loss=0.25)
    for start in range(0, 60, 20):
        net.send(IDS[start : start + 20])
        net.start_matching()
    net.drain()
    assert net.heard == IDS
    assert net.link.outbox.resends


def test_a_lost_last_record_is_noticed_from_the_heartbeat():
    net = LossyLink(0, loss=0)
    net.send([])
    net.link.submit([Cancel("A", "only")], net.now)
    deliver, net.publisher._send = net.publisher._send, lambda *_: None
    net.step()
    net.publisher._send = deliver
    net.drain()
    assert (net.heard, net.link.rewinds) == (["only"], 1)


def test_a_late_follower_catches_up_from_disk_through_a_bounded_window(monkeypatch):
    monkeypatch.setattr(publisher, "RECENT_RECORDS", 5)
    monkeypatch.setattr(publisher, "WINDOW_RECORDS", 8)
    net = LossyLink(0, loss=0)
    net.send(IDS)
    net.start_follower(incarnation=200)
    net.step()  # It asks where to start.
    net.step()
    assert net.link.position == 8
    assert not net.link.joined
    net.send(["new"])
    assert net.heard == [*IDS, "new"]


def test_a_restart_on_a_clock_that_went_back_still_takes_over():
    net = LossyLink(0, loss=0)
    net.send(["old"])
    net.start_matching()
    net.start_follower(incarnation=1)
    net.send(["new"])
    assert (net.heard, net.link.outbox.incarnation) == (["old", "new"], 101)


@pytest.mark.parametrize(("kept_records", "journal_id"), [(1, 1), (99, 2)])
def test_a_follower_stops_if_the_journal_is_swapped(kept_records, journal_id):
    net = LossyLink(0, loss=0)
    net.send(["a", "b"])
    del net.journal[kept_records:]
    net.start_matching(journal_id)
    with pytest.raises(OpenbellError, match="another journal, or an older copy"):
        net.run_until(lambda: False)


def test_a_follower_whose_records_are_damaged_is_not_one_to_wait_for():
    def damaged(after):
        raise OpenbellError("damaged at byte 24")

    net = LossyLink(0, loss=0)
    net.send(["a"])
    assert list(net.publisher.positions(0)) == ["gateway"]
    net.start_matching()
    net.publisher._read_from = damaged
    net.start_follower(incarnation=200)
    with pytest.raises(OpenbellError, match="damaged at byte 24"):
        net.run_until(lambda: False)
    assert net.publisher.positions(0) == {}


def test_links_that_take_turns_send_fewer_heartbeats_until_matching_falls_silent():
    def heartbeats_in_two_seconds():
        sent.clear()
        for _ in range(100):
            net.step()
        return len(sent)

    net, sent = LossyLink(0, loss=0), []
    net.send([])
    net.link._to_matching = lambda frame: (sent.append(frame), net.up.append(frame))
    assert heartbeats_in_two_seconds() == 20
    net.link.take_turns(8)
    assert heartbeats_in_two_seconds() == 4
    net.publisher._send = lambda *_: None
    heartbeats_in_two_seconds()
    assert heartbeats_in_two_seconds() == 20


def test_with_a_standby_an_older_journal_is_a_loss_only_if_nothing_newer_is_heard():
    link = ShardLink("gateway", 1, print, print)
    link.has_standby, link.seen_before = True, RecordId(1, 5, 2, b"hash")
    old = LinkFrame(delivery={"journal": 1, "epoch": 2, "head": 4}).SerializeToString()
    assert link.receive(old, 1) is link.receive(old, REPLACED_NS) is None
    with pytest.raises(OpenbellError, match="it ends at record 4"):
        link.receive(old, REPLACED_NS + 1)
