"""What FIX 4.4 says differently, and users who change version."""

import shutil
import sqlite3
from contextlib import closing

import pytest

from openbell import Order, Trade
from openbell.gateway.fix.store import FixDatabase
from openbell.protocols.fix.constants import FixVersion
from openbell.protocols.fix.tolerance import STRICT, TOLERANT
from openbell.protocols.fix.translation import in_version
from tests.gateway.fix.echo import EchoAcceptor
from tests.gateway.fix.harness import BUY, SELL, FixHarness, judged, parsed, summarise, validate
from tests.support.docs import ROOT
from tests.support.fix import cancel, decode, message, order, replace, status, timestamp

OLD, NEW = FixVersion


def test_an_orders_life():
    fix = FixHarness(version=NEW)
    fix.send(order("x", SELL, 100, "10.00"), user="DEMO2")
    reports = fix.send(
        order("a", BUY, 500, "9.00", more={21: None}),
        replace("b", "a", BUY, 300, "10.00"),
        ("H", status("b", BUY)[1] | {790: "why"}),
    )
    *_, trade = fix.operator.submit(Order("sell", 200, "WXYZ", "10.00"))
    assert isinstance(trade, Trade)
    fix.operator.break_trade(trade.match)
    reports += fix.send(cancel("b", "b", BUY), order("c", BUY, 0, "9.00"))
    assert summarise(reports, 35, 150, 39, 14, 851, 790, 102, 103, 20) == [
        "8 0 0 0 - - - - -",
        "8 5 0 0 - - - - -",
        "8 F 1 100 2 - - - -",
        "8 I 1 100 - why - - -",
        "8 F 2 300 1 - - - -",
        "8 H 4 100 - - - - -",
        "9 - 4 - - - 6 - -",
        "8 8 8 0 - - - 13 -",
    ]
    assert reports[5][19] == reports[4][17]
    assert reports[5][527] == reports[4][527] == str(trade.match) != reports[2][527]


def test_a_routed_fill_and_a_fill_in_a_cross():
    fix = FixHarness(version=NEW)
    fix.operator.away_quote("WXYZ", "AWAY", ask="10.00")
    scan = {453: [{448: "me", 452: 3}, {448: "SCAN", 447: "D", 452: 1, 802: [{523: "x", 803: 1}]}]}
    reports = fix.send(order("a", BUY, 100, "10.00", more=scan))
    fix.send(order("b", BUY, 100, "10.00", "ABCD", {59: 7}))
    fix.operator.submit(Order("sell", 100, "ABCD", tif="close"))
    fix.operator.advance_to("16:00:01")
    fills = [each for each in reports + fix.read() if each[150] == "F"]
    assert summarise(fills, 11, 851, 30, 59) == ["a 3 AWAY -", "b - - 7"]


def test_a_pegs_price_is_its_cap_and_pegged_price_is_where_it_stands():
    fix = FixHarness(version=NEW, as_of="today")
    fix.operator.away_quote("WXYZ", "AWAY", bid="10.00", ask="10.10")
    peg = {40: "P", 18: "M"}
    reports = fix.send(
        order("capped", BUY, 100, "10.08", more=peg),
        order("free", BUY, 100, None, more=peg),
        order("in ticks", BUY, 100, "10.08", more=peg | {18: "R", 211: 1, 836: 2}),
    )
    fix.operator.away_quote("WXYZ", "AWAY", bid="10.02", ask="10.10")
    assert summarise(reports + fix.read(), 11, 150, 44, 839, 58) == [
        "capped 0 10.08 10.05 -",
        "free 0 - 10.05 -",
        "in ticks 8 10.08 - bad_field: tag 836 can only be 0",
        "capped D 10.08 10.06 -",
        "free D - 10.06 -",
    ]


