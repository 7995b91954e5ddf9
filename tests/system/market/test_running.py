"""One exchange, shared: what clients, scrapers and unknown peers get from it."""

import json
import re
import shutil
import socket
import stat
import subprocess
from contextlib import closing

import psutil
import pytest
import zmq

from openbell import Client, OpenbellError, Order
from openbell.infra.config.network import SERVICES
from openbell.sdk.client.operator import settle
from openbell.sdk.client.remote import find_login, watch
from openbell.sdk.client.transport import TcpTransport
from openbell.wire.v1.link_pb2 import Batch, LinkFrame
from tests.support.docs import ROOT, blocks
from tests.support.one_symbol import summarize
from tests.support.running import Up, fetch, openbell, wait_for


@pytest.fixture(scope="module")
def up(tmp_path_factory):
    with Up(tmp_path_factory.mktemp("up")) as up:
        yield up


def test_each_client_gets_only_its_own_reports_and_orders(up):
    with Client(up.data) as one, Client(up.data, user="DEMO2") as two:
        one.submit(Order("sell", 100, "MNOP", "40.00", id="mine"))
        assert (
            summarize(two.cancel("mine") + two.replace("mine", size=1))
            == ["rejected mine unknown_order"] * 2
        )
        assert summarize(
            two.submit(Order("buy", 100, "MNOP", "40.00", id="mine")), accepted=True
        ) == [
            "accepted mine",
            "trade mine/None 100@40.00",
        ]
        [trade] = one.poll(30)
        assert (trade.buy, trade.buy_open, trade.sell, trade.sell_open) == (None, None, "mine", 0)
        assert one.poll() == two.poll() == []


def test_a_rejected_operation_loses_no_fill_and_does_not_fail_the_next(up):
    with Client(up.data) as one, Client(up.data, user="DEMO2") as two:
        one.submit(Order("sell", 100, "MNOP", "40.00", id="kept"))
        two.submit(Order("buy", 100, "MNOP", "40.00"))
        with pytest.raises(OpenbellError, match="needs an operator"):
            one.advance(1)
        assert summarize(one.poll(30)) == ["trade None/kept 100@40.00"]
    with closing(watch(up.endpoints)) as transport, pytest.raises(OpenbellError, match="2099"):
        settle(transport, [], until=1 << 62)
    with Client(up.data, user="ADMIN", after=0) as operator:
        assert [event.reason for event in operator.advance(0)] == ["bad_field"]


def test_logins_that_are_rejected(up):
    for user, password in [("DEMO1", "WRONG"), ("DEMO1", ""), ("NOBODY", "")]:
        with pytest.raises(OpenbellError, match="wrong user or password"):
            Client(up.data, user=user, password=password)
    with pytest.raises(OpenbellError, match="cannot resume after report 9999"):
        Client(up.data, after=9999)
    login = find_login(up.endpoints, "DEMO1", None)
    login.watch = True
    with pytest.raises(OpenbellError, match="only an operator may watch"):
        TcpTransport(up.endpoints["orders"], login, 30)
    with Client(up.data) as trader, pytest.raises(OpenbellError, match="needs an operator"):
        trader.advance(1)


def test_a_frame_that_is_not_ours_is_counted_and_the_service_lives(up):
    pids = up.endpoints["pids"]
    ports = json.loads((up.data / "running-config.json").read_text())["ports"]
    for service, port in [("gateway", "orders"), ("market-data", "feed")]:
        for junk in (b"\0\0\0\3\xff\xff\xff", b"GET / HTTP/1.1\r\n\r\n"):
            with socket.create_connection(("127.0.0.1", ports[port]), 30) as stranger:
                stranger.sendall(junk)
                assert b"bytes" in stranger.recv(1000)
        assert up.metric(service, "bad_frames_total") == 2
    bad_batch = LinkFrame(batch=Batch(sender="x", incarnation=1, seq=1, commands=b"\xff"))
    for service in ("risk", "matching"):
        with zmq.Context() as context, context.socket(zmq.DEALER) as stranger:
            stranger.connect(f"tcp://127.0.0.1:{ports[service]}")
            for junk in (b"\xff\xff\xff", b"", bad_batch.SerializeToString()):
                stranger.send(junk)
            wait_for(lambda s=service: up.metric(s, "bad_frames_total") == 3, "the count")
    with Client(up.data) as client:
        assert summarize(client.submit(Order("buy", 100, "PENY", "1.15"))) == []
    assert up.endpoints["pids"] == pids


