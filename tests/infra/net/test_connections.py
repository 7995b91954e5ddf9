"""The limits that every port shares, on real sockets."""

import ctypes
import gc
import select
import socket
import struct
import sys
import time
import weakref
from contextlib import ExitStack
from types import SimpleNamespace

import pytest
import structlog

from openbell.domain.accounts import Account
from openbell.domain.times import SECOND
from openbell.gateway.native.session import NativeSession
from openbell.infra.config.load import to_config
from openbell.infra.net import admission, linger, socket_options
from openbell.infra.net.budget import READ_BYTES
from openbell.infra.net.loop import Loop
from openbell.infra.net.server import Server
from openbell.infra.net.soup_session import SoupSession
from openbell.infra.observability import logs
from openbell.tools.launcher.ports import random_ports
from tests.support.running import wait_for


class Session:
    """Its first bytes are a user's name, or - for a port with no login."""

    def __init__(self, connection):
        self.connection, self.taken = connection, 0

    def on_data(self, data):
        if not self.connection.login_deadline:
            self.taken += len(data)
            return
        user = data.decode()
        account = None if user == "-" else Account(user, "AAAA", user == "ADMIN")
        if rejection := self.connection.admit(account):
            self.connection.hang_up(rejection.encode())

    def on_close(self):
        pass


class Port:
    def __init__(self, stack):
        self.number, self._stack = random_ports(to_config({}))["orders"], stack
        self.server = Server(Loop(), "test", "127.0.0.1", self.number, Session, None, str.encode)
        self.budget = self.server.loop.budget
        self.server.hold(False)

    def poll(self):
        self.server.loop.run_once(10)
        self.server.poll(time.monotonic_ns())

    def until(self, condition):
        return wait_for(lambda: self.poll() or condition(), "the server", every=0)

    def log_in(self, user, source="127.0.0.1"):
        sock = self._stack.enter_context(socket.socket())
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        sock.settimeout(30)
        sock.bind((source, 0))
        sock.connect(("127.0.0.1", self.number))
        peer = "{}:{}".format(*sock.getsockname())
        [connection] = self.until(lambda: [c for c in self.server.connections if c.peer == peer])
        sock.sendall(user.encode())
        self.until(lambda: connection.closed or not connection.login_deadline)
        return sock, connection


@pytest.fixture
def port():
    with ExitStack() as stack:
        port = Port(stack)
        stack.enter_context(port.server._listener)
        yield port
        for connection in list(port.server.connections):
            connection.close()
        port.server.poll(time.monotonic_ns() + linger.LINGER_NS)


@pytest.mark.parametrize("end", ["theirs", "ours"])
def test_closing_frees_all_without_the_collector(port, end):
    gc.disable()
    try:
        sock, connection = port.log_in("A")
        gone = weakref.ref(connection), weakref.ref(connection.session)
        connection.write(bytes(1 << 20))
        sock.close() if end == "theirs" else connection.hang_up(b"")
        del connection
        port.until(lambda: not port.server.connections)
        assert [each() for each in gone] == [None, None]
    finally:
        gc.enable()


