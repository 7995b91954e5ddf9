"""One exchange with all its security on: hashed passwords, CURVE, TLS and a Redis password."""

import asyncio
import json
import shutil
import socket
import ssl
import time
from contextlib import ExitStack, closing

import pytest
import redis
import zmq

from openbell import AsyncClient, Client, ConnectionLost, Order
from openbell.domain.commands import Halt, ListSymbol
from openbell.errors import OpenbellError
from openbell.infra.config.password_hash import hash_password
from openbell.infra.storage.journal import read_journal
from openbell.protocols.internal.columns import COMMANDS
from openbell.sdk.client.remote import address, find_login, watch
from openbell.sdk.client.transport import TcpTransport
from openbell.tools.launcher.secrets import make_certificate
from openbell.wire.v1.link_pb2 import Batch, LinkFrame
from openbell.wire.v1.orders_pb2 import Request
from tests.support import fix
from tests.support.ouch import Ouch, enter, login
from tests.support.running import STILL_CLOCK, Up, openbell, wait_for

pytestmark = pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl")

OPERATIONS = {
    "halt": {"symbol": "PENY"},
    "resume": {"symbol": "PENY"},
    "kill_switch": {"firm": "ZZZZ", "on": True},
    "away_quote": {"symbol": "PENY", "venue": "AWAY", "bid": "1.10", "bid_size": 100},
    "away_print": {"symbol": "PENY", "venue": "AWAY", "price": "1.20", "size": 100},
    "set_mark": {"symbol": "PENY", "mark": 1, "price": "1.21"},
    "list_symbol": {"symbol": "NEW", "prior_close": "5.00"},
    "move_clock": {"time_ns": 1_280_743_201 * 10**9},
    "set_speed": {"speed": "0"},
    "set_index": {"level": "5000"},
    "break_trade": {"match": 999_999},
    "show_book": {"symbol": "PENY"},
    "barrier": {"id": "b"},
}


@pytest.fixture(scope="module")
def up(tmp_path_factory):
    folder = tmp_path_factory.mktemp("locked")
    accounts = {"DEMO1": {"firm": "AAAA"}, "DEMO2": {"firm": "BBBB"}, "TRIED": {"firm": "CCCC"}}
    accounts["FIXED"] = {"firm": "EEEE"}
    accounts["OWN"] = {"firm": "DDDD", "password_hash": hash_password("Sesame!")}
    tls = ["orders", "feed", "itch", "fix"]
    up = Up(folder, {**STILL_CLOCK, "accounts": accounts, "secrets": "keys", "tls": tls})
    made = openbell(
        "admin", "secrets", "--config", "config.yaml", "--endpoints", "c.json", cwd=folder
    )
    assert (made.returncode, made.stdout) == (0, ""), made.stderr
    with up:
        up.keys = folder / "keys"
        # As a remote user has it, but with the ports that `up` chose.
        up.remote = json.loads((folder / "c.json").read_text())
        up.remote |= {name: up.endpoints[name] for name in [*tls, "ouch"]}
        up.passwords = {
            a["user"]: a.setdefault("password", "sESAME!") for a in up.remote["accounts"]
        }
        yield up
        kept = [up.log, *up.keys.iterdir(), *filter(lambda p: p.is_file(), up.data.rglob("*"))]
        everything = b"".join(path.read_bytes() for path in kept).upper()
    for password in [*up.passwords.values(), "GUESS"]:
        assert password.upper().encode() not in everything


def journaled(up):
    batches = (batch for record in read_journal(up.data / "journal") for batch in record.batches)
    return [command for batch in batches for command in COMMANDS.decode(batch.commands)]


def settled(up):
    """The journal's commands, once all that was sent before is in it, without the barriers."""
    with Client(up.remote, user="ADMIN") as operator:
        operator.advance(0)
    return [each for each in journaled(up) if "Barrier" not in type(each).__name__]


def market(up):
    with Client(up.remote, user="ADMIN") as operator:
        operator.advance(0)
        return operator.now, [operator.book(symbol) for symbol in ("WXYZ", "PENY")]


def connect(up, port, source="127.0.0.1"):
    host, _, number = up.endpoints[port].partition(":")
    return socket.create_connection((host, int(number)), 30, (source, 0))


