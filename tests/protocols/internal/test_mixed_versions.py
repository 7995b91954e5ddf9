"""What a service does with a kind, a column or a value that only a later release has."""

import pytest

from openbell.domain.commands import Cancel, SetRules
from openbell.domain.events import RulesSet, SessionChanged, Settled
from openbell.errors import OpenbellError
from openbell.halt_monitor.core.monitor import HaltMonitor
from openbell.infra.bus.event_subscriber import EventSubscriber
from openbell.infra.bus.sequence_tracker import SequenceTracker
from openbell.infra.bus.shard_link import ShardLink
from openbell.matching.history.summariser import summarise
from openbell.matching.sequencer import Sequencer
from openbell.protocols.internal.columns import COMMANDS, EVENTS
from openbell.protocols.native.frames import BadFrame
from openbell.risk.core.engine import RiskEngine
from openbell.risk.core.exposure import ExposureTracker
from openbell.risk.relay import Relay
from openbell.wire.v1 import commands_pb2, events_pb2
from openbell.wire.v1.link_pb2 import Batch, LinkFrame, Record

LATER_KIND = 250
LATER_COLUMN = b"\xa2\x06\x01\x07"  # Field 100, packed: one 7.
LATER_TABLE = b"\xd2\x0f\x04" + LATER_COLUMN  # Field 250.
LATER_RULES = '{"revision": 2, "collar_bps": 700, "later": 1}'


def with_later_kind(batch_type, data):
    batch = batch_type.FromString(data + LATER_TABLE)
    batch.kinds = bytes([LATER_KIND]) + batch.kinds
    return batch.SerializeToString()


def with_later_column(batch_type, data):
    batch = batch_type.FromString(data)
    batch.ListFields()[-1][1].MergeFromString(LATER_COLUMN)
    return batch.SerializeToString()


def settled():
    return events_pb2.Events(
        kinds=EVENTS.kinds_of([Settled]), settled={"id": ["barrier"]}
    ).SerializeToString()


def follower():
    return EventSubscriber([ShardLink("risk", 1, print, print)], [Settled])


@pytest.mark.parametrize("later", [with_later_kind, with_later_column])
def test_a_follower_passes_over_what_it_does_not_know(later):
    [event] = follower().decode(later(events_pb2.Events, settled()))
    assert (type(event), event.id) == (Settled, "barrier")


def test_a_reader_of_every_event_says_to_upgrade():
    with pytest.raises(BadFrame, match=f"unknown kind {LATER_KIND}.*upgrade"):
        EVENTS.decode(with_later_kind(events_pb2.Events, settled()))


def test_a_follower_stops_at_an_unknown_value_only_in_a_kind_that_it_follows():
    data = events_pb2.Events(
        kinds=EVENTS.kinds_of([SessionChanged]), session_changed={"session": [99]}
    ).SerializeToString()
    assert follower().decode(data) == []
    with pytest.raises(OpenbellError, match=r"enum value 99.*upgrade"):
        EventSubscriber([ShardLink("risk", 1, print, print)], [SessionChanged]).decode(data)


@pytest.mark.parametrize("later", [with_later_kind, with_later_column])
def test_no_command_is_checked_or_run_without_one_of_its_terms(later):
    plain = COMMANDS.encode([Cancel("A", "1")])
    batch = Batch(sender="gateway", incarnation=1, seq=1)
    batch.commands = later(commands_pb2.Commands, plain)
    relay = Relay([RiskEngine({}, ExposureTracker())], [SequenceTracker()])
    sequencer = Sequencer()
    with pytest.raises(BadFrame, match="upgrade"):
        relay.check(LinkFrame(batch=batch).SerializeToString())
    with pytest.raises(BadFrame, match="upgrade"):
        sequencer.offer(batch)
    # Its number is not spent, so the sender's resend runs once it can be read.
    batch.commands = plain
    assert relay.check(LinkFrame(batch=batch).SerializeToString())[1]
    assert sequencer.sequences.is_next(batch)


def test_followers_pass_over_a_later_setting_in_the_rules():
    event = RulesSet(0, LATER_RULES)
    for core in (RiskEngine({}), HaltMonitor()):
        core.apply([event])
        assert core._rules.collar_bps == 700
    assert len(list(summarise([event]))) == 1


def test_matching_does_not_replay_without_one_of_its_rules():
    commands = COMMANDS.encode([SetRules(LATER_RULES)])
    batch = Batch(sender="matching", incarnation=1, seq=1, commands=commands)
    with pytest.raises(OpenbellError, match=r"unknown rule later.*upgrade"):
        Sequencer().replay(Record(number=1, batches=[batch]))