@pytest.mark.parametrize("service", SERVICES)
def test_metrics_and_health(up, service):
    url = up.endpoints["metrics"][service]
    assert [fetch(url.replace("metrics", path))[0] for path in ("healthz", "readyz")] == [200, 200]
    text = fetch(url)[1]
    assert all(line.startswith(("# ", "openbell_")) for line in text.splitlines())
    assert up.metric(service, "records_total") > 0
    if not shutil.which("promtool"):
        pytest.skip("needs promtool")
    check = subprocess.run(["promtool", "check", "metrics"], input=text, text=True, check=False)
    assert check.returncode == 0


def test_everything_listens_on_loopback_and_the_passwords_are_private(up):
    assert set(up.endpoints["pids"]) == {*SERVICES, "redis"}
    for pid in up.endpoints["pids"].values():
        listening = [c for c in psutil.Process(pid).net_connections() if c.status == "LISTEN"]
        assert {connection.laddr.ip for connection in listening} == {"127.0.0.1"}
    for name in ("endpoints.json", "passwords.json"):
        assert stat.S_IMODE((up.data / name).stat().st_mode) == 0o600


def test_trading_from_a_terminal(up):
    def run(*words):
        done = openbell(*words, "--data", up.data)
        return done.returncode, done.stdout + done.stderr

    assert run("order", "sell", "1,000", "abcd", "$10.05", "--id", "t1") == (
        0,
        "10:00:00      accepted   t1: sell 1,000 ABCD at $10.05\n",
    )
    assert "bought 300 at $10.05" in run("order", "buy", "300", "ABCD", "--user", "demo2")[1]
    assert (
        "t1: 600 open at $10.06"
        in run("order", "replace", "t1", "--size", "900", "--price", "10.06")[1]
    )
    wait_for(lambda: "10.06" in run("book", "abcd")[1], "the feed")
    assert json.loads(run("book", "ABCD", "--json")[1])["asks"][0]["size"] == 600
    assert json.loads(run("order", "cancel", "t1", "--json")[1])["reason"] == "user"
    status, told = run("order", "buy", "-5", "ABCD", "10")
    assert (status, "a size must be 1 to 999,999 shares" in told) == (1, True)
    assert run("order", "buy", "lots", "ABCD") == (
        2,
        "openbell: size: 'lots' is not a whole number\n",
    )
    assert run("book", "NOPE") == (1, "openbell: 'NOPE' is not listed\n")


def test_a_data_folder_or_port_in_use_is_reported_in_one_line(up, tmp_path):
    second = openbell("up", "--data", up.data, "--ports", "random")
    assert (second.returncode, second.stderr) == (
        1,
        f"openbell: {up.data} is in use by another `openbell up`\n",
    )
    assert up.endpoints
    for command in (["up"], ["serve", "matching"], ["serve", "gateway"]):
        clash = openbell(*command, "--data", tmp_path, "--config", up.data / "running-config.json")
        assert clash.returncode == 1
        assert clash.stderr.count("\n") == clash.stderr.count("is already in use") == 1


def test_the_client_example_in_the_docs(up, monkeypatch):
    monkeypatch.setenv("OPENBELL_DATA", str(up.data))
    [code] = [
        block
        for block in blocks("python", ROOT / "docs" / "reference" / "python.md")
        if "Client(" in block
    ]
    exec(code, {})
    assert up.metric("matching", "trades_total") > 0


def test_every_metric_is_documented(up):
    text = "".join(fetch(url)[1] for url in up.endpoints["metrics"].values())
    served = set(re.findall(r"^# TYPE openbell_(?!process_)(\w+)", text, re.MULTILINE))
    table = (
        (ROOT / "docs" / "reference" / "monitoring.md")
        .read_text()
        .partition("## Metrics")[2]
        .partition("## ")[0]
    )
    cells = "".join(row.split("|")[2] for row in table.splitlines() if row.startswith("|"))
    assert served == set(re.findall(r"`(\w+)", cells))
