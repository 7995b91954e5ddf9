"""Each limit on a connection, as a client meets it."""

import ast
import asyncio
import re
import signal
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, contextmanager, suppress

import aiohttp
import psutil
import pytest

from openbell import Client, Order
from openbell.errors import OpenbellError
from openbell.infra.storage.journal import read_journal
from openbell.protocols.internal.columns import COMMANDS
from openbell.protocols.native.frames import framed
from openbell.wire.v1.feed_pb2 import FeedFrame
from openbell.wire.v1.orders_pb2 import ClientFrame
from tests.support import fix, ouch
from tests.support.raw import dial, native_login, read_frame
from tests.support.running import STILL_CLOCK, Up, wait_for

ACCOUNTS = {
    "GOOD": {"firm": "AAAA"},
    "MANY": {"firm": "BBBB"},
    "FLOOD": {"firm": "CCCC"},
    "GUARD": {"firm": "DDDD", "cancel_on_disconnect": True},
}


@pytest.fixture(scope="module")
def up(tmp_path_factory):
    with Up(tmp_path_factory.mktemp("limits"), {**STILL_CLOCK, "accounts": ACCOUNTS}) as up:
        yield up


@pytest.fixture
def opened(up):
    """Connects to a port, and sends."""
    with ExitStack() as stack:

        def open_one(port, data=b""):
            sock = stack.enter_context(dial(up.endpoints[port]))
            sock.sendall(data)
            return sock

        yield open_one


def logged(up, event, *fields):
    pair = r"""(\w+)=('(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|\S+)"""
    lines = [line for line in up.log.read_text().splitlines() if f"event='{event}'" in line]
    rows = [{k: ast.literal_eval(v) for k, v in re.findall(pair, line)} for line in lines]
    return {tuple(row.get(name) for name in fields) for row in rows}


@contextmanager
def frozen(pid):
    psutil.Process(pid).suspend()
    try:
        yield
    finally:
        psutil.Process(pid).resume()


def test_a_frame_before_a_login_is_small(up, opened):
    length = (1_048_575).to_bytes(4, "big")
    assert "over the limit of 4,096" in read_frame(opened("orders", length)).goodbye
    assert "over the limit of 131,072" in read_frame(opened("feed", length), FeedFrame).goodbye
    with pytest.raises(ConnectionError):
        sock = opened("ouch", ouch.packet(b"R") * 20_000)
        sock.recv(1)


def test_one_account_cannot_keep_others_or_an_operator_out(up, opened, cli):
    login = native_login(up.endpoints, "MANY")
    answers = [read_frame(sock) for sock in [opened("orders", login) for _ in range(200)]]
    answers += [read_frame(opened("orders", login)) for _ in range(312)]
    assert cli("admin", "kill", "ZZZZ", "--data", up.data)[0] == 0
    Client(up.data, user="GOOD").close()
    cause = "MANY has 300 connections to this port, the most for an account"
    assert [each.goodbye for each in answers] == [""] * 300 + [cause] * 212
    assert up.metric("gateway", "connections_cut_off_total", reason="account_full") == 212
    assert logged(up, "refused a connection", "user", "cause") == {("MANY", cause)}
    assert up.metric("gateway", "log_lines_left_out_total") > 0


def test_a_full_outbox_stops_only_the_flood_and_cancels_pass(up, opened):
    def pour():
        with suppress(OSError):
            flood.sendall(b"".join(ouch.packet(b"U", each) for each in refused))

    def commands():
        batches = (b for record in read_journal(up.data / "journal") for b in record.batches)
        return [each for batch in batches for each in COMMANDS.decode(batch.commands)]

    refused = [ouch.enter(str(n), "B", 100, 10_000, "NONE") for n in range(16_000)]
    with Client(up.data, user="GOOD") as good:
        good.submit(Order("buy", 100, "WXYZ", "90.00", id="rests"))
    flood = opened("ouch", ouch.login("FLOOD", fix.password_of(up.endpoints, "FLOOD")))
    thread, before = threading.Thread(target=pour), len(commands())
    with frozen(up.endpoints["pids"]["risk"]):
        thread.start()
        wait_for(lambda: up.metric("gateway", "link_unacknowledged_commands") >= 8192, "the flood")
        order = {"id": "new", "symbol": "WXYZ", "side": 1, "size": 1, "price": "1", "tif": 1}
        for user, requests in [
            ("GOOD", [{"cancel": {"id": "rests"}}, {"order": order}]),
            ("ADMIN", [{"kill_switch": {"firm": "CCCC", "on": True}}]),
        ]:
            sock = opened("orders", native_login(up.endpoints, user))
            assert read_frame(sock).HasField("logged_in")
            taken = up.metric("gateway", "gateway_requests_total")
            sock.sendall(framed(ClientFrame(requests=requests)))
            wait_for(lambda n=taken: up.metric("gateway", "gateway_requests_total") > n, user)
        ahead = up.metric("gateway", "link_unacknowledged_commands")
    thread.join()
    wait_for(lambda: len(commands()) >= before + len(refused) + 3, "the journal", every=0.3)
    places = [n for n, each in enumerate(commands()[before:]) if each.account != "FLOOD/OUCH"]
    assert places[:2] == [ahead - 2, ahead - 1]
    assert places[2] < ahead + 1024 < len(refused)


