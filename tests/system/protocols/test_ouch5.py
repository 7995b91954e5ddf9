"""OUCH 5.0 against real processes, with two shards and two gateways."""

import asyncio
import json
import queue
import socket
import threading
from contextlib import contextmanager, suppress

import ouch_connect
import pytest
from nasdaq_protocols import soup

from openbell import Client, Order, start_server
from openbell.domain.shards import place_of
from openbell.sdk.client.remote import address
from openbell.tools.load.plan import LoadPlan
from openbell.tools.load.run import run_load
from tests.support.docs import ROOT, blocks
from tests.support.ouch import packet
from tests.support.ouch5 import (
    Ouch5,
    brief,
    cancel,
    decode,
    disable,
    enter,
    mass_cancel,
    modify,
    query,
    replace,
)
from tests.support.running import wait_for

TEN = 100_000
SYMBOLS = ["ABCD", "WXYZ", "MNOP", "LOAD", "RUST"]
ON_SHARD = {place_of(symbol, 2): symbol for symbol in ("ABCD", "WXYZ", "MNOP")}
FIRM_AT = {place_of(firm, 2): firm for firm in ("AAAA", "BBBB", "CCCC", "DDDD", "ZERO")}


@pytest.fixture(scope="module")
def server():
    accounts = {user: {"firm": FIRM_AT[0]} for user in ("DEMO1", "CRASH", "LOST", "SOUP", "RUST")}
    accounts["GONE"] = {"firm": FIRM_AT[1], "cancel_on_disconnect": True}
    accounts["LOOK"] = {"firm": FIRM_AT[1], "read_only": True}
    config = {
        "accounts": accounts,
        "symbols": {symbol: {"prior_close": "10"} for symbol in SYMBOLS},
        "clock": {"date": "2010-08-02", "start": "10:00", "speed": 0},
        "shards": 2,
        "gateways": 2,
    }
    with start_server(config) as server:
        yield server


def password(server, user):
    return next(each["password"] for each in server["accounts"] if each["user"] == user)


def split(text):
    host, _, port = text.partition(":")
    return host, int(port)


def briefly(client, count):
    return [brief(each) for each in client.read(count)]


def test_the_stream_and_the_numbers_are_the_same_after_a_crash(server):
    orders = [enter(10 * ref, "B", 100, 90_000, ON_SHARD[ref % 2]) for ref in range(1, 5)]
    requests = [*orders, query(), b"?", mass_cancel(50), query(), disable(60), query(idx=1)]
    with Ouch5(server, "CRASH") as client:
        client.send(*requests)
        stream = [client.raw() for _ in range(15)]
    answers = [brief(decode(each)) for each in stream]
    assert [each for each in answers if each[0] == "Q"] == ["Q 41", "Q 51", "Q 1/1"]
    assert answers.index("X 50") > max(answers.index(f"C {n}0 100 U") for n in range(1, 5))
    server.kill("gateway")
    with Ouch5(server, "CRASH") as client:
        assert [client.raw() for _ in stream] == stream
        resends = [*orders, enter(15, "B", 100, TEN), mass_cancel(50)]
        assert client.ask(*resends) == ["Q 61"]
        client.send(enter(61, "B", 100, TEN))
        assert briefly(client, 1) == ["J 61 0C"]


def test_a_request_that_a_crash_lost_is_taken_after_a_later_one_that_it_kept(server):
    orders = enter(1, "B", 100, 90_000, ON_SHARD[1]), enter(2, "B", 100, 90_000, ON_SHARD[0])
    with Ouch5(server, "LOST", seq=0) as client:
        server.kill("matching-1", restart=False)
        client.send(*orders)
        first = briefly(client, 1)
    for service in ("gateway", "risk"):  # Each holds a copy of the first order.
        server.kill(service, restart=False)
    server.clear_faults()
    with Ouch5(server, "LOST", seq=2) as client:
        client.send(*orders, *orders, mass_cancel(3))
        answers = briefly(client, 1)
        while answers[-1] != "X 3":
            answers += briefly(client, 1)
    # If the gateway saw in time that the shard was down, it rejected the order instead.
    expected = ["J 1 0A"] if first == ["J 1 0A"] else ["A 1 100 90000", "C 1 100 U"]
    assert sorted(answers) == sorted([*expected, "A 2 100 90000", "C 2 100 U", "X 3"])


