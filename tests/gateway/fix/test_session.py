"""What the acceptance scripts leave out: bad fields, resets, bounds and the store."""

import sqlite3
from contextlib import closing

import pytest
from hypothesis import given
from hypothesis import strategies as st

from openbell.domain.times import SECOND
from openbell.errors import OpenbellError
from openbell.gateway.fix.store import FixDatabase
from tests.gateway.fix.echo import EchoAcceptor
from tests.support.fix import decode, message, order

LOGON = {98: 0, 108: 30}


@pytest.fixture
def echo(tmp_path):
    echo = EchoAcceptor(tmp_path, "OPENBELL", "DEMO1")
    with closing(echo.store):
        yield echo


def say(echo, *data, **options):
    """Feeds the latest session, polls once, and returns what it sent."""
    session = echo.sessions[-1]
    session.feed(b"".join(data))
    echo.poll(**options)
    answers = [decode(b"8=FIX" + each) for each in bytes(session.out).split(b"8=FIX")[1:]]
    session.out.clear()
    return answers


def log_on(echo, seq=1, more=None):
    for session in echo.sessions:
        session.ended = True
    echo.connect()
    return say(echo, message("A", LOGON | (more or {}), seq))


@given(st.sampled_from("012345ADFGHj"), st.data())
def test_no_field_breaks_a_session(tmp_path_factory, kind, data):
    tags = st.sampled_from([7, 16, 34, 36, 43, 45, 52, 78, 79, 95, 108, 122, 123, 141, 386])
    values = st.sampled_from(["", "0", "2", "-1", "Y", "\xb2", "9" * 30, "99999999-99:99:99"])
    fields = data.draw(st.dictionaries(tags, values, max_size=4))
    # FIX ends a session for a Logout, a second Logon, or a MsgSeqNum that is too low or no number.
    may_end = kind in "5A" or fields.get(34, "2") != "2"
    echo = EchoAcceptor(tmp_path_factory.mktemp("fix"), "OPENBELL", "DEMO1")
    with closing(echo.store):
        log_on(echo)
        answers = say(echo, message(kind, fields, 2))
        if echo.sessions[-1].ended:
            assert may_end
            assert answers[-1][35] == "5"
        else:
            next_in = echo.message_store.next_in
            assert next_in == 3 or may_end or kind == "4"  # A SequenceReset need not take a number.
            [heartbeat] = say(echo, message("1", {112: "alive"}, next_in))
            assert (heartbeat[35], heartbeat[112]) == ("0", "alive")


def test_numbers_last_until_a_logon_resets_them(echo):
    log_on(echo)
    say(echo, message(*order("a", 1, 100, "1"), 2))
    assert log_on(echo)[0][58] == "MsgSeqNum too low, expecting 3 but received 1"
    assert log_on(echo, 3)[0][34] == "4"
    echo.message_store.enqueue(0, b"35=8\x0111=while away\x01")
    echo.store.commit()
    logon, report = log_on(echo, 1, {141: "Y"})
    assert (logon[34], logon[141], report[34], report[11]) == ("1", "Y", "2", "while away")
    again = say(echo, message("2", {7: 1, 16: 0}, 2))
    assert [each.get(11) for each in again] == [None, "while away"]
    assert say(echo, message("A", LOGON | {141: "Y"}, 1))[0][34] == "1"


def test_numbers_from_an_earlier_day_may_go_on_or_start_again(echo):
    log_on(echo)
    echo.message_store.epoch -= 24 * 3600 * 1000
    assert [(each[35], each[34]) for each in log_on(echo, 2) + log_on(echo, 1)] == [
        ("A", "2"),
        ("A", "1"),
    ]


def test_a_gap_that_is_not_filled_is_asked_for_again(echo):
    log_on(echo)
    assert len(say(echo, message("0", {}, 3), message("0", {}, 4))) == 1
    assert [each[7] for each in say(echo, message("0", {}, 5), nanoseconds=11 * SECOND)] == ["2"]


def test_a_client_that_does_not_read_is_sent_no_more(echo):
    log_on(echo)
    for _ in range(5000):
        echo.message_store.enqueue(0, b"35=8\x0158=%s\x01" % (b"x" * 100))
    assert say(echo, message("1", {112: "x"}, 2), unsent=1 << 20) == []
    first = say(echo)
    assert 0 < len(first) < 1000
    rest = [each for _ in range(20) for each in say(echo)]
    assert [int(each[34]) for each in first + rest] == list(range(2, 5003))


@pytest.mark.parametrize("last", [0, 100, 129, 130, 200, 301, 302])
def test_a_resend_of_several_pages_stops_where_it_was_asked_to(echo, last):
    log_on(echo)
    for number in range(300):
        echo.message_store.enqueue(0, b"35=8\x0111=%d\x01" % number)
    assert say(echo, message("1", {112: "x"}, 2))[-1][34] == "302"
    again = say(echo, message("2", {7: 1, 16: last}, 3))
    covered = [
        seq for each in again for seq in range(int(each[34]), int(each.get(36, int(each[34]) + 1)))
    ]
    assert covered == list(range(1, (last or 302) + 1))
    assert [each[34] for each in again if each[35] == "4"] == ["1", "302"][: 1 + (last in (0, 302))]


def test_the_store_keeps_a_users_last_five_days(echo):
    log_on(echo)
    for seq, day in enumerate([1, 2, 3, 4, 5, 6, 300], 2):
        echo.store.advance((day, 0))
        say(echo, message(*order(day, 1, 100, "1"), seq))
    echo.store.advance((301, 0))
    again = say(echo, message("2", {7: 1, 16: 0}, 9))
    assert [each.get(11) or each[36] for each in again] == ["4", "3", "4", "5", "6", "300"]


def test_a_request_counts_only_once_it_is_journaled(echo, tmp_path):
    echo.message_store.next_in, echo.message_store.first_unjournaled = 9, 7
    echo.store.commit()
    echo.store.close()
    with closing(FixDatabase(tmp_path)) as store:
        assert store.stores.of("DEMO1").next_in == 7


def test_a_newer_or_damaged_store_is_refused(tmp_path):
    with closing(sqlite3.connect(tmp_path / "sessions.db")) as db:
        db.execute("PRAGMA user_version = 4")
    with pytest.raises(OpenbellError, match="has format version 4"):
        FixDatabase(tmp_path)
    (tmp_path / "bad").mkdir()
    (tmp_path / "bad" / "sessions.db").write_text("not a database, " * 20)
    with pytest.raises(OpenbellError, match=r"sessions\.db: file is not a database"):
        FixDatabase(tmp_path / "bad")


def test_a_gateway_that_was_stalled_asks_before_it_cuts_a_client_off(echo):
    log_on(echo)
    echo.poll(100 * 10**9)
    assert b"\x0135=1\x01" in echo.sessions[-1].out
    echo.poll(35 * 10**9)
    assert not echo.sessions[-1].ended
    echo.poll(10**9)
    assert echo.sessions[-1].ended