def test_a_silent_client_that_asked_for_heartbeats_is_cut_off(up, opened):
    sock = opened("orders", native_login(up.endpoints, "GOOD", heartbeat_ms=300))
    _, *beats, last = iter(lambda: read_frame(sock), None)
    assert {each.ByteSize() for each in beats} == {0}
    assert last.goodbye == "no heartbeat: nothing came for 0.9 s"
    sock = opened("orders", native_login(up.endpoints, "GOOD", heartbeat_ms=1))
    assert read_frame(sock).goodbye == "heartbeat_ms must be at least 100"


IDLER = """
import sys
from openbell import Client, Order
with Client(sys.argv[1], user="GUARD", heartbeat=0.5) as client:
    assert client.poll(2) == []
    client.submit(Order("buy", 100, "MNOP", "39.00"))
    print(flush=True)
    sys.stdin.read()
"""


def test_orders_outlast_a_program_that_idles_and_go_when_it_freezes(up):
    command, pipe = [sys.executable, "-c", IDLER, up.data], subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe) as program, Client(up.data) as other:
        try:
            assert program.stdout.readline() == b"\n"
            time.sleep(2)  # Longer than its three heartbeats.
            assert len(other.book("MNOP").bids) == 1
            program.send_signal(signal.SIGSTOP)
            wait_for(lambda: not other.book("MNOP").bids, "the cancel")
        finally:
            program.kill()
    silent = logged(up, "closed a connection that sent no heartbeat", "user", "cause")
    assert ("GUARD", "nothing came for 1.5 s") in silent


def test_a_client_has_heartbeats_by_default_only_where_they_protect_orders(up):
    def threads():
        return [each for each in threading.enumerate() if each.name == "openbell-heartbeat"]

    with Client(up.data, user="GOOD"), Client(up.data, user="GUARD", heartbeat=0):
        assert threads() == []
    with Client(up.data, user="GUARD"):
        assert len(threads()) == 1
    assert threads() == []


def test_heartbeats_do_not_delay_a_time_out(up):
    with (
        Client(up.data, user="GOOD", timeout=2, heartbeat=0.5) as client,
        frozen(up.endpoints["pids"]["risk"]),
        pytest.raises(OpenbellError, match="no answer from"),
    ):
        client.cancel("none")


def test_each_rejected_login_and_intervention_is_logged_with_user_and_cause(up, opened, cli):
    secret = fix.password_of(up.endpoints, "GOOD")
    tries = [("GOOD", ""), ("MANY", "WRONG"), ("NO\nONE", "WRONG")]
    socks = [opened("ouch", ouch.login(*each)) for each in tries]
    for user, password in [("FLOOD", None), ("GUARD", "WRONG"), ("NOBODY", "X"), (secret, "X")]:
        socks.append(opened("fix", fix.message("A", {98: 0, 108: 0, 554: password}, 1, user)))
    for sock in socks:
        sock.recv(100)
    assert logged(up, "refused a login", "protocol", "user", "cause") == {
        ("ouch", "GOOD", "no password"),
        ("ouch", "MANY", "wrong password"),
        ("ouch", "NO\nONE", "unknown user"),
        ("fix", "FLOOD", "no password"),
        ("fix", "GUARD", "wrong password"),
        ("fix", "NOBODY", "unknown user"),
        ("fix", "", "unknown user, left out since it may be a password"),
    }
    assert secret not in up.log.read_text()
    for words in (["halt", "PENY"], ["kill", "YYYY"]):
        assert cli("admin", *words, "--data", up.data)[0] == 0
    asked = {("ADMIN", "halt PENY"), ("ADMIN", "kill switch on for YYYY")}
    assert asked <= logged(up, "an operator intervened", "user", "request")


def test_an_operator_gets_a_console_page_however_many_are_open(up):
    url = up.endpoints["console"].partition("#")[0].rstrip("/")
    login = {"n": 1, "do": "login", "user": "ADMIN"}

    async def crowd_then_operator():
        connector = aiohttp.TCPConnector(limit=0)
        async with aiohttp.ClientSession(connector=connector, headers={"Origin": url}) as http:
            pages = [await http.ws_connect(f"{url}/live") for _ in range(82)]
            async for _ in pages[64]:  # The first of the spare pages.
                pass
            await pages[-1].send_json(login | {"password": fix.password_of(up.endpoints, "ADMIN")})
            while "n" not in (answer := await pages[-1].receive_json()):
                pass
            return answer

    assert "error" not in asyncio.run(asyncio.wait_for(crowd_then_operator(), 60))
