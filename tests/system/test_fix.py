import queue
import sys
from collections import Counter
from contextlib import contextmanager

import psutil
import pytest
import quickfix

from openbell import Client, Order
from tests.support.docs import ROOT, blocks
from tests.support.fix import (
    Engine,
    Fix,
    cancel,
    connect,
    decode,
    framed,
    message,
    order,
    password_of,
    replace,
    status,
)
from tests.support.running import STILL_CLOCK, Up, wait_for

BUY, SELL = 1, 2


@pytest.fixture(scope="module")
def up(tmp_path_factory):
    users = ("DEMO1", "QUICK", "CRASH", "BAD", "OTHER", "DEAF")
    accounts = {user: {"firm": "AAAA"} for user in users}
    accounts["GONE"] = {"firm": "GGGG", "cancel_on_disconnect": True}
    accounts["COPY"] = {"firm": "GGGG", "drop_copy": True}
    with Up(tmp_path_factory.mktemp("up"), STILL_CLOCK | {"accounts": accounts}) as up:
        yield up


def process(up, name):
    return psutil.Process(up.endpoints["pids"][name])


class Initiator(quickfix.Application):
    def __init__(self, password):
        super().__init__()
        self.password, self.heard, self.rejects = password, queue.Queue(), []

    def onCreate(self, session):
        self.session = session

    def onLogon(self, session):
        self.heard.put("logon")

    def onLogout(self, session):
        pass

    def toAdmin(self, message, session):
        if message.getHeader().getField(35) == "A":
            message.setField(554, self.password)
        self.toApp(message, session)

    def toApp(self, message, session):
        if message.getHeader().getField(35) in ("3", "j"):
            self.rejects.append(message.toString())

    def fromAdmin(self, message, session):
        self.toApp(message, session)

    def fromApp(self, message, session):
        self.heard.put(decode(message.toString().encode()))

    def send(self, kind, fields):
        request = quickfix.Message()
        request.getHeader().setField(35, kind)
        for tag, value in fields.items():
            if value is not None:
                request.setField(tag, str(value))
        quickfix.Session.sendToTarget(request, self.session)

    def read(self, count):
        reports = [self.heard.get(timeout=30) for _ in range(count)]
        tags = (11, 150, 14, 151, 6, 58, 43)
        return [" ".join(each[tag] for tag in tags if tag in each) for each in reports]


@contextmanager
def quickfix_session(up, folder, forget=0):
    """With the settings in the docs. It forgets that it had the last `forget` messages."""
    text = (ROOT / "docs" / "quickfix.cfg").read_text()
    for default, ours in {
        "9002": up.endpoints["fix"].partition(":")[2],
        "DEMO1": "QUICK",
        "quickfix-store": str(folder),
        "FIX42.xml": f"{sys.prefix}/share/quickfix/FIX42.xml",
    }.items():
        text = text.replace(f"={default}", f"={ours}")
    (folder / "quickfix.cfg").write_text(text)
    settings = quickfix.SessionSettings(str(folder / "quickfix.cfg"))
    client, store = (
        Initiator(password_of(up.endpoints, "QUICK")),
        quickfix.FileStoreFactory(settings),
    )
    initiator = quickfix.SocketInitiator(client, store, settings)
    session = quickfix.Session.lookupSession(client.session)
    session.setNextTargetMsgSeqNum(session.getExpectedTargetNum() - forget)
    initiator.start()
    try:
        assert client.heard.get(timeout=30) == "logon"
        yield client
    finally:
        initiator.stop()
        del initiator
    assert client.rejects == []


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
        (lambda: message("V", {}, 2, "BAD"), "Unsupported Message Type V", "j"),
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


def test_logons_that_are_refused(up):
    with Fix(up.endpoints, "OTHER") as first, connect(up.endpoints) as stranger:
        with Fix(up.endpoints, "OTHER") as second, Fix(up.endpoints, password="NO") as wrong:
            assert (second.greeting, wrong.greeting) == (None, None)
        stranger.sendall(b"GET / HTTP/1.1\r\n")
        assert stranger.recv(99) == b""
        first.send("1", {112: "x"})
        assert first.read()[34] == "2"
    for cause in ("OTHER is already logged on", "must start with 8=FIX"):
        wait_for(lambda cause=cause: cause in up.log.read_text(), "the log line")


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
    with Fix(up.endpoints, "DEAF") as deaf, Fix(up.endpoints, "OTHER") as bystander:
        before = gateway.memory_info().rss
        deaf.socket.settimeout(1)
        with pytest.raises(TimeoutError):
            for _ in range(12_000):
                deaf.send("1", {112: "x" * 8000})
        bystander.send("1", {112: "x"})
        assert bystander.read()[112] == "x"
        assert gateway.memory_info().rss - before < 8 << 20


def test_the_client_in_the_docs(up, monkeypatch, capsys):
    monkeypatch.chdir(up.data.parent)
    (up.data.parent / "openbell-data").symlink_to(up.data)
    [code] = blocks("python", ROOT / "docs" / "fix.md")
    exec(code, {})
    logon, report, logout = capsys.readouterr().out.splitlines()
    assert "|35=A|" in logon and "|150=0|" in report and "|35=5|" in logout
