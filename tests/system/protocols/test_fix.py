import socket
from collections import Counter
from contextlib import contextmanager

import psutil
import pytest

from openbell import Client, Order
from openbell.infra.config.load import to_config
from tests.support.docs import ROOT, blocks
from tests.support.fix import (
    Engine,
    Fix,
    cancel,
    connect,
    framed,
    message,
    order,
    replace,
    status,
    timestamp,
)
from tests.support.ouch import MARKET, Ouch, enter
from tests.support.quickfix import quickfix_session
from tests.support.running import STILL_CLOCK, Up, wait_for

BUY, SELL = 1, 2


@pytest.fixture(scope="module")
def up(tmp_path_factory):
    users = ("DEMO1", "QUICK", "CRASH", "BAD", "OTHER", "DEAF", "HABITS", "SILENT", "PEGS")
    users += ("HALF",)
    accounts = {user: {"firm": "AAAA"} for user in users}
    accounts["GONE"] = {"firm": "GGGG", "cancel_on_disconnect": True}
    accounts["COPY"] = {"firm": "GGGG", "drop_copy": True}
    accounts["STRICT"] = {"firm": "AAAA", "fix_strict": True}
    with Up(tmp_path_factory.mktemp("up"), STILL_CLOCK | {"accounts": accounts}) as up:
        yield up


def process(up, name):
    return psutil.Process(up.endpoints["pids"][name])


@pytest.mark.parametrize(
    ("requests", "answers"),
    [
        ([("1", {112: "x"}), ("5", {})], ["0", "5"]),
        ([("1", {112: "x"}), ("2", {7: 1, 16: 0}), ("1", {112: "y"})], ["0", "4", "0"]),
    ],
)
def test_a_client_that_half_closes_gets_its_answers_and_can_log_on_again(up, requests, answers):
    for _ in range(5):
        with Fix(up.endpoints, "HALF") as client:
            client.send_all(requests)
            client.socket.shutdown(socket.SHUT_WR)
            assert [each[35] for each in iter(client.read, None)] == answers


def test_only_a_strict_account_is_marked_in_the_endpoints(up):
    assert [each["user"] for each in up.endpoints["accounts"] if "fix_strict" in each] == ["STRICT"]


def test_a_stock_quickfix_initiator(up, tmp_path):
    with Client(up.data, user="ADMIN") as operator:
        operator.submit(Order("buy", 100, "WXYZ", "100.00"))
        operator.submit(Order("buy", 300, "WXYZ", "94.99"))
        with quickfix_session(up, tmp_path) as client:
            client.send(*order("a", SELL, 100, "101.00"))
            client.send(*replace("b", "a", SELL, 200, "102.00"))
            client.send(*status("b", SELL))
            client.send(*cancel("c", "b", SELL))
            client.send(*order("collared", SELL, 300, None))
            assert client.read(7) == [
                "a 0 0 100 0",
                "b 5 0 200 0",
                "b 5 0 200 0",
                "c 4 0 0 0 user",
                "collared 0 0 300 0",
                "collared 1 100 200 100.00",
                "collared 4 100 0 100.00 collar",
            ]
            operator.submit(Order("buy", 100, "WXYZ", "98.00"))
            operator.submit(Order("buy", 100, "WXYZ", "96.99"))
            client.send(*order("trips", SELL, 500, None))
            client.send(*order("waits", SELL, 200, "94.00"))
            client.send(*cancel("late", "trips", SELL))
            assert client.read(6)[2:] == [
                "trips 1 200 300 97.495",
                "trips 4 200 0 97.495 paused",
                "waits 0 0 200 0",
                "late unknown_order: the account has no open order with this OrigClOrdID",
            ]
        operator.advance(60)
    up.kill("gateway")
    with quickfix_session(up, tmp_path, forget=3) as client:
        assert [each[:25] for each in client.read(3)] == [
            "waits 0 0 200 0 Y",
            "late unknown_order: the a",
            "waits 2 200 0 94.99",
        ]


