"""Keys, hashes and the pace of logins, with no exchange running."""

import io
import json
import socket
import stat
import time
from concurrent.futures import Future
from contextlib import ExitStack

import pytest

from openbell.domain.times import SECOND
from openbell.errors import InputError
from openbell.infra.auth.login_throttle import LoginAttempt, LoginThrottle
from openbell.infra.bus.curve import keys_for
from openbell.infra.config.load import to_config
from openbell.infra.config.password_hash import matches
from openbell.infra.net import admission, linger
from openbell.infra.net.loop import Loop
from openbell.infra.net.server import Server
from openbell.tools.launcher.launcher import Launcher
from openbell.tools.launcher.ports import random_ports
from openbell.tools.launcher.secrets import make_keys
from tests.support.running import openbell, wait_for


def test_secrets_are_made_once_and_private(cli, tmp_path):
    status, out, _ = cli("admin", "secrets", tmp_path)
    passwords = dict(throttle.split() for throttle in out.splitlines())
    assert (status, list(passwords)) == (0, ["DEMO1", "DEMO2", "ADMIN"])
    made = {path: path.read_text() for path in tmp_path.iterdir()}
    assert {stat.S_IMODE(path.stat().st_mode) for path in made} == {0o600}
    hashes = json.loads(made[tmp_path / "password-hashes.json"])["hashes"]
    assert matches(passwords["ADMIN"].lower(), hashes["ADMIN"])
    assert cli("admin", "secrets", tmp_path)[:2] == (0, "")
    assert {path: path.read_text() for path in tmp_path.iterdir()} == made
    assert cli("admin", "secrets", tmp_path, "--endpoints", tmp_path / "e.json")[0] == 2


def test_hash_password(cli, monkeypatch):
    def run(typed):
        monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(typed)))
        return cli("admin", "hash-password")

    first, second = run(b"Abc\r\n")[1].strip(), run(b"Abc")[1].strip()
    assert (first != second, matches("aBC", first), matches("abd", first)) == (True, True, False)
    assert [run(bad)[0] for bad in (b"", b"elevenchars", b"a b", b"\xff")] == [2] * 4


@pytest.mark.parametrize("key", ["password", "password_hash"])
def test_a_plain_password_is_refused_and_not_repeated(key):
    with pytest.raises(InputError, match=f"accounts.A.{key}: .*admin hash-password") as refused:
        to_config({"accounts": {"A": {"firm": "AAAA", key: "hunter2"}}})
    assert "hunter2" not in str(refused.value)


def test_only_loopback_does_without_keys(tmp_path):
    config = to_config({"secrets": str(tmp_path)})
    assert keys_for(config, "risk", "127.0.0.2") is None
    for host in ("0.0.0.0", "matching-0", "127.0.0.1.example"):
        with pytest.raises(InputError, match="needs keys"):
            keys_for(config, "risk", host)
    make_keys(tmp_path)
    assert keys_for(config, "risk", "127.0.0.1") is not None
    (tmp_path / "gateway.key").replace(tmp_path / "risk.key")
    (tmp_path / "matching.key").write_text(json.dumps({"version": 1, "secret": "#" * 40}))
    for service, complaint in [("risk", "does not go"), ("gateway", "missing"), ("matching", "40")]:
        with pytest.raises(InputError, match=complaint):
            keys_for(config, service, "127.0.0.1")


@pytest.mark.parametrize("service", ["matching", "risk"])
def test_a_service_refuses_to_bind_elsewhere_without_keys(tmp_path, service):
    config = {"links_listen": "0.0.0.0", "ports": random_ports(to_config({}))}
    (tmp_path / "c.yaml").write_text(json.dumps(config))
    done = openbell("serve", service, "--config", "c.yaml", "--data", "data", cwd=tmp_path)
    assert done.returncode == 2
    assert done.stderr.startswith(f"openbell: {service} needs keys for a link on 0.0.0.0")


def test_up_keeps_its_links_on_loopback(tmp_path):
    settings = {"listen": "0.0.0.0", "hosts": {"risk": "risk-0"}}
    with Launcher(settings, tmp_path, random_ports=False) as unstarted:
        config = unstarted.config
    assert {config.links_listen, config.hosts.risk, config.hosts.matching} == {"127.0.0.1"}


def answers(rights, throttle, start=0):
    """When each of some logins that come together is answered, and how."""

    def attempt(right):
        result = Future()
        result.set_result(right)
        return LoginAttempt(throttle, lambda: result)

    attempts, found = list(map(attempt, rights)), {}
    for half in range(60):
        for each in attempts:
            if each.is_done(start + half * SECOND // 2):
                found.setdefault(each, (half / 2, each.accepted))
    return [found[each] for each in attempts]


def test_guesses_are_checked_one_at_a_time_ever_more_slowly():
    throttle = LoginThrottle()
    assert answers([True] * 20, throttle) == [(0, True)] * 20
    assert answers([False, False, True, False], throttle) == [
        (0.5, False),
        (1.5, False),
        (1.5, True),
        (2, False),
    ]
    times = [0.5, 1.5, 3.5, 7.5, 11.5, 15.5, 19.5, 23.5, 7.5]
    assert answers([False] * 8 + [True], LoginThrottle()) == [(at, False) for at in times]
    assert answers([False], throttle, start=100 * SECOND) == [(0.5, False)]


class HangsUpSession:
    def __init__(self, connection):
        self.connection = connection

    def on_data(self, data):
        if data == b"hello":
            self.connection.admit()
        else:
            self.connection.hang_up(b"x" * (8 << 20))

    def on_close(self):
        pass


@pytest.fixture
def port():
    number = random_ports(to_config({}))["orders"]
    server = Server(Loop(), "test", "127.0.0.1", number, HangsUpSession)
    server.hold(False)
    with ExitStack() as stack:
        stack.enter_context(server._listener)

        def dial():
            sock = stack.enter_context(socket.create_connection(("127.0.0.1", number), 30))
            server.loop.run_once(30_000)
            return sock

        yield server, dial
        for connection in list(server.connections):
            connection.close()
        server.poll(time.monotonic_ns() + linger.LINGER_NS)


def test_a_goodbye_reaches_a_client_that_keeps_sending(port):
    server, dial = port
    sock, heard = dial(), 0
    while True:
        sock.sendall(b"more")
        server.loop.run_once(100)
        if not (data := sock.recv(1 << 20)):
            break
        heard += len(data)
    assert heard == 8 << 20
    server.poll(time.monotonic_ns() + linger.LINGER_NS)
    with pytest.raises(ConnectionError):
        wait_for(lambda: sock.sendall(b"more"), "the lingering to end")


def test_connections_that_do_not_log_in_cannot_fill_a_port(port, monkeypatch):
    monkeypatch.setattr(admission, "MAX_BEFORE_LOGIN", 2)
    server, dial = port
    logged_in = dial()
    logged_in.sendall(b"hello")
    server.loop.run_once(30_000)
    oldest, *others = dial(), dial(), dial()
    assert oldest.recv(1) == b""
    kept = {f"127.0.0.1:{sock.getsockname()[1]}" for sock in (logged_in, *others)}
    assert {connection.peer for connection in server.connections} == kept