def test_a_read_only_account_may_only_ask(server):
    changes = enter(1, "B", 100, TEN), replace(1, 2, 100, TEN), mass_cancel(3), disable(4)
    with Ouch5(server, "LOOK", seq=0) as client:
        assert client.ask(*changes, cancel(1), modify(1, "B", 100)) == [
            *(f"J {ref} 0C" for ref in range(1, 5)),
            "I 1",
            "J 0 0C",
            "Q 5",
        ]


def test_cancel_on_disconnect_at_the_second_gateway(server):
    with Ouch5(server, "GONE", seq=0) as client:
        client.send(enter(1, "B", 100, 90_000))
        assert briefly(client, 1) == ["A 1 100 90000"]
    with Client(server, user="GONE") as own:
        wait_for(lambda: not own.book("WXYZ").bids, "the order to go")
    with Ouch5(server, "GONE", seq=client.seq) as client:
        assert briefly(client, 1) == ["C 1 100 Z"]


def test_nasdaq_protocols_trades_with_a_python_client(server):
    async def buy():
        where, login = split(server["ouch5"]), ("SOUP", password(server, "SOUP"))
        session = await soup.connect_async(where, *login, sequence=1, client_heartbeat_interval=1)
        session.send_unseq_data(enter(1, "B", 100, TEN, "MNOP"))
        messages = [await asyncio.wait_for(session.receive_msg(), 30) for _ in range(3)]
        await session.close()
        return [brief(decode(bytes(each.data))) for each in messages]

    with Client(server, user="SOUP") as own, Client(server, user="ADMIN") as other:
        other.submit(Order("sell", 100, "MNOP", "10.00"))
        assert asyncio.run(buy()) == ["S S", "A 1 100 100000", "E 1 100 100000 R"]
        assert own.position("MNOP").size == 100


class OuchConnect:
    """The third-party client, which has layouts of its own."""

    def __init__(self, server, where):
        self.answers = queue.Queue()
        login = {"username": "RUST", "password": password(server, "RUST"), "sequence": 0}
        self.client = ouch_connect.CltAuto(
            where, self, **login, io_timeout=30.0, svc_max_hbeat_interval=30.0
        )

    def on_sent(self, connection, message):
        pass

    def on_recv(self, connection, message):
        if "SPayload" in message:
            self.answers.put(message["SPayload"])

    def ask(self, kind, count=1, **fields):
        self.client.send({"UPayload": {kind: fields}})
        answers = []
        while len(answers) < count:
            [(name, values)] = self.answers.get(timeout=30).items()
            answers += [] if name == "SystemEvent" else [{"kind": name, **values}]
        return answers

    def order(self, kind, count, ref, quantity, options=(), **more):
        terms = {"price": 10.0, "time_in_force": "MARKET_HOURS", "display": "VISIBLE"}
        terms |= {"int_mkt_sweep_eligibility": "NOT_ELIGIBLE", "clt_order_id": f"order {ref}"}
        if kind == "EnterOrder":
            terms |= {"symbol": "RUST", "capacity": "AGENCY", "cross_type": "CONTINUOUS_MARKET"}
        terms |= {"user_ref_number": ref, "quantity": quantity, "appendages": dict(options)}
        return self.ask(kind, count, **terms, **more)


@contextmanager
def mending_relay(exchange):
    """ouch-connect 5.0.1 gives a symbol 9 bytes, and a Canceled a second UserRefNum. The
    specification and Nasdaq's captured bytes have 8, and one. This changes only those.
    """
    mends = {
        b"UO": lambda data: data[:19] + data[20:],
        b"SA": lambda data: data[:27] + b" " + data[27:],
        b"SU": lambda data: data[:31] + b" " + data[31:],
        b"SC": lambda data: data[:14] + data[10:],
    }

    def pass_on(source, target):
        with suppress(OSError), source.makefile("rb") as packets:
            while data := packets.read(int.from_bytes(packets.read(2), "big")):
                mended = mends.get(data[:2], bytes)(data)
                target.sendall(packet(mended[:1], mended[1:]))
            target.shutdown(socket.SHUT_RDWR)

    def serve():
        with listener.accept()[0] as client, socket.create_connection(split(exchange)) as far:
            back = threading.Thread(target=pass_on, args=(far, client), daemon=True)
            back.start()
            pass_on(client, far)
            back.join()

    with socket.create_server(("127.0.0.1", 0)) as listener:
        relay = threading.Thread(target=serve, daemon=True)
        relay.start()
        yield f"127.0.0.1:{listener.getsockname()[1]}"
        relay.join(30)