def test_a_peg_trades_with_ouch_and_the_trade_is_broken_after_a_restart(up, tmp_path):
    @contextmanager
    def clients():
        with (
            Client(up.data, user="ADMIN") as operator,
            quickfix_session(up, tmp_path, user="PEGS") as fix,
            Ouch(up.endpoints, "PEGS", seq=2) as ouch,
        ):
            yield operator, fix, ouch

    with clients() as (operator, fix, ouch):
        operator.away_quote("ABCD", "AWAY", bid="10.00", ask="10.05")
        operator.submit(Order("sell", 100, "ABCD", "10.05"))
        fix.send(*order("stop", BUY, 100, None, "ABCD", {40: 3, 99: "10.02"}))
        fix.send(*order("peg", BUY, 100, None, "ABCD", {40: "P", 18: "M"}))
        assert fix.read(2) == ["stop 0 0 100 0", "peg 0 0 100 0"]
        ouch.send(enter("short", "T", 100, MARKET, "ABCD", display="M"))
        assert fix.read(3) == [
            "peg 2 100 0 10.025",
            "stop D 0 100 0 triggered: a print at $10.0250 reached the stop price",
            "stop 2 100 0 10.05",
        ]
        before = ouch.read(2)
        operator.away_quote("ABCD", "AWAY")
    up.kill("gateway")
    with clients() as (operator, fix, ouch):
        match = before[1]["match"]
        operator.break_trade(match)
        assert fix.read(1) == [f"peg 2 0 0 0 broken: an operator broke trade {match} (Rule 11890)"]
        *again, broken = ouch.read(3)
        assert again == before
        assert (broken["type"], broken["token"], broken["match"]) == ("B", "short", match)


def test_a_kill_in_mid_flow_loses_and_doubles_nothing(up):
    engine, expected = Engine(up), Counter()
    for round, others in enumerate([[], ["matching", "risk"]]):
        requests = []
        for n in range(150):
            a, b, c = (f"{name}{round}-{n}" for name in "abc")
            requests += [order(a, BUY, 100, "39.00", "MNOP"), order(c, SELL, 200, "40.00", "MNOP")]
            requests += [replace(b, a, BUY, 200, "40.00", "MNOP")]
            expected += Counter([(a, "0"), (c, "0"), (b, "5"), (b, "2"), (c, "2")])
        engine.send(requests)
        engine.read_until(expected.total() - 700)
        for name in others:
            process(up, name).kill()
        up.kill("gateway")
        engine.reconnect()
        engine.read_until(expected.total())
    assert [each for each in engine.client.log_out() if 43 not in each] == []
    engine.client.socket.close()
    assert Counter((each[11], each[150]) for each in engine.reports()) == expected


def test_a_request_that_reached_the_journal_unknown_to_the_gateway(up):
    def checked():
        return up.metric("risk", "risk_checked_commands_total")

    with Fix(up.endpoints, "CRASH") as client:
        before, matching = checked(), process(up, "matching")
        matching.suspend()
        try:
            client.send(*order("unanswered", BUY, 100, "1.00", "PENY"))
            wait_for(lambda: checked() > before, "the order to pass risk")
            process(up, "gateway").suspend()
        finally:
            matching.resume()
        up.kill("gateway")
    with Fix(up.endpoints, "CRASH", client.seq) as client:
        [report] = client.log_out()  # And no ResendRequest.
        assert (report[11], report[150]) == ("unanswered", "0")


def test_a_request_that_never_reached_the_journal_is_asked_for_again(up):
    lost = order("lost", BUY, 100, "1.00", "PENY")
    with Fix(up.endpoints, "CRASH") as client:
        process(up, "risk").suspend()
        try:
            client.send_all([lost, ("1", {112: "after the order"})])
            assert client.read()[112] == "after the order"
            process(up, "gateway").suspend()
        finally:
            process(up, "risk").kill()
        up.kill("gateway")
    with Fix(up.endpoints, "CRASH", client.seq) as client:
        assert client.read()[7] == "2"
        client.socket.sendall(message(*lost, 2, "CRASH", again=True))
        client.socket.sendall(message("4", {123: "Y", 36: 4}, 3, "CRASH", again=True))
        assert [(each[11], each[150]) for each in client.log_out()] == [("lost", "0")]


