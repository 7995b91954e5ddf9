"""Logins to the snapshot port cost a bounded share of time and disk."""

from types import SimpleNamespace

import pytest

from openbell.infra.net.soup_session import SoupSession, SoupStream
from openbell.infra.storage.message_log import MessageLog, PageFile
from openbell.market_data.itch import snapshots
from openbell.market_data.itch.snapshots import ItchSnapshots

LATER = 1 << 62


@pytest.fixture
def port(tmp_path, request):
    def log_in():
        cuts = []
        session = SoupSession(SimpleNamespace(closed=False, cut_off_as_slow=cuts.append), None)
        session.cuts = cuts
        server.add(session)
        return session

    def fill(stream):
        stream.messages.append(b"\0\2Sx" * 10, 10)
        for _ in range(more_pages):
            yield
            stream.messages.append(b"\0\2Sx" * 10, 10)

    more_pages = getattr(request, "param", 0)
    server = ItchSnapshots(lambda: SoupStream("DAY", MessageLog(PageFile(tmp_path))), fill)
    return server, log_in


def test_logins_that_come_during_a_rest_share_the_next_snapshot(port):
    server, log_in = port
    first = log_in()
    server.poll(0)
    others = [log_in() for _ in range(3)]
    server.poll(0)
    assert [each.lag() for each in (first, *others)] == [10, 0, 0, 0]
    server.poll(LATER)
    assert [each.lag() for each in others] == [10] * 3
    assert len({id(each.stream) for each in (first, *others)}) == 2


@pytest.mark.parametrize("port", [2], indirect=True)
def test_a_large_snapshot_is_written_a_page_at_a_time_for_those_who_asked_before_it(port):
    server, log_in = port
    first = log_in()
    server.poll(0)
    late = log_in()
    lags = []
    while server.is_behind():
        server.poll(LATER)
        lags.append((first.lag(), late.lag()))
    assert lags == [(0, 0), (30, 0), (30, 0), (30, 0), (30, 30)]


def test_the_oldest_unread_snapshot_makes_room(port, monkeypatch):
    monkeypatch.setattr(snapshots, "MAX_MESSAGES", 25)
    server, log_in = port
    sessions = []
    for n in range(4):
        sessions.append(log_in())
        server.poll(LATER)
        if n == 0:
            sessions[0]._next_seq = 11  # It has read all of its own.
    assert [len(each.cuts) for each in sessions] == [0, 1, 0, 0]
