"""Every port at once, under a memory cap, with clients that do not behave.

OPENBELL_HOSTILE_ROUNDS makes it longer, and OPENBELL_HOSTILE_TLS names the ports that have TLS.
"""

import os
import shutil
import socket
import sys
from collections import deque
from contextlib import closing, suppress

import psutil
import pytest

from openbell import Client, Order
from openbell.protocols.native.frames import framed
from openbell.sdk.client.remote import connect
from openbell.wire.v1.feed_pb2 import Subscribe
from tests.support import fix, ouch
from tests.support.one_symbol import summarize
from tests.support.raw import dial, native_login, read_exactly
from tests.support.running import STILL_CLOCK, Up, openbell, wait_for

pytestmark = pytest.mark.skipif(
    sys.platform != "linux" or not shutil.which("openssl"), reason="needs prlimit and openssl"
)

ROUNDS = int(os.environ.get("OPENBELL_HOSTILE_ROUNDS", "8"))
TLS = os.environ.get("OPENBELL_HOSTILE_TLS", "ouch,itch_flash").split(",")
USERS = {"GOOD": "AAAA", "DEAF": "BBBB", "HALF": "CCCC", "MANY": "DDDD"}
CONFIG = {
    **STILL_CLOCK,
    "accounts": {user: {"firm": firm} for user, firm in USERS.items()},
    "client_buffer_mib": 8,
    "secrets": "keys",
    "tls": TLS,
}
MIB = 1 << 20
CAP = 96 * MIB  # Above what a process has at its start.
LEVEL = 12 * MIB
SOUP = ["ouch", "itch", "itch_flash", "itch_snapshot"]
HALF_FRAME = (MIB - 1).to_bytes(4, "big") + bytes(MIB - 10)


class HostileClients:
    """It keeps only its latest connections of each kind, so the test itself is bounded."""

    def __init__(self, endpoints):
        self.endpoints, self.kept = endpoints, {}
        self.addresses = endpoints | endpoints["metrics"]

    def open(self, port, data, count, keep=0, answer=0):
        """`answer` is how many bytes to wait for, so that the server has seen it."""
        tls = ("orders" if port == "console" else port) in TLS
        kept = self.kept.setdefault((port, data[:40], keep), deque())
        for _ in range(count):
            sock = dial(self.addresses[port], tls)
            kept.append(sock)
            with suppress(OSError):
                sock.sendall(data)
                read_exactly(sock, answer)
            while len(kept) > keep:
                kept.popleft().close()

    def misbehave(self):
        endpoints, password = self.endpoints, lambda user: fix.password_of(self.endpoints, user)
        # Half frames, with a login and without, left open or closed.
        for port in ("orders", "feed"):
            self.open(port, HALF_FRAME, 10)
            self.open(port, b"\0\0\x0f\xff" + bytes(4000), 70, keep=270)
        self.open("orders", native_login(endpoints, "HALF") + HALF_FRAME, 6, keep=100)
        self.open("orders", native_login(endpoints, "HALF") + HALF_FRAME, 6)
        for port in SOUP:
            self.open(port, b"\x03\xffU" + bytes(900), 20, keep=60)
        self.open("fix", b"8=FIX.4.2\x019=8000\x01" + bytes(7000), 70, keep=270)
        half_request = b"GET / HTTP/1.1\r\n" + b"X: %s\r\n" % (b"x" * 8000) * 3
        self.open("console", half_request, 70, keep=270)
        self.open("gateway", half_request, 70, keep=270)
        self.open("market-data", half_request * 40, 5)
        # Logging in many times, and never reading.
        self.open("orders", native_login(endpoints, "DEAF"), 25, keep=200, answer=1)
        self.open("orders", native_login(endpoints, "MANY"), 80, keep=520, answer=1)
        self.open("feed", framed(Subscribe()), 50, keep=400, answer=1)
        for port in SOUP:
            self.open(port, ouch.login("DEAF", password("DEAF")), 10, keep=40, answer=1)
        self.open("console", self._upgrade(), 20, keep=100, answer=1)
        self.open("gateway", b"GET /metrics HTTP/1.1\r\n\r\n", 10, keep=40)
        # Coming and going.
        logon = fix.message("A", {98: 0, 108: 0, 141: "Y", 554: password("MANY")}, 1, "MANY")
        self.open("fix", logon + b"8=FIX.4.2\x019=8000\x01" + bytes(7000), 10, answer=1)
        for port in SOUP:
            self.open(port, ouch.login("MANY", password("MANY")), 10, answer=1)
            self.open(port, ouch.login("NOBODY", "WRONG"), 10)
        for n in range(100):
            with socket.socket(type=socket.SOCK_DGRAM) as sock:
                request = b" " * 10 + (1 << 40 if n % 2 else 1).to_bytes(8, "big") + b"\xff\xff"
                sock.sendto(request[: 20 if n % 3 else 7], self.mold())

    def mold(self):
        host, _, port = self.endpoints["mold"].partition(":")
        return host, int(port)

    def close(self):
        for kept in self.kept.values():
            for sock in kept:
                sock.close()

    def _upgrade(self):
        host = self.endpoints["console"].split("/")[2]
        return (
            f"GET /live HTTP/1.1\r\nHost: {host}\r\nOrigin: http://{host}\r\n"
            "Connection: Upgrade\r\nUpgrade: websocket\r\nSec-WebSocket-Version: 13\r\n"
            "Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n"
        ).encode()