HEARTBEAT = "35=0|34=2|49=BAD|52=20100802-10:00:00|56=OPENBELL|"


@pytest.mark.parametrize(
    ("data", "cause", "answer"),
    [
        (lambda: framed(HEARTBEAT)[:-4] + b"999\x01", "CheckSum (10) should be", "0"),
        (lambda: framed(HEARTBEAT).replace(b"9=50", b"9=20"), "BodyLength (9) is 20", "0"),
        (lambda: message("ZZ", {}, 2, "BAD"), "Invalid MsgType", "3"),
        (lambda: message("R", {}, 2, "BAD"), "Unsupported Message Type R", "j"),
        (lambda: message(*order("a|39=2", BUY, 1, "1"), 2, "BAD"), "message type (39)", "3"),
        (lambda: b"8=FIX.4.2\x019=9000\x01", "over the limit of 8,192 bytes", "5"),
    ],
)
def test_bad_bytes_are_named_and_no_other_client_notices(up, data, cause, answer):
    with Fix(up.endpoints, "OTHER") as bystander, Fix(up.endpoints, "BAD") as client:
        client.socket.sendall(data() + message("1", {112: "x"}, 2, "BAD", again=True))
        assert client.read()[35] == answer
        wait_for(lambda: cause in up.log.read_text(), "the log line")
        bystander.send(*order(cause, BUY, 1, "1.00", "PENY", {59: 3}))
        assert [each[150] for each in bystander.log_out()] == ["0", "4"]


def test_logons_that_are_rejected(up):
    with Fix(up.endpoints, "OTHER") as first, connect(up.endpoints) as stranger:
        with Fix(up.endpoints, "OTHER") as second, Fix(up.endpoints, password="NO") as wrong:
            assert (second.greeting, wrong.greeting) == (None, None)
        stranger.sendall(b"GET / HTTP/1.1\r\n")
        assert stranger.recv(99) == b""
        first.send("1", {112: "x"})
        assert first.read()[34] == "2"
    for cause in ("OTHER is already logged on", "must start with 8=FIX"):
        wait_for(lambda cause=cause: cause in up.log.read_text(), "the log line")


def logged(up, *words):
    def is_there():
        return any(all(map(line.__contains__, words)) for line in up.log.read_text().splitlines())

    wait_for(is_there, f"a log line with {words}")


def test_the_log_names_the_user_and_cause_of_a_rejected_logon(up):
    for user, more, cause in [
        ("BAD", {554: None}, "no password"),
        ("BAD", {554: "WRONG"}, "wrong password"),
        ("NOBODY", {}, "unknown user"),
        ("BAD", {56: "NASDAQ"}, "TargetCompID (56) must be OPENBELL"),
        ("BAD", {925: "NEW"}, "Invalid tag number (925)"),
    ]:
        with connect(up.endpoints) as client:
            client.sendall(message("A", {98: 0, 108: 30, 141: "Y", 554: "X"} | more, 1, user))
            assert client.recv(99) == b""
        logged(up, user, cause)


def test_the_log_names_a_client_that_is_cut_off_for_silence(up):
    with Fix(up.endpoints, "SILENT", heartbeat=1) as client:
        assert "1" in [each[35] for each in iter(client.read, None)]
    logged(up, "cut off a client", "SILENT", "no answer to a TestRequest")


