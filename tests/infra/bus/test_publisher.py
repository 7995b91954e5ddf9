"""When each follower is sent a record, and how much of it."""

from openbell.domain import events
from openbell.domain.terms import CancelReason
from openbell.domain.times import MILLISECOND
from openbell.infra.bus import publisher
from openbell.infra.bus.chain import RecordId
from openbell.infra.bus.division import Division, EventDivider
from openbell.protocols.internal.columns import EVENTS
from openbell.wire.v1.link_pb2 import Batch, LinkFrame, Position, Record, Selection, Start

DIVISION = Division({"A": 0, "B": 1}, 2)
ORDER_FLOW = [
    events.OrderCancelled(0, "WXYZ", account, "x", 1, 0, CancelReason.USER, 1, 0)
    for account in "AB"
]
FOLLOWS = (events.OrderCancelled, events.BarrierRound)


class Matching:
    def __init__(self, stored=0):
        self.head, self.read, self.messages = stored, 0, []
        self.publisher = publisher.Publisher(
            RecordId(1, stored),
            1,
            self._read_from_the_start,
            lambda peer, frame: self.messages.append(LinkFrame.FromString(frame)),
            lambda wanted: Start(record=1, shards=1),
            EventDivider(DIVISION, []),
        )

    def follow(self, name, follows=FOLLOWS, **more):
        more = {"selection": Selection(), "urgent": EVENTS.kinds_of(follows)} | more
        self.publisher.on_position(name.encode(), Position(follower=name, **more), 1)

    def publish(self, made, now=0, **more):
        self.head += 1
        self.publisher.publish(Record(number=self.head, events=EVENTS.encode(made), **more), made)
        self.publisher.poll(now)

    def sent(self):
        """The records of each message since the last call."""
        messages, self.messages = self.messages, []
        frames = [[*map(LinkFrame.FromString, each.bundle.frames)] or [each] for each in messages]
        records = [[frame.delivery.record for frame in each] for each in frames]
        return [each for each in records if each[0].number]

    def numbers(self):
        return [[record.number for record in each] for each in self.sent()]

    def _read_from_the_start(self, after):
        for number in range(1, self.head + 1):
            self.read += 1
            yield Record(number=number)


def test_order_flow_is_paced_and_a_barrier_is_not():
    matching, pace = Matching(), 2 * MILLISECOND
    matching.follow("market-data")
    for now in (10, 11, 12):
        matching.publish(ORDER_FLOW, now)
    assert matching.numbers() == [[1]]
    assert matching.publisher.wait_ns(12) == pace - 2
    matching.publisher.poll(10 + pace)
    assert matching.numbers() == [[2, 3]]
    assert matching.publisher.wait_ns(10 + pace) is None
    matching.publish(ORDER_FLOW, 11 + pace)
    matching.publish([events.BarrierRound(0, 1)], 12 + pace)
    assert matching.numbers() == [[4, 5]]


def test_a_follower_gets_its_part_only_if_it_has_the_same_division():
    matching = Matching()
    matching.follow("gateway-1", selection=Selection(division=DIVISION.id, part=1))
    matching.follow("gateway", selection=Selection(division=Division({"A": 1}, 2).id))
    matching.publish(ORDER_FLOW)
    assert [EVENTS.decode(each.events) for [each] in matching.sent()] == [
        ORDER_FLOW[1:],
        ORDER_FLOW,
    ]


def test_records_with_nothing_for_a_follower_come_together_and_without_events():
    matching = Matching()
    matching.follow("risk", [events.BarrierRound])
    for _ in range(publisher.IDLE_RECORDS):
        matching.publish(ORDER_FLOW)
    [records] = matching.sent()
    assert [each.events for each in records] == [b""] * publisher.IDLE_RECORDS


def test_a_follower_of_the_last_release_gets_each_record_whole_and_alone():
    matching = Matching()
    matching.follow("risk", [events.BarrierRound], selection=None)
    for _ in range(publisher.IDLE_RECORDS):
        matching.publish(ORDER_FLOW)
    sent = [EVENTS.decode(each.events) for [each] in matching.sent()]
    assert sent == [ORDER_FLOW] * publisher.IDLE_RECORDS


def test_history_is_read_in_small_steps_even_up_to_the_first_record_wanted():
    matching = Matching(stored=1000)
    matching.follow("gateway", record=700)
    polls = 1
    while matching.publisher.wait_ns(0) is not None:
        assert matching.read <= polls * publisher.STEP_RECORDS
        matching.publisher.poll(0)
        polls += 1
    assert [number for each in matching.numbers() for number in each] == [*range(701, 1001)]


def test_only_new_and_ordinary_records_are_joined_in_a_run():
    matching = Matching(stored=2)
    matching.follow("market-data", selection=Selection(takes_runs=True))
    assert matching.numbers() == [[1, 2]]
    matching.publish(ORDER_FLOW, 1)
    matching.sent()
    for seq, more in enumerate([{}, {}, {}, {"start_of_day": 1}, {}], 4):
        batches = [Batch(sender="gateway", seq=seq)]
        matching.publish(ORDER_FLOW, 2, batches=batches, previous=bytes([seq - 1]), **more)
    matching.publisher.poll(3 * MILLISECOND)
    [[run, day, last]] = matching.sent()
    assert [(each.number, each.earlier) for each in (run, day, last)] == [(6, 2), (7, 0), (8, 0)]
    assert (run.previous, [each.seq for each in run.batches]) == (bytes([3]), [4, 5, 6])
    earlier = [LinkFrame.FromString(each).delivery.record for each in run.earlier_events]
    assert [EVENTS.decode(each.events) for each in [*earlier, run]] == [ORDER_FLOW] * 3


def test_a_gateway_with_a_backlog_gets_others_records_late_only_while_matching_is_busy():
    def batch_of(sender, size=publisher.FULL_BATCH_BYTES):
        matching.publish(ORDER_FLOW, batches=[Batch(sender=sender, commands=bytes(size))])

    matching = Matching()
    matching.follow("gateway")
    batch_of("gateway")
    for _ in range(publisher.HELD_RECORDS + 1):
        batch_of("gateway-1")
    assert matching.numbers() == [[1], [*range(2, 10)]]
    assert matching.publisher.wait_ns(0) == 0
    matching.publisher.poll(0)  # Matching has found no more batches.
    assert matching.numbers() == [[10]]
    batch_of("gateway", 1)
    batch_of("gateway-1")
    assert matching.numbers() == [[11], [12]]