def generate_reports(non_reader, round):
    """Reports for the logins that never read, and updates for the subscribers."""
    ids = [f"{round}-{n}".ljust(64, "x") for n in range(500)]
    terms = {"symbol": "ABCD", "side": 1, "size": 100, "price": "9.00", "tif": 1}
    non_reader.send(
        [r for id in ids for r in ({"order": {"id": id, **terms}}, {"cancel": {"id": id}})]
    )


def check_service(hostile, good, round):
    endpoints = hostile.endpoints
    good.submit(Order("sell", 200, "MNOP", "40.00", id=f"s{round}"))
    with Client(endpoints, user="GOOD") as again:
        bought = again.submit(Order("buy", 100, "MNOP", id=f"b{round}"))
        assert summarize(bought) == [f"trade b{round}/s{round} 100@40.00"]
        wait_for(lambda: [each.size for each in again.book("MNOP").asks] == [100], "the feed")
    with Client(endpoints, user="ADMIN") as operator:
        operator.kill_switch("AAAA")
        operator.kill_switch("AAAA", on=False)
    assert good.poll(30) and (good.cancel(f"s{round}")[-1].reason == "unknown_order")
    password = fix.password_of(endpoints, "GOOD")
    logon = fix.message("A", {98: 0, 108: 0, 141: "Y", 554: password}, 1, "GOOD")
    health = b"GET /readyz HTTP/1.0\r\nHost: localhost\r\n\r\n"
    for port, request, answer in [
        *((port, ouch.login("GOOD", password), b"\0\x1fA") for port in SOUP),
        ("fix", logon, b"8=FIX.4.2"),
        *((port, health, b"HTTP/1.0 200") for port in ("console", "gateway", "market-data")),
    ]:
        with dial(
            hostile.addresses[port], ("orders" if port == "console" else port) in TLS
        ) as sock:
            sock.sendall(request)
            assert read_exactly(sock, len(answer)) == answer, port
    with socket.socket(type=socket.SOCK_DGRAM) as sock:
        sock.settimeout(30)
        sock.sendto(b" " * 10 + (1).to_bytes(8, "big") + b"\0\1", hostile.mold())
        assert sock.recv(2000)[10:20] == (1).to_bytes(8, "big") + b"\0\1"


@pytest.fixture
def many_files():
    import resource

    before = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (max(before[0], min(before[1], 4096)), before[1]))
    yield
    resource.setrlimit(resource.RLIMIT_NOFILE, before)


@pytest.mark.timeout(25 * ROUNDS)
@pytest.mark.long
def test_memory_levels_off_and_the_well_behaved_are_served(tmp_path, many_files):
    up = Up(tmp_path, CONFIG)
    made = openbell("admin", "secrets", "--config", "config.yaml", cwd=tmp_path)
    passwords = dict(line.split() for line in made.stdout.splitlines())
    with up:
        endpoints, sizes = up.endpoints, []
        for account in endpoints["accounts"]:
            account["password"] = passwords[account["user"]]
        children = psutil.Process(up.process.pid).children()
        processes = {
            name: psutil.Process(endpoints["pids"][name]) for name in ("gateway", "market-data")
        }
        [processes["console"]] = [each for each in children if "console" in each.cmdline()]
        for process in processes.values():
            cap = process.memory_info().data + CAP
            process.rlimit(psutil.RLIMIT_DATA, (cap, cap))
        hostile = HostileClients(endpoints)
        try:
            with (
                Client(endpoints, user="GOOD") as good,
                closing(connect(endpoints, "DEAF")) as non_reader,
            ):
                for round in range(ROUNDS):
                    hostile.misbehave()
                    generate_reports(non_reader, round)
                    check_service(hostile, good, round)
                    sizes.append({name: each.memory_info().rss for name, each in processes.items()})
            print({name: [each[name] // MIB for each in sizes] for name in processes})
            for service, reasons in [
                ("gateway", ["slow", "no_login", "account_full"]),
                ("market-data", ["slow", "no_login"]),
            ]:
                assert up.metric(service, "client_buffer_bytes") <= 8 * MIB
                for reason in reasons:
                    assert up.metric(service, "connections_cut_off_total", reason=reason), reason
        finally:
            hostile.close()
        assert up.endpoints["pids"] == endpoints["pids"]
    for name in processes:
        early, late = (
            max(each[name] for each in part) for part in (sizes[: ROUNDS * 5 // 8], sizes)
        )
        assert late - early < LEVEL, name
