"""The faults of `openbell_server`, on one exchange with two gateways.

`restart` is in the tutorial's example, which test_pytest_plugin.py runs.
"""

import copy
import json
import pickle
import select
import threading
import time
from contextlib import ExitStack

import pytest
import yaml

from openbell import Client, OpenbellError, Order, start_server
from openbell.errors import InputError
from openbell.infra.net import faults
from openbell.infra.net.loop import Loop
from tests.support import fix, itch, ouch, raw
from tests.support.running import STILL_CLOCK, is_running, wait_for

ACCOUNTS = {"ONE": {"firm": "AAAA"}, "TWO": {"firm": "BBBB"}, "FAR": {"firm": "DDDD"}}


@pytest.fixture(scope="module")
def receiver():
    with itch.udp_socket() as sock:
        yield sock


@pytest.fixture(scope="module")
def shared(receiver):
    mold = {"destinations": [f"127.0.0.1:{receiver.getsockname()[1]}"]}
    config = {**STILL_CLOCK, "gateways": 2, "accounts": ACCOUNTS, "mold": mold}
    with start_server(config) as server:
        yield server
    assert not any(map(is_running, server["pids"].values()))
    with pytest.raises(OpenbellError, match="its fixture has ended"):
        server.restart()


@pytest.fixture
def server(shared):
    yield shared
    shared.clear_faults()


def of(server, user):
    """The endpoints, with the addresses of that user's gateway."""
    return server | next(row for row in server["accounts"] if row["user"] == user)


def is_reset(sock):
    try:
        while sock.recv(1 << 16):
            pass
    except ConnectionResetError:
        return True
    return False


def test_it_is_still_a_dict(server):
    plain = json.loads(json.dumps(server))
    assert server == plain == yaml.safe_load(yaml.safe_dump(server))
    pickled = pickle.loads(pickle.dumps(server))
    for each in (server.copy(), copy.copy(server), copy.deepcopy(server), pickled):
        assert (type(each), each) == (dict, plain)


def test_an_ordinary_service_has_no_fault_controls():
    assert type(faults.new_loop()) is Loop


@pytest.mark.parametrize(
    ("method", "arguments", "message"),
    [
        ("kill", ["matching-2"], "'matching-2' is not one of redis, gateway, gateway-1, risk"),
        ("start", [None], "None is not one of"),
        ("disconnect", ["NOBODY"], "'NOBODY' is not one of ONE, TWO, FAR, ADMIN"),
        ("delay_reports", [1, 1], "user: 1 is not one of"),
        *(("delay_reports", ["ONE", bad], "0 to 3,600") for bad in (-1, "1", float("nan"), True)),
        *(("lose_feed_packets", [bad], "whole number") for bad in (-1, 1.5, "2")),
    ],
)
def test_bad_arguments(shared, method, arguments, message):
    with pytest.raises(InputError, match=message):
        getattr(shared, method)(*arguments)


def test_disconnect_drops_one_account_on_every_port(server):
    assert of(server, "FAR")["fix"] != of(server, "ONE")["fix"]
    with ExitStack() as stack:
        native = stack.enter_context(raw.dial(of(server, "FAR")["orders"]))
        native.sendall(raw.native_login(server, "FAR"))
        assert raw.read_frame(native).HasField("logged_in")
        far = [fix.Fix(of(server, "FAR"), "FAR")]
        far += [ouch.Ouch(server, "FAR", port=port) for port in ("ouch", "itch")]
        sockets = [native, *(stack.enter_context(each).socket for each in far)]
        other = stack.enter_context(ouch.Ouch(server, "ONE", port="itch"))
        assert server.disconnect("far") == 4
        assert all(map(is_reset, sockets))
        assert server.disconnect("FAR") == 0
        assert server.disconnect_feed() == 1
        assert is_reset(other.socket)


def test_a_delay_holds_back_one_accounts_reports_in_order(server):
    with (
        ouch.Ouch(server, "ONE", seq=0) as slow,
        fix.Fix(of(server, "ONE"), "ONE") as slow_fix,
        Client(server, user="TWO") as other,
    ):
        server.delay_reports("ONE", 3600)
        slow.send(ouch.enter("A", "B", 100, 990_000))
        slow_fix.send(*fix.order("B", "1", 100, "99.00"))
        wait_for(lambda: len(other.book("WXYZ").bids) == 2, "both orders")
        other.submit(Order("sell", 200, "WXYZ", "99.00"))
        assert select.select([slow.socket, slow_fix.socket], [], [], 0.1)[0] == []
        server.delay_reports("ONE", 0)
        assert [each["type"] for each in slow.read(2)] == ["A", "E"]
        assert [slow_fix.read()[150] for _ in range(2)] == ["0", "2"]


def test_a_delay_outlasts_a_kill_and_a_last_message_still_arrives(server):
    server.delay_reports("FAR", 0.3)
    index = int(of(server, "FAR")["fix"] != server["fix"])
    # From a thread that then ends, which must not take the new process with it.
    thread = threading.Thread(target=server.kill, args=[f"gateway-{index}"])
    thread.start()
    thread.join()
    began = time.monotonic()
    with fix.Fix(of(server, "FAR"), "FAR") as client:
        assert time.monotonic() - began >= 0.3
        assert client.log_out() == []


def test_lost_packets_leave_a_gap_that_a_request_fills(server, receiver):
    def next_messages():
        while not (packet := itch.read_mold(receiver.recv(2000)))[3]:
            pass
        return packet

    with Client(server, user="TWO") as client:
        client.submit(Order("buy", 777, "MNOP", "39.00"))
        while getattr(itch.parse((last := next_messages())[3][-1]), "shares", 0) != 777:
            pass
        server.lose_feed_packets(2)
        for size in (101, 102, 103):
            client.submit(Order("buy", size, "MNOP", "39.00"))
            client.book("MNOP")  # Market-data has sent this order before it gets the next.
    expected, (_, seq, _, [got]) = last[1] + last[2], next_messages()
    assert (seq - expected, itch.parse(got).shares) == (2, 103)
    receiver.sendto(itch.mold_request(expected, 2), itch.address(server, "mold"))
    assert [itch.parse(each).shares for each in next_messages()[3]] == [101, 102]


def test_a_service_stays_down_until_it_is_started(server):
    pid = server["pids"]["market-data"]
    server.kill("market_data", restart=False)
    assert not is_running(pid)
    server.wait_until_ready()
    with pytest.raises(ConnectionRefusedError):
        raw.dial(server["feed"])
    with pytest.raises(OpenbellError, match="market-data is down"):
        server.lose_feed_packets(1)
    server.start("market-data")
    assert is_running(server["pids"]["market-data"])
    raw.dial(server["feed"]).close()