def test_a_session_with_the_habits_of_real_clients(up):
    def late(decimals):
        return {52: f"{timestamp()}.{'1' * decimals}"}

    logon = {789: 1, 553: "HABITS", 5001: "x", 50: "desk", 57: "INET"}
    with Fix(up.endpoints, "HABITS", more=logon | late(7)) as client:
        assert (client.greeting[57], client.greeting[50]) == ("desk", "INET")
        more = {50: "ann", 115: "FUND", 100: "XNAS", 99: 0, 7001: "algo"}
        client.send(*order("a", BUY, 100, "1.00", "PENY", more | late(1)))
        report = client.read()
        assert [report[tag] for tag in (150, 57, 128, 50)] == ["0", "ann", "FUND", "INET"]
        client.send("1", {112: "x", 554: "secret"})
        assert client.read()[57] == "desk"
        client.send("5", {553: "HABITS", 554: "secret"})
        assert client.read()[35] == "5"
    logged(up, "ignored FIX tags", "HABITS", "7001")
    up.kill("gateway")
    with Fix(up.endpoints, "HABITS", client.seq, more={789: 2}) as client:
        again, gap = client.read(), client.read()
        assert (again[34], again[43], again[57], again[17]) == ("2", "Y", "ann", report[17])
        assert (gap[35], int(gap[36])) == ("4", int(client.greeting[34]) + 1)
        client.send(*order("a", BUY, 500, "1.00", "PENY"))
        client.send(*cancel("b", "a", BUY, "PENY"))
        duplicate, cancelled = client.log_out()
        assert [duplicate[tag] for tag in (150, 103, 39, 151)] == ["8", "6", "0", "100"]
        assert (cancelled[150], cancelled[57]) == ("4", "ann")
    with Fix(up.endpoints, "HABITS", client.seq, more={789: 99}) as client:
        assert client.greeting[58].startswith("NextExpectedMsgSeqNum (789) is 99")


def test_a_strict_account_is_held_to_fix_42(up):
    with Fix(up.endpoints, "STRICT", more={789: 1}) as client:
        assert client.greeting is None
    logged(up, "STRICT", "Invalid tag number (789)")
    with Fix(up.endpoints, "STRICT") as client:
        client.send(*order("a", BUY, 100, "1.00", "PENY", {100: "XNAS"}))
        assert client.read()[58] == "bad_field: tag 100 can only be OPENBELL"
        client.send("0", {5000: "x"})
        assert client.read()[371] == "5000"


def test_fix_strict_at_the_top_level_is_each_accounts_default():
    accounts = {"A": {"firm": "AAAA"}, "B": {"firm": "AAAA", "fix_strict": False}}
    config = to_config({"fix_strict": True, "accounts": accounts})
    assert list(filter(config.is_fix_strict, config.logins())) == ["A", "ADMIN"]


def test_cancel_on_disconnect_is_seen_by_the_drop_copy_and_then_by_its_owner(up):
    with Fix(up.endpoints, "COPY") as copy:
        with Fix(up.endpoints, "GONE") as client:
            client.send(*order("a", BUY, 100, "1.00", "PENY"))
            assert client.read()[150] == copy.read()[150] == "0"
        assert copy.read()[58] == "disconnected"
    with Fix(up.endpoints, "GONE") as client:
        assert client.read()[58] == "disconnected"


def test_a_client_that_never_reads_does_not_grow_the_gateway(up):
    gateway = process(up, "gateway")
    with Fix(up.endpoints, "DEAF") as non_reader, Fix(up.endpoints, "OTHER") as bystander:
        before = gateway.memory_info().rss
        non_reader.socket.settimeout(1)
        with pytest.raises(TimeoutError):
            for _ in range(12_000):
                non_reader.send("1", {112: "x" * 8000})
        bystander.send("1", {112: "x"})
        assert bystander.read()[112] == "x"
        assert gateway.memory_info().rss - before < 8 << 20


def test_the_client_in_the_docs(up, monkeypatch, capsys):
    monkeypatch.chdir(up.data.parent)
    (up.data.parent / "openbell-data").symlink_to(up.data)
    [code] = blocks("python", ROOT / "docs" / "reference" / "fix.md")
    exec(code, {})
    logon, report, logout = capsys.readouterr().out.splitlines()
    assert "|35=A|" in logon and "|150=0|" in report and "|35=5|" in logout
