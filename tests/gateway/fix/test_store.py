"""The store, while a worker commits it."""

import shutil
import sqlite3
from contextlib import closing

import pytest

from openbell.errors import OpenbellError
from openbell.gateway.fix import store as store_module
from openbell.gateway.fix.session.session import FixSession
from openbell.gateway.fix.store import KEPT_DAYS, FixDatabase
from openbell.protocols.fix.constants import FixVersion
from openbell.protocols.fix.tolerance import STRICT
from openbell.protocols.fix.translation import in_version
from tests.gateway.fix.echo import EchoAcceptor
from tests.gateway.fix.harness import judged, summarise
from tests.support.docs import ROOT
from tests.support.fix import decode, message

FIX_42 = FixVersion.FIX_42


class SlowWorker:
    """It does its work only when it is waited for."""

    def start(self, work, on_done):
        self.join = work


@pytest.fixture
def database(tmp_path):
    with closing(FixDatabase(tmp_path, worker=SlowWorker())) as database:
        yield database


def report(id):
    return b"35=8\x0111=%d\x01" % id


def drained(store):
    bodies = []
    while store.has_queued():
        bodies += store.dequeue()
    return bodies


def test_a_resend_and_what_follows_it_wait_for_the_commit(tmp_path, database):
    echo = EchoAcceptor(tmp_path / "unused", "OPENBELL", "DEMO1")
    echo.store.close()
    echo.message_store = store = database.stores.of("DEMO1")
    session = FixSession("OPENBELL", STRICT, echo)

    def answers(*data):
        session.feed(b"".join(data))
        session.poll(0, echo.now, 0)
        sent = [decode(b"8=FIX" + each) for each in bytes(session.out).split(b"8=FIX")[1:]]
        session.out.clear()
        return [(each[34], each[35], each.get(11)) for each in sent]

    store.enqueue(0, report(1))
    assert answers(message("A", {98: 0, 108: 0}, 1)) == [("1", "A", None), ("2", "8", "1")]
    database.start_commit()
    store.enqueue(0, report(2))
    assert answers() == [("3", "8", "2")]
    assert answers(message("2", {7: 2, 16: 0}, 2), message("1", {112: "x"}, 3)) == []
    database.wait()
    assert answers() == [("2", "8", "1"), ("3", "8", "2"), ("4", "0", None)]


def test_a_commit_has_only_what_came_before_it(tmp_path, database):
    store = database.stores.of("DEMO1")
    for index in (1, 2):
        store.enqueue(7, report(index))
        database.advance((7, index))
        if index == 1:
            database.start_commit()
    database.close()
    with closing(FixDatabase(tmp_path)) as again:
        assert (again.last_report, drained(again.stores.of("DEMO1"))) == ((7, 1), [report(1)])


def test_reports_do_not_pile_up_behind_a_slow_commit(database, monkeypatch):
    monkeypatch.setattr(store_module, "MAX_QUEUED", 2)
    store, busy = database.stores.of("DEMO1"), []
    database.start_commit()
    for index in range(3):
        store.enqueue(7, report(index))
        database.advance((7, index))
        busy.append(database.is_busy())
    assert busy == [True, True, False]


def test_a_commit_that_fails_names_the_file(tmp_path):
    database = FixDatabase(tmp_path, worker=SlowWorker())
    database.stores.of("DEMO1")
    database.start_commit()
    database.db.close()
    with pytest.raises(OpenbellError, match=r"cannot use .*sessions\.db"):
        database.wait()


def test_reports_of_several_days_in_one_commit_are_trimmed_by_their_own_days(database):
    store = database.stores.of("DEMO1")
    for day in range(1, 9):
        for index in range(200):
            store.enqueue(day, report(1000 * day + index))
    database.commit()
    database.advance((9, 0))
    database.commit()
    kept = range(9 - KEPT_DAYS, 9)
    assert drained(store) == [report(1000 * day + index) for day in kept for index in range(200)]


def test_a_stored_run_of_messages_is_given_back_one_by_one(tmp_path):
    shutil.copy(ROOT / "tests/fixtures/format-6/data/gateway/fix/sessions.db", tmp_path)
    with closing(FixDatabase(tmp_path)) as database:
        store = database.stores.of("DEMO1")
        [(first, _, sent)] = store.read(1)
        reports = [judged(in_version(body, FIX_42), FIX_42) for body in sent + drained(store)]
    assert (first, store.next_out) == (2, 4)
    assert summarise(reports, 11, 150) == ["one 0", "two 0", "one C", "two C"]


@pytest.mark.parametrize("release", ["0.1.0", "format-4", "format-5"])
def test_a_released_store_gives_back_every_message_beside_new_ones(tmp_path, release):
    shutil.copy(ROOT / "tests/fixtures" / release / "data/gateway/fix/sessions.db", tmp_path)
    with closing(sqlite3.connect(tmp_path / "sessions.db")) as released:
        sessions = released.execute("SELECT * FROM sessions").fetchall()
        sent = released.execute("SELECT user, seq, sent_at, body FROM sent").fetchall()
        waiting = released.execute("SELECT user, body FROM waiting").fetchall()
    assert sessions and sent
    new = [report(1), report(2)]
    with closing(FixDatabase(tmp_path)) as database:
        for user, *numbers in sessions:
            store = database.stores.of(user)
            assert list(store.numbers()) == numbers
            first = store.number(new, "now", True)
            store.enqueue(0, report(3))
            database.commit()
            old = [(seq, sent_at, [body]) for who, seq, sent_at, body in sent if who == user]
            assert store.read(1) == [*old, (first, "now", new)]
            assert drained(store) == [*(body for who, body in waiting if who == user), report(3)]