def test_the_client_and_the_cli_trade_over_tls(up, cli, tmp_path, monkeypatch):
    (tmp_path / "e.json").write_text(json.dumps(up.remote))
    with Client(tmp_path / "e.json", user="OWN") as client:
        client.submit(Order("sell", 300, "MNOP", "40.00"))
        assert client.poll() == []
        assert cli("order", "buy", 100, "MNOP", "--data", tmp_path / "e.json")[0] == 0
        assert [trade.size for trade in client.poll(30)] == [100]
        wait_for(lambda: [order.size for order in client.book("MNOP").asks] == [200], "the book")
    status, _, errors = cli("admin", "clock", "--data", up.data)
    assert (status, "set OPENBELL_PASSWORD" in errors) == (2, True)
    monkeypatch.setenv("OPENBELL_PASSWORD", up.passwords["ADMIN"])
    assert cli("admin", "clock", "--data", up.data)[0] == 0


def test_any_tls_client_reads_itch(up):
    context = ssl.create_default_context(cafile=up.keys / "tls.crt")
    with context.wrap_socket(connect(up, "itch"), server_hostname="localhost") as sock:
        sock.sendall(login("OWN", "sesame!"))
        assert sock.recv(3) == b"\0\x1fA"


def test_fix_waits_for_a_hash_and_refuses_a_wrong_password(up):
    context = ssl.create_default_context(cafile=up.keys / "tls.crt")

    def answer(password):
        with context.wrap_socket(connect(up, "fix"), server_hostname="localhost") as sock:
            sock.sendall(fix.message("A", {98: 0, 108: 0, 141: "Y", 554: password}, 1, "FIXED"))
            return sock.recv(1000)

    assert answer("GUESS") == b""
    assert fix.decode(answer(up.passwords["FIXED"]))[35] == "A"


def test_the_client_checks_the_certificate_and_the_port_takes_nothing_plain(up, tmp_path):
    make_certificate(tmp_path, "127.0.0.1")
    ours, other = ((folder / "tls.crt").read_text() for folder in (up.keys, tmp_path))
    Client({**up.remote, "tls": {"ports": ["orders"], "ca": ours}}).close()
    for trust, complaint in [
        ({"certificate": other}, "has another certificate"),
        ({"ca": other}, "cannot start TLS"),
        ({}, "cannot start TLS"),
        ({"certificate": "junk"}, "does not hold a PEM certificate"),
        ({"ports": []}, "lost the connection|does not speak our protocol"),
    ]:
        with pytest.raises(OpenbellError, match=complaint):
            Client({**up.remote, "tls": {"ports": ["orders"], **trust}})


def test_the_async_client_uses_tls_and_checks_the_certificate(up, tmp_path):
    async def symbol_of_book(**trust):
        tls = {"ports": up.remote["tls"]["ports"], **trust} if trust else up.remote["tls"]
        async with AsyncClient({**up.remote, "tls": tls}) as client:
            return (await client.book("PENY")).symbol

    make_certificate(tmp_path, "127.0.0.1")
    ours, other = ((folder / "tls.crt").read_text() for folder in (up.keys, tmp_path))
    assert asyncio.run(symbol_of_book()) == asyncio.run(symbol_of_book(ca=ours)) == "PENY"
    for trust, complaint in [
        ("certificate", "has another certificate"),
        ("ca", "cannot start TLS"),
    ]:
        with pytest.raises(ConnectionLost, match=complaint):
            asyncio.run(symbol_of_book(**{trust: other}))


def test_a_wrong_password_changes_nothing(up):
    before = settled(up)
    with pytest.raises(OpenbellError, match="wrong user or password"):
        Client(up.remote, user="DEMO2", password=up.passwords["DEMO1"])
    with connect(up, "ouch") as sock, sock.makefile("rb") as answer:
        order = enter("a", "B", 100, 990_000)
        sock.sendall(login("OWN", "GUESS") + b"\0\x32U" + order)
        assert answer.read() == b"\0\2JA"
    assert settled(up) == before


def test_guessing_holds_up_only_that_user_at_that_address(up):
    refused = up.metric("gateway", "logins_total", result="refused")
    with ExitStack() as stack:
        guesses = [stack.enter_context(connect(up, "ouch", "127.0.0.2")) for _ in range(4)]
        began = time.monotonic()
        for guess in guesses:
            guess.sendall(login("TRIED", "GUESS"))
        with Ouch(up.remote, "TRIED") as owner, connect(up, "ouch", "127.0.0.2") as neighbour:
            neighbour.sendall(login("OWN", "sesame!"))
            assert (owner.greeting[:1], neighbour.recv(3)) == (b"A", b"\0\x1fA")
        assert up.metric("gateway", "logins_total", result="refused") < refused + 4
        wait_for(
            lambda: up.metric("gateway", "logins_total", result="refused") >= refused + 2, "two"
        )
        assert time.monotonic() - began >= 1.5  # A lower bound, which a slow machine cannot break.


