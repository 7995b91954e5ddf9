import re
from types import SimpleNamespace

import pytest

from openbell.domain.commands import ListSymbol
from openbell.domain.events import OrderAdded, SessionChanged
from openbell.domain.terms import Session, Side
from openbell.domain.times import DAY, HOUR, SECOND
from openbell.errors import InputError, OpenbellError
from openbell.infra.config.load import to_config
from openbell.infra.net.loop import Loop
from openbell.infra.observability.metrics import Metrics
from openbell.market_data.core.feed_builder import FeedBuilder
from openbell.market_data.core.itch_encoder import ItchEncoder
from openbell.market_data.itch import mold_port
from openbell.market_data.itch.mold_publisher import MoldPublisher
from openbell.market_data.itch.streams import ItchStreams
from openbell.matching.engine import MatchingEngine
from openbell.tools.launcher.ports import check_free, random_ports
from tests.support.itch import mold_request, parse, read_mold, udp_socket


class DrivenStreams(ItchStreams):
    """With the books behind them, so that a test can give them events."""

    def __init__(self, folder):
        encoder = ItchEncoder()
        super().__init__(folder, encoder)
        self._builder = FeedBuilder(encoder)

    def apply(self, batch):
        self._builder.apply(batch)
        self.store()


@pytest.fixture
def streams(tmp_path):
    streams = DrivenStreams(tmp_path)
    streams.apply(MatchingEngine().apply(10 * HOUR, [ListSymbol("WXYZ", 1_000_000, True)]))
    return streams


@pytest.fixture
def server(streams):
    config = to_config({"ports": random_ports(to_config({}))})
    service = SimpleNamespace(loop=Loop(), metrics=Metrics())
    port = mold_port.MoldPort(service, config, streams)
    port.poll(0, True)

    def request(sock, seq, session=b" " * 10):
        sock.sendto(session + mold_request(seq, 1000)[10:], ("127.0.0.1", config.ports.mold))
        service.loop.run_once(30_000)

    yield port, request
    port.close()


def add(streams, refs):
    streams.apply([OrderAdded(10 * HOUR, "WXYZ", ref, Side.BUY, 100, 1) for ref in refs])


def next_day(streams, day):
    closed = SessionChanged(day * DAY - HOUR, Session.CLOSED, day * DAY)
    streams.apply([closed, SessionChanged(day * DAY, Session.PRE_MARKET, 0)])


def test_pushes_and_answers_run_on_across_pages_on_disk(streams, server):
    publisher, pushed, asked = MoldPublisher(streams), [], []
    add(streams, range(1, 6001))
    while publisher.is_behind():
        for packet in publisher.packets(0):
            _, seq, _, messages = read_mold(packet)
            assert seq == 6 + len(pushed)
            pushed += messages
    with udp_socket() as sock:
        while len(asked) < 6000:
            server[1](sock, 6 + len(asked))
            asked += read_mold(sock.recv(2000))[3]
    assert asked == pushed
    assert [parse(message).order_reference_number for message in asked] == list(range(1, 6001))


def test_only_so_many_wait_and_each_gets_one_packet(streams, server, monkeypatch):
    monkeypatch.setattr(mold_port, "MAX_WAITING", 1)
    port, request = server
    with udp_socket() as first, udp_socket() as second:
        for sock in (first, second, first):
            request(sock, 6)
        for ref in (1, 2):
            add(streams, [ref])
            port.poll(0, True)
        assert read_mold(first.recv(2000))[1:3] == (6, 1)
        for sock in (first, second):  # Nothing else was sent before this heartbeat.
            request(sock, 0)
            assert read_mold(sock.recv(2000))[1:3] == (8, 0)


def test_end_of_session_takes_the_place_of_heartbeats_for_a_while(streams):
    publisher = MoldPublisher(streams)
    next_day(streams, 1)
    heard = {
        tenth: [read_mold(packet)[:3] for packet in packets]
        for tenth in range(25)
        if (packets := publisher.packets(tenth * SECOND // 10))
    }
    end = ("19700101", 9, 0xFFFF)
    assert heard == {0: [("19700101", 6, 3), end], 10: [end], 20: [end, ("19700102", 1, 4)]}


def test_a_fast_clock_cuts_that_while_short_and_no_day_is_left_out(streams):
    publisher, sessions = MoldPublisher(streams), []
    for day in (1, 2, 3):
        next_day(streams, day)
        sessions += [read_mold(packet)[::2] for packet in publisher.packets(0)]
        assert not publisher.is_behind()
    assert [name[-1] for name, count in sessions if count == 0xFFFF] == list("1112223")
    assert [name[-1] for name, count in sessions if count != 0xFFFF] == list("123")


@pytest.mark.parametrize("name", [b"19700101  ", b"  19700101", b"19700101\0\0"])
@pytest.mark.parametrize("seq", [0, 1])
def test_an_answer_pads_the_session_as_its_request_did(server, name, seq):
    with udp_socket() as sock:
        server[1](sock, seq, name)
        assert sock.recv(2000)[:10] == name


def test_up_checks_the_udp_port():
    with udp_socket() as taken:
        port = taken.getsockname()[1]
        with pytest.raises(OpenbellError, match=re.escape(f"port {port} (mold) is already in use")):
            check_free(to_config({"ports": {**random_ports(to_config({})), "mold": port}}))


@pytest.mark.parametrize("text", ["localhost:1", "127.0.0.1", "127.0.0.1:0", "127.0.0.1:65536"])
def test_a_bad_destination(text):
    with pytest.raises(InputError, match="is not an IPv4 address and a port"):
        to_config({"mold": {"destinations": [text]}})
