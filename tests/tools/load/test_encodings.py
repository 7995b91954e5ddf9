"""The generator's own ids, histogram and codecs, each against a library that does the same."""

import random
from hashlib import sha256
from itertools import islice

import pytest
from hdrh.histogram import HdrHistogram

from openbell.protocols.native.frames import BadFrame, Deframer, framed
from openbell.tools.load.core.counters import LONGEST_MICROSECONDS, LoadCounters, TimeCounts
from openbell.tools.load.core.fix import FixClient
from openbell.tools.load.core.native import NativeClient
from openbell.tools.load.core.order_tracker import LoadOrderTracker
from openbell.tools.load.core.ouch import OuchClient
from openbell.tools.load.core.ouch5 import Ouch5Client
from openbell.tools.load.core.request_ids import NOT_OURS, RequestIds
from openbell.tools.load.histogram import LatencyHistogram
from openbell.tools.synthetic.profiles import PROFILES
from openbell.tools.synthetic.steps import (
    AwayQuoteStep,
    CancelStep,
    EnterStep,
    ReplaceStep,
    to_request,
)
from openbell.wire.v1.orders_pb2 import ClientFrame, Request, ServerFrame
from tests.support import fix
from tests.tools.load.mock_exchange import accepted, executed

IDS = RequestIds(2**48 - 1, random=True)
SYMBOLS = {"A": 1_000_000, "BBBBBBBB": 4_000}
CLIENTS = {
    "ouch": OuchClient,
    "ouch5": lambda tracker: Ouch5Client(tracker, 3),
    "fix": lambda tracker: FixClient(tracker, "OPENBELL"),
    "native": NativeClient,
}


def client_of(protocol):
    return CLIENTS[protocol](LoadOrderTracker(IDS, LoadCounters()))


def write(client, steps):
    """Returns the steps that it could send."""
    orders, sent = client.tracker.by_flow_id, []
    for step in steps:
        if isinstance(step, EnterStep):
            client.enter(step, 0)
        elif isinstance(step, CancelStep):
            client.cancel(orders[step.id], 0)
        elif isinstance(step, ReplaceStep):
            client.replace(orders[step.id], step, 0)
        elif isinstance(step, AwayQuoteStep) and isinstance(client, NativeClient):
            client.quote(step, 0)
        else:
            continue
        sent.append(step)
    return sent


def flow(profile, plain=False, symbols=SYMBOLS):
    return islice(PROFILES[profile].flow(symbols, 1, plain=plain, length=800), 800)


@pytest.mark.parametrize("is_random", [True, False])
def test_an_id_gives_its_number_back_and_only_to_its_own_connection(is_random):
    ours, theirs = RequestIds(6, is_random), RequestIds(7, is_random)
    numbers = [*range(1, 1000), 2**48 - 1]
    ids = [ours.text(number).encode() for number in numbers]
    assert [ours.number_at(id, 0, 14) for id in ids] == numbers
    assert {theirs.number_at(id, 0, 14) for id in ids} == {NOT_OURS}
    assert {ours.number_at(id, 0, len(id)) for id in (ids[0][:13] + b" ", b"a1")} == {NOT_OURS}
    assert (ids == sorted(ids)) != is_random
    assert all(len(set(column)) > 60 for column in zip(*ids, strict=True)) == is_random


def test_the_percentiles_are_an_hdr_histograms():
    draw, counts, ours = random.Random(1), TimeCounts(), LatencyHistogram()
    theirs = HdrHistogram(1, LONGEST_MICROSECONDS, 3)
    for _ in range(2):
        for nanoseconds in [-5, 10**15, *(int(10 ** draw.uniform(2, 12)) for _ in range(1000))]:
            counts.record(nanoseconds, 3)
            theirs.record_value(min(max(nanoseconds, 0) // 1000, LONGEST_MICROSECONDS), 3)
        ours.add(counts.take())
    expected = theirs.get_percentile_to_value_dict([each for each, _ in ours.curve()])
    assert ours.curve() == [(each, value / 1000) for each, value in expected.items()]
    assert ours.encoded() == theirs.encode().decode()


@pytest.mark.parametrize(
    ("profile", "symbols"), [("all-rules", SYMBOLS), ("today", SYMBOLS), ("steady", {"L" * 200: 1})]
)
def test_native_requests_are_what_protobuf_would_write(profile, symbols):
    client, frames = client_of("native"), Deframer(1 << 20)
    expected = []
    for step in write(client, flow(profile, symbols=symbols)):
        ((kind, fields),) = to_request(step).items()
        if "id" in fields:
            fields["id"] = IDS.text(client.tracker.by_flow_id[step.id].id)
        expected.append(Request(**{kind: fields}))
    frames.feed(client.take())
    found = [ClientFrame.FromString(frame).requests for frame in iter(frames.next, None)]
    assert [request for requests in found for request in requests] == expected
    assert len(found[0]) == 512


@pytest.mark.parametrize(
    ("protocol", "digest"),
    [("ouch", "7cbeadf77004"), ("ouch5", "58f54b051a6c"), ("fix", "b091a7078793")],
)
def test_the_same_seed_and_key_give_the_same_bytes_in_every_build(protocol, digest):
    client = client_of(protocol)
    for profile in ("all-rules", "today"):
        write(client, flow(profile, plain=protocol != "fix"))
    assert sha256(client.take()).hexdigest()[:12] == digest


def answers(protocol, id):
    """An order of 100 shares is accepted, and then filled."""
    if protocol == "ouch":
        return accepted(id.encode(), 100) + executed(id.encode(), 100, 1)
    if protocol == "fix":
        fields = ("150=0|14=0|151=100", "9730=A|150=2|32=100|14=100|151=0")
        return b"".join(fix.framed(f"35=8|11={id}|{each}|") for each in fields)
    trade = {"match": 2**64 - 1, "size": 100, "buy": id, "buy_open": 0, "venue": "HOME"}
    reports = [{"time_ns": -1, "accepted": {"id": id, "size": 100}}, {"tag": "t", "trade": trade}]
    return framed(ServerFrame(reports=reports, journaled=1))


def with_one_order(protocol):
    client = client_of(protocol)
    step = next(s for s in flow("deep") if isinstance(s, EnterStep) and s.side == 1)
    client.enter(step, 0)
    return client


@pytest.mark.parametrize("protocol", ["ouch", "fix", "native"])
def test_answers_may_be_cut_anywhere(protocol):
    client = with_one_order(protocol)
    for byte in answers(protocol, "someone else's") + answers(protocol, IDS.text(1)):
        client.read(bytes([byte]))
    totals = client.tracker.counters.take().totals
    assert {name: count for name, count in totals.items() if count} == {
        "answered": 1,
        "entered": 100,
        "bought": 100,
    }


@pytest.mark.parametrize("protocol", ["ouch", "fix", "native"])
def test_a_damaged_answer_raises_nothing_but_a_bad_frame(protocol):
    draw, client, refused = random.Random(1), with_one_order(protocol), 0
    for _ in range(300):
        data = bytearray(answers(protocol, IDS.text(1)))
        for _ in range(3):
            data[draw.randrange(len(data))] = draw.choice([0, 1, 61, 255, draw.randrange(256)])
        try:
            client.read_messages(bytes(data))
        except BadFrame:
            refused += 1
    assert refused