@pytest.mark.parametrize(
    ("service", "key"), [("matching", None), ("risk", None), ("risk", "market-data")]
)
def test_a_key_that_is_not_allowed_changes_nothing(up, service, key):
    before, refusals = settled(up), up.metric(service, "link_refusals_total")
    port = json.loads((up.data / "running-config.json").read_text())["ports"][service]
    secret = zmq.curve_keypair()[1]
    if key:
        secret = json.loads((up.keys / f"{key}.key").read_text())["secret"].encode()
    halt = Batch(sender="x", incarnation=1, seq=1, commands=COMMANDS.encode([Halt("X", "WXYZ")]))
    with zmq.Context() as context, ExitStack() as stack:
        plain, keyed = (stack.enter_context(context.socket(zmq.DEALER)) for _ in range(2))
        keyed.curve_secretkey, keyed.curve_publickey = secret, zmq.curve_public(secret)
        allowed = json.loads((up.keys / "public-keys.json").read_text())
        keyed.curve_serverkey = allowed[service].encode()
        for each in (plain, keyed):
            each.linger = 0
            each.connect(f"tcp://127.0.0.1:{port}")
            each.send(LinkFrame(batch=halt).SerializeToString())
        wait_for(lambda: up.metric(service, "link_refusals_total") > refusals, "the refusal")
        assert settled(up) == before


def trader_transport(up, user, **login_fields):
    request = find_login(up.remote, user, None)
    request.MergeFrom(type(request)(**login_fields))
    return closing(TcpTransport(address(up.remote, "orders"), request, 30))


def test_a_trader_cannot_operate(up):
    kinds = {field.name for field in Request.DESCRIPTOR.oneofs_by_name["kind"].fields}
    assert kinds - {"order", "cancel", "replace", "cancel_all"} == set(OPERATIONS)
    before, commands = market(up), len(settled(up))
    with trader_transport(up, "DEMO1") as transport:
        reports = transport.send([{kind: fields} for kind, fields in OPERATIONS.items()])
    assert [r.rejected.detail for r in reports] == [
        f"{kind} needs an operator's login" for kind in OPERATIONS
    ]
    assert {(type(c).__name__, c.account) for c in settled(up)[commands:]} == {
        ("PreTradeReject", "DEMO1")
    }
    assert market(up) == before


def test_every_operation_is_journaled_with_its_operator(up):
    with closing(watch(up.remote)) as transport:
        for kind, fields in OPERATIONS.items():
            count = len(journaled(up))
            transport.send([{kind: fields}])
            own = [
                c
                for c in journaled(up)[count:]
                if type(c).__name__.lower() == kind.replace("_", "")
            ]
            assert [command.account for command in own] == ["ADMIN"], kind
    assert {c.account for c in journaled(up) if isinstance(c, ListSymbol)} == {"", "ADMIN"}


def test_another_firms_reports_and_orders_are_out_of_reach(up):
    with Client(up.remote, user="DEMO2") as owner:
        owner.submit(Order("buy", 100, "WXYZ", "99.00", id="private"))
        before = market(up)
        with pytest.raises(OpenbellError, match="only an operator may watch"):
            trader_transport(up, "DEMO1", watch=True)
        with Client(up.remote, user="DEMO1", after=0) as other:
            events = other.cancel("private", owner="DEMO2")
            assert events[-1].reason == "not_allowed"
            events += other.submit(Order("buy", 1, "WXYZ", "99.00", firm="BBBB"))
            assert events[-1].reason == "not_allowed"
            assert market(up) == before
            events += other.submit(Order("sell", 100, "WXYZ", "99.00", id="mine"))
        assert events[-1].sell == "mine"
        assert [event.action for event in events if "private" in repr(event)] == ["cancel"]


def test_the_bundled_redis_needs_its_password(up):
    url = up.endpoints["redis"]
    with redis.Redis.from_url(url) as store:
        wait_for(lambda: store.hget("openbell:v1:prior_close", "WXYZ") == b"100.00", "prices")
    bare = "redis://" + url.rpartition("@")[2]
    with redis.Redis.from_url(bare) as store, pytest.raises(redis.AuthenticationError):
        store.flushall()