def test_ouch_connect_trades_once_its_two_wrong_layouts_are_mended(server):
    with (direct := OuchConnect(server, server["ouch5"])).client:
        [rejected] = direct.order("EnterOrder", 1, 1, 100, side="BUY")
        assert (rejected["kind"], rejected["reject_reason"]) == ("OrderRejected", 0x0F)
        assert direct.ask("AccountQueryRequest")[0]["next_user_ref_number"] == 2
    with mending_relay(server["ouch5"]) as where, (rust := OuchConnect(server, where)).client:
        answers = rust.order("EnterOrder", 1, 2, 500, {"max_floor": 200}, side="BUY")
        answers += rust.order("EnterOrder", 3, 3, 100, side="SELL")
        answers += rust.order("ReplaceOrder", 1, 4, 400, orig_user_ref_number=2)
        answers += rust.ask("ModifyOrder", user_ref_number=4, side="BUY", quantity=300)
        answers += rust.ask("CancelOrder", user_ref_number=4, quantity=0)
    assert [(each["kind"], each["user_ref_number"], each["quantity"]) for each in answers] == [
        ("OrderAccepted", 2, 500),
        ("OrderAccepted", 3, 100),
        ("OrderExecuted", 2, 100),
        ("OrderExecuted", 3, 100),
        ("OrderReplaced", 4, 300),
        ("OrderModified", 4, 200),
        ("OrderCanceled", 4, 200),
    ]
    first = answers[0]
    assert (first["symbol"], first["price"], first["clt_order_id"]) == ("RUST", 10.0, "order 2")
    assert first["appendages"] == {"max_floor": 200}
    assert [each["liquidity_flag"] for each in answers[2:4]] == ["ADDED", "REMOVED"]


def test_load_runs_twice_with_two_connections_on_one_account(server):
    endpoints = {
        **server,
        "accounts": [each for each in server["accounts"] if each["user"] == "SOUP"],
        "symbols": [{"symbol": "LOAD", "prior_close": "10"}],
    }
    for _ in range(2):
        plan = LoadPlan(rate=1000, seconds=0.3, protocol="ouch5", connections=2, even=True)
        result = run_load(plan, endpoints, alone=True)
        assert result.problems == []


def test_admin_check_logs_in_at_each_gateway(server, cli, tmp_path):
    file = tmp_path / "endpoints.json"
    file.write_text(json.dumps({**server, "version": 1}))
    status, output, errors = cli("admin", "check", "--data", file)
    assert (status, errors) == (0, "")
    for user in ("DEMO1", "GONE"):
        assert f"{address(server, 'ouch5', user)}: {user} logged in to OUCH 5.0." in output
    # A gateway whose only account is read-only, and whose OUCH 5.0 port is not forwarded.
    [watcher] = [each for each in server["accounts"] if each["user"] == "LOOK"]
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        accounts = [watcher | {"ouch5": f"127.0.0.1:{closed.getsockname()[1]}"}]
        file.write_text(json.dumps({**server, "version": 1, "accounts": accounts}))
        status, output, _ = cli("admin", "check", "--data", file)
    assert status == 0 and "OUCH 5.0 was not tried" in output


def test_the_example_in_the_docs_runs_twice(server, tmp_path, monkeypatch, capsys):
    (tmp_path / "openbell-data").mkdir()
    (tmp_path / "openbell-data" / "endpoints.json").write_text(json.dumps(server))
    monkeypatch.chdir(tmp_path)
    [code] = blocks("python", ROOT / "docs" / "reference" / "ouch5.md")
    exec(code, {})
    exec(code, {})
    assert capsys.readouterr().out == "Accepted UserRefNum 1\nAccepted UserRefNum 2\n"


def test_a_new_day_has_new_numbers_even_after_a_restart(server):
    with Client(server, user="ADMIN") as operator:
        operator.advance_to("2010-08-03 10:00")
    server.kill("gateway")
    with Ouch5(server, "CRASH") as client:
        assert (client.session, client.ask()) == ("20100803", ["S S", "Q 1"])
        client.send(enter(10, "B", 100, 90_000))
        assert briefly(client, 1) == ["A 10 100 90000"]
