"""The stream's fence and framing, on three real servers."""

import random
import secrets
import subprocess
from contextlib import ExitStack, closing

import pytest
from nats.errors import TimeoutError as NatsTimeout

from openbell.errors import InputError, OpenbellError
from openbell.infra.config.load import to_config
from openbell.infra.jetstream import record_stream
from openbell.infra.jetstream.connection import NatsConnection
from openbell.infra.jetstream.record_stream import PART_BYTES, Fenced, RecordStream
from openbell.tools.launcher.nats_cluster import NatsCluster
from openbell.tools.launcher.ports import random_ports
from tests.support.nats import needs_nats

pytestmark = needs_nats


@pytest.fixture(scope="module")
def servers(tmp_path_factory):
    cluster = NatsCluster(tmp_path_factory.mktemp("nats"), random_ports(to_config({}))["orders"])
    with ExitStack() as stack:
        for name in cluster.ports:
            stack.callback(stack.enter_context(subprocess.Popen(cluster.command(name))).kill)
        yield cluster.urls()


@pytest.fixture
def nats(servers):
    config = to_config({"standby": {"servers": servers, "name": secrets.token_hex(4)}})
    with closing(NatsConnection(config)) as connection:
        connection.connect()
        yield connection


def new_stream(nats):
    stream = RecordStream(nats, 0)
    stream.create()
    return stream


def read_all(stream):
    last, entries = stream.bounds().stop - 1, []
    while stream.seq < last:
        entries += [(each.head.number, each.bodies) for each in stream.read(last)]
    return entries


def test_of_two_writers_only_one_appends_even_the_same_bytes(nats):
    first, second = new_stream(nats), new_stream(nats)
    first.append(7, 1, 1, [], 0)
    with pytest.raises(Fenced):
        second.append(7, 1, 1, [], 0)
    assert read_all(second) == [(1, [])]
    second.append(7, 1, 2, [], 0)
    with pytest.raises(Fenced):
        first.append(7, 1, 1, [b"late"], 0)
    assert read_all(new_stream(nats)) == [(1, []), (1, [])]


def test_a_long_record_goes_in_parts_and_one_that_was_cut_short_is_passed_over(nats, monkeypatch):
    long, dying = random.Random(1).randbytes(3 * PART_BYTES), new_stream(nats)
    publish = dying._publish

    async def die_at_the_third(data):
        if dying.seq == 2:
            raise InterruptedError
        await publish(data)

    monkeypatch.setattr(dying, "_publish", die_at_the_third)
    with pytest.raises(InterruptedError):
        dying.append(7, 1, 1, [long], 0)
    heir = new_stream(nats)
    assert read_all(heir) == []
    heir.append(7, 1, 2, [long[::-1]], 0)
    assert (heir.seq, read_all(new_stream(nats))) == (6, [(1, [long[::-1]])])


@pytest.mark.parametrize("lands", [True, False])
def test_an_append_whose_answer_is_lost_is_there_once(nats, monkeypatch, lands):
    stream, publish = new_stream(nats), nats.jetstream.publish

    async def time_out_once(*arguments, **more):
        monkeypatch.undo()
        if lands:
            await publish(*arguments, **more)
        raise NatsTimeout

    monkeypatch.setattr(nats.jetstream, "publish", time_out_once)
    stream.append(7, 1, 1, [b"one"], 0)
    stream.append(7, 2, 1, [b"two"], 0)
    assert read_all(new_stream(nats)) == [(1, [b"one"]), (2, [b"two"])]


def test_reading_from_a_records_place_gives_it_before_and_after_a_trim(nats):
    stream, long = new_stream(nats), random.Random(2).randbytes(PART_BYTES)
    for first, bodies in [(1, []), (1, [b"1", long, b"3"]), (4, []), (4, [b"4"]), (5, [long])]:
        stream.append(7, first, 1, bodies, 0)
    for kept in range(1, 6):
        stream.remove_before(stream.seq_of(kept, stream.bounds()))
        for number in range(kept, 6):
            stream.seek(stream.seq_of(number, stream.bounds()))
            found = [first + n for first, bodies in read_all(stream) for n in range(len(bodies))]
            assert found[-1] == 5 and number in found
    assert stream.bounds().start == 5


def test_a_stream_that_would_drop_messages_is_refused(nats):
    name = RecordStream(nats, 0).name
    new_stream(nats)
    config = nats.call(nats.jetstream.stream_info(name)).config
    nats.call(nats.jetstream.update_stream(config, max_age=3600))
    with pytest.raises(InputError, match="no limit that drops old messages"):
        new_stream(nats)


def test_a_message_of_a_later_format_is_refused(nats, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(record_stream, "VERSION", 2)
        new_stream(nats).append(7, 1, 1, [], 0)
    with pytest.raises(OpenbellError, match="format version 2"):
        read_all(new_stream(nats))


def test_a_message_of_format_1_is_read(nats):
    stored = bytes.fromhex(
        "0100000000000000070000000000000001000000000000000200000000000000000000000000000009"
        "000000000000000128b52ffd240e710000000000036f6e650000000374776fdd81aec8"
    )
    stream = new_stream(nats)
    nats.call(nats.jetstream.publish(f"{nats.name}.journal.0", stored))
    assert stream.head_at(1) == (1, 7, 1, 2, 0, 9, 0, 1)
    assert read_all(stream) == [(1, [b"one", b"two"])]