def test_a_drop_copy_names_the_account_in_parties():
    fix = FixHarness(version=NEW)
    fix.ouch_order("token")
    fix.send(cancel("b", "nothing", BUY))
    fix.operator.cancel("token", owner="DEMO1/OUCH")
    assert summarise(fix.read("COPY"), 35, 150, 448, 452, 797, 1, 109) == [
        "8 0 DEMO1/OUCH 3 Y - -",
        "9 - - - - DEMO1/FIX -",
        "8 4 DEMO1/OUCH 3 Y - -",
    ]


@pytest.mark.parametrize(
    ("first", "entered", "then", "replaced", "shown"),
    [(OLD, {40: "B"}, NEW, {59: 7}, "5 2 7"), (NEW, {59: 7}, OLD, {40: "B"}, "5 2 -")],
)
def test_an_order_for_the_close_is_replaced_in_the_other_version(
    first, entered, then, replaced, shown
):
    fix = FixHarness(strict=True, version=first)
    fix.send(order("a", BUY, 100, "9.00", more=entered))
    fix.version = then
    reports = fix.send(replace("b", "a", BUY, 200, "9.00", more=replaced))
    assert summarise(reports, 150, 40, 59) == [shown]
    assert fix.send(replace("c", "b", BUY, 200, "9.00", more={59: 0}))[0][35] == "9"


@pytest.mark.parametrize("version", FixVersion)
def test_a_rejection_repeats_no_value_that_either_version_lacks(version):
    """The harness has QuickFIX judge each in both."""
    fix, dictionary = FixHarness(version=version), TOLERANT[version]
    for tag in (40, 54, 59):
        for value in filter(dictionary.values[tag].accepts, "0123456789ABCDEFGHIJKLMNOP"):
            reports = fix.send(order(f"{tag} {value}", BUY, 0, "9.00", more={tag: value}))
            assert summarise(reports, 39, 11) == [f"8 {tag} {value}"]
    assert len(fix.commands) > 30


def test_the_habits_of_fix_42_are_taken_unless_the_account_is_strict():
    request = order("a", BUY, 100, "9.00", more={40: "B", 47: "A", 109: "me"})
    assert summarise(FixHarness(version=NEW).send(request), 150, 40, 59) == ["0 2 7"]
    assert str(STRICT[NEW].check(parsed(request))).endswith("for this tag (40)")


class Talker:
    def __init__(self, echo, version, seq=1, more=None):
        for session in echo.sessions:
            session.ended = True
        self.echo, self.version, self.seq, self.session = echo, version, seq, echo.connect()
        self.greeting = self.say("A", {98: 0, 108: 30} | (more or {}))

    def say(self, kind, fields):
        self.session.feed(message(kind, fields, self.seq, version=self.version))
        self.seq += 1
        self.echo.poll()
        answers = [b"8=FIX" + each for each in bytes(self.session.out).split(b"8=FIX")[1:]]
        self.session.out.clear()
        for answer in answers:
            validate(answer)
        return list(map(decode, answers))


@pytest.fixture
def echo(tmp_path):
    echo = EchoAcceptor(tmp_path, "OPENBELL", "DEMO1", TOLERANT)
    with closing(echo.store):
        yield echo


MASS_CANCEL = {11: "a", 530: 7, 60: timestamp()}
PRICES = {262: "a", 263: 0, 264: 0, 267: [{269: 0}]}