def test_the_slowest_go_first_and_a_burst_for_a_quick_client_is_spared(port):
    port.budget.buffer_bytes = 8 << 20
    stalled = []
    for size in (1 << 20, 1 << 20, 1 << 20, 1 << 20):
        stalled.append(port.log_in("DEAF")[1])
        stalled[-1].write(bytes(size))
        port.poll()
    half_frame, quick = port.log_in("HALF")[1], port.log_in("QUICK")[1]
    half_frame.keep(1 << 20)
    port.until(lambda: time.monotonic_ns() - half_frame.backlog().since > SECOND // 10)
    quick.write(bytes(4 << 20))
    assert (stalled[0].closed, stalled[-1].closed, quick.closed) == (True, False, False)
    assert port.budget.buffered() <= 7 << 20
    assert port.budget.cut_offs["SLOW"] == sum(each.closed for each in [*stalled, half_frame])


def test_the_last_bytes_to_a_closed_connection_count_against_the_budget(port):
    port.budget.buffer_bytes = 8 << 20
    for _ in range(6):
        port.log_in("DEAF")[1].hang_up(bytes(3 << 20))
        assert 2 << 20 < port.budget.buffered() <= 8 << 20


def test_an_account_has_a_limit_and_an_operator_replaces_its_idlest(port, monkeypatch):
    monkeypatch.setattr(admission, "MAX_ACCOUNT_CONNECTIONS", 2)
    *kept, (refused, _) = (port.log_in("A") for _ in range(3))
    assert refused.recv(200) == b"A has 2 connections to this port, the most for an account"
    kept.pop()[1].close()
    assert not port.log_in("A")[1].closed

    (busy, first), (idle, second) = port.log_in("ADMIN"), port.log_in("ADMIN")
    busy.sendall(b"x")
    port.until(lambda: first.session.taken)
    assert [each.closed for each in (first, port.log_in("ADMIN")[1], second)] == [0, 0, 1]
    assert idle.recv(200).startswith(b"closed to make room: ADMIN has 2 connections")


def test_a_full_port_is_shared_out_and_has_room_for_an_operator(port, monkeypatch):
    monkeypatch.setattr(admission, "MAX_CONNECTIONS", 3)
    for user in ["A", "A", "A", "A", "B", "B", "C", "D", "ADMIN", "ADMIN"]:
        port.log_in(user)
    users = sorted(each.user for each in port.server.connections)
    assert users == ["A", "ADMIN", "ADMIN", "B", "C"]
    assert port.budget.cut_offs["PORT_FULL"] == 5


def test_with_no_login_a_stalled_client_or_a_crowded_address_gives_way(port, monkeypatch):
    monkeypatch.setattr(admission, "MAX_CONNECTIONS", 2)
    monkeypatch.setattr(admission, "STALLED_NS", 0)
    stalled, well, refused = (port.log_in("-")[1] for _ in range(3))
    stalled.write(bytes(1 << 20))
    newer = port.log_in("-")[1]
    assert [each.closed for each in (stalled, well, refused, newer)] == [1, 0, 1, 0]
    assert [each.closed for each in (port.log_in("-", "127.0.0.2")[1], well, newer)] == [0, 0, 1]


def test_an_accounts_connections_share_one_read_a_poll_and_none_starves(port):
    many, (sock, other) = [port.log_in("MANY") for _ in range(12)], port.log_in("OTHER")
    for each, _ in many:
        each.sendall(bytes(READ_BYTES // 2))
    sock.sendall(b"x")
    port.poll()
    assert other.session.taken == 1
    assert sum(each.session.taken for _, each in many) < 2 * READ_BYTES
    port.until(lambda: {each.session.taken for _, each in many} == {READ_BYTES // 2})


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's socket filters")
def test_a_peer_that_vanishes_is_closed_and_one_that_only_stops_reading_is_not(port, monkeypatch):
    for option in ("TCP_KEEPIDLE", "TCP_KEEPINTVL", "TCP_KEEPCNT"):
        monkeypatch.setitem(socket_options._TCP_OPTIONS, option, 1)
    monkeypatch.setattr(socket_options, "LOST_SECONDS", 1)
    (_, deaf), (quiet, idle), (owed, sending) = (port.log_in(user) for user in "ABC")
    deaf.write(bytes(1 << 20))
    drop_all, attach_filter = ctypes.create_string_buffer(struct.pack("HBBI", 6, 0, 0, 0)), 26
    for sock in (quiet, owed):
        program = struct.pack("HP", 1, ctypes.addressof(drop_all))
        sock.setsockopt(socket.SOL_SOCKET, attach_filter, program)
    sending.write(b"a fill")
    port.until(lambda: idle.closed and sending.closed)
    assert (deaf.closed, port.budget.cut_offs["SILENT"]) == (False, 2)


@pytest.mark.parametrize("protocol", ["native", "soup"])
def test_a_heartbeat_that_came_during_a_long_poll_counts(port, protocol):
    sock, connection = port.log_in("A")
    if protocol == "native":
        session = NativeSession(connection, None)
        session._heartbeat_ns, check = SECOND, session.keep_alive
    else:
        session = SoupSession(connection, None)
        session.stream = SimpleNamespace(messages=SimpleNamespace(count=0), ended=False)
        check = session.poll
    sock.sendall(b"x")
    assert select.select([connection.socket], [], [], 30)[0]
    check(time.monotonic_ns() + 60 * SECOND)
    assert not connection.closed
    port.until(lambda: connection.session.taken)
    check(time.monotonic_ns() + 120 * SECOND)
    assert connection.closed


def test_a_flood_of_one_log_line_is_bounded_and_hides_no_other():
    now = [0.0]
    limit = logs.RateLimit(lambda: now[0])

    def written(event):
        try:
            return limit(None, "warning", {"event": event})
        except structlog.DropEvent:
            return None

    assert sum(written("flood") is not None for _ in range(1000)) == logs.BURST_LINES
    assert written("other") == {"event": "other"}
    now[0] += 1
    lines = list(filter(None, (written("flood") for _ in range(1000))))
    assert (len(lines), lines[0]["left_out"]) == (logs.LINES_A_SECOND, 1000 - logs.BURST_LINES)