@pytest.mark.parametrize(
    ("version", "kind", "fields", "reason_and_tag"),
    [
        (OLD, "q", MASS_CANCEL, "11 -"),
        (OLD, "AF", {584: "a", 585: 7}, "11 -"),
        (NEW, "q", MASS_CANCEL | {530: None}, "1 530"),
        (NEW, "q", MASS_CANCEL | {530: 8}, "5 530"),
        (NEW, "q", MASS_CANCEL | {11: "a\tb"}, "5 11"),
        (NEW, "q", MASS_CANCEL | {60: "noon"}, "6 60"),
        (NEW, "q", MASS_CANCEL | {54: "1|54=2"}, "13 54"),
        (NEW, "AF", {585: 7}, "1 584"),
        (NEW, "AF", {584: "", 585: 7}, "4 584"),
        (NEW, "AF", {584: "a", 585: "all"}, "6 585"),
        (NEW, "AF", {584: "a", 585: 9}, "5 585"),
        (NEW, *order("a", BUY, 1, "1", more={453: 2, 448: "me"}), "16 453"),
        (NEW, *order("a", BUY, 1, "1", more={453: 1, 452: 1, 448: "me"}), "15 452"),
        (NEW, *order("a", BUY, 1, "1", more={453: [{448: "me", 452: "x"}]}), "6 452"),
        (NEW, *order("a", BUY, 1, "1", more={453: [{448: "me", 802: 2, 523: "x"}]}), "16 802"),
        (NEW, *order("a", BUY, 1, "1", more={448: "SCAN"}), "2 448"),
        (NEW, *order("a", BUY, 1, "1", more={20: 0}), "0 20"),
        (NEW, "V", PRICES | {146: "many"}, "6 146"),
        (OLD, "V", PRICES | {146: 2, 55: "WXYZ"}, "- 146"),
    ],
)
def test_bad_input_is_rejected_and_the_session_goes_on(echo, version, kind, fields, reason_and_tag):
    client = Talker(echo, version)
    assert summarise(client.say(kind, fields), 35, 373, 371) == [f"3 {reason_and_tag}"]
    assert summarise(client.say("1", {112: "x"}), 35, 34) == ["0 3"]


def test_a_username_must_be_the_sender(echo):
    assert Talker(echo, NEW, more={553: "DEMO2"}).greeting == []
    assert "Username (553)" in echo.complaints[0]
    assert summarise(Talker(echo, NEW, more={553: "DEMO1"}).greeting, 8, 35) == ["FIX.4.4 A"]


def test_what_was_sent_or_waiting_comes_in_the_version_of_the_latest_logon(echo):
    fix = FixHarness(version=NEW)
    fix.send(order("x", SELL, 100, "10.00"), user="DEMO2")
    fix.send(order("a", BUY, 300, "10.00"), ("q", MASS_CANCEL | {11: "b"}), ("q", MASS_CANCEL))
    *sent, waiting = [body for user, _, body in fix.queued if user == "DEMO1"]
    client = Talker(echo, NEW)
    for body in sent:
        echo.message_store.enqueue(0, body)
    first = client.say("1", {112: "x|112=y"})
    echo.message_store.enqueue(0, waiting)
    client = Talker(echo, OLD, client.seq)
    assert summarise(client.greeting, 8, 35, 379) == ["FIX.4.2 A -", "FIX.4.2 j a"]
    assert summarise(client.say("2", {7: 2, 16: 6}), 34, 35, 150, 851, 373, 148) == [
        "2 8 0 - - -",
        "3 8 1 - - -",
        "4 8 4 - - -",
        "5 B - - - mass cancel b cancelled 1 of your orders",
        "6 3 - - - -",
    ]
    again = Talker(echo, NEW, client.seq).say("2", {7: 2, 16: 8})
    tags = (34, 35, 150, 851, 533, 373, 532)
    assert summarise(again, *tags) == [*summarise(first, *tags), "7 4 - - - - -", "8 r - - - - 0"]


@pytest.mark.parametrize("release", ["0.1.0", "format-4"])
def test_a_released_store_opens_whole_and_its_reports_are_valid_in_both(tmp_path, release):
    shutil.copy(ROOT / "tests/fixtures" / release / "data/gateway/fix/sessions.db", tmp_path)
    query = "SELECT body FROM sent UNION ALL SELECT body FROM waiting"
    with closing(sqlite3.connect(tmp_path / "sessions.db")) as released:
        before = released.execute(query).fetchall()
    with closing(FixDatabase(tmp_path)) as database:
        assert database.db.execute(query).fetchall() == before != []
        assert database.db.execute("PRAGMA user_version").fetchone() == (3,)
    for (body,) in before:
        assert in_version(body, OLD) == body
        assert judged(in_version(body, NEW), NEW)[17] == judged(body, OLD)[17]
