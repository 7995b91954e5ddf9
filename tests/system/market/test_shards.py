import json
import random
import signal
from collections import defaultdict
from contextlib import ExitStack

import psutil
import pytest

from openbell import Client, Order, Rejected, Trade
from openbell.domain import events
from openbell.domain.shards import place_of
from openbell.matching.history.events import read_events
from tests.support.one_symbol import summarize
from tests.support.ouch import Ouch, cancel, enter
from tests.support.running import STILL_CLOCK, Up, openbell, wait_for

SYMBOLS = ["AAPL", "MSFT", "WXYZ", "ABCD", "IBM", "GE"]
FIRMS = ["AAAA", "BBBB", "CCCC", "EEEE", "MAKR"]
ONE = {
    **STILL_CLOCK,
    "symbols": {symbol: {"prior_close": "10.00"} for symbol in SYMBOLS},
    "accounts": {firm: {"firm": firm} for firm in FIRMS},
    "firms": {"AAAA": {"max_exposure": "40,000", "anti_internalization": "decrement"}},
}
TWO = {**ONE, "shards": 2, "gateways": 2}
ON = {place_of(symbol, 2): symbol for symbol in SYMBOLS}


def gateways_have_caught_up(up):
    """A barrier waits only for the gateway that it came through."""
    records = {name: up.metric(name, "records_total") for name in up.endpoints["metrics"]}
    journaled = sum(count for name, count in records.items() if name.startswith("matching"))
    return all(count == journaled for name, count in records.items() if name.startswith("gateway"))


def trade(up):
    """Over two days. Returns each symbol's trades, and each request's answer."""
    rng, told = random.Random(6), []
    with ExitStack() as stack:
        clients = [stack.enter_context(Client(up.data, user=firm)) for firm in FIRMS]
        operator = stack.enter_context(Client(up.data, user="ADMIN"))
        for n in range(900):
            client, id = rng.choice(clients), str(rng.randrange(n // 5 + 1))
            price = f"{10 + rng.randint(-4, 4) / 100:.2f}"
            side, tif = rng.choice(["buy", "sell"]), rng.choice(["day", "gtc", "ioc", "close"])
            order = Order(side, 100 * rng.randint(1, 5), rng.choice(SYMBOLS), price, id=id, tif=tif)
            if client is clients[0]:
                operator.advance(0)  # So that risk has seen every fill.
            if (roll := rng.random()) < 0.7:
                answer = client.submit(order)
            else:
                answer = client.cancel(id) if roll < 0.85 else client.replace(id, price=price)
            told += [(each.id, each.reason) for each in answer if isinstance(each, Rejected)]
            if n == 450:
                operator.advance_to("2010-08-03 10:00")
                wait_for(
                    lambda: gateways_have_caught_up(up), "both gateways to see the start of day"
                )
    trades, matches = defaultdict(list), []
    for each in read_events(up.data, [events.Traded]):
        trades[each.symbol].append((each.time, each.buy_id, each.sell_id, each.size, each.price))
        matches.append(each.match)
    assert len(set(matches)) == len(matches) > 80
    return trades, told


@pytest.fixture(scope="module")
def up(tmp_path_factory):
    assert {place_of(firm, 2) for firm in FIRMS} == set(ON) == {0, 1}
    with Up(tmp_path_factory.mktemp("two"), TWO) as up:
        yield up


def test_two_shards_and_two_gateways_trade_as_one_of_each(up, tmp_path):
    with Up(tmp_path, ONE) as one:
        expected = trade(one)
    assert trade(up) == expected
    assert {reason for _, reason in expected[1]} >= {"duplicate_id", "unknown_order", "risk"}


def test_the_merged_streams_keep_their_numbers_through_a_restart(up):
    def streams():
        with Client(up.data, user="BBBB", after=0) as native, Ouch(up.endpoints, "BBBB") as ouch:
            reports = native.cancel("nothing")[:-1]
            orders = [ouch.raw() for _ in range(41)]
        with Ouch(up.endpoints, "BBBB", seq=0, port="itch") as latest:
            count = latest.seq - 1
        with Ouch(up.endpoints, "BBBB", port="itch") as itch:
            return reports, orders, [itch.raw() for _ in range(count)]

    with Ouch(up.endpoints, "BBBB") as client, Client(up.data, user="ADMIN") as operator:
        client.send(*(enter(f"t{n}", "B", 100, 10_000, ON[n % 2]) for n in range(20)))
        client.send(*(cancel(f"t{n}") for n in range(20)))
        assert sorted(each["type"] for each in client.read(41)) == [*"A" * 20, *"C" * 20, "S"]
        operator.advance(0)
    reports, orders, feed = streams()
    for name in ("gateway", "gateway-1", "market-data"):
        up.kill(name)
    reports_again, *others = streams()
    assert (reports_again[:-1], *others) == (reports, orders, feed)


def test_one_shard_down_leaves_the_other_trading(up):
    shard = psutil.Process(up.endpoints["pids"]["matching-1"])
    gateway = "gateway-1" if place_of("CCCC", 2) else "gateway"
    with Ouch(up.endpoints, "CCCC", seq=0) as patient, Client(up.data, user="CCCC") as client:
        shard.send_signal(signal.SIGSTOP)
        try:
            patient.send(
                enter("waits", "B", 1, 10_000, ON[1]), enter("goes", "B", 1, 10_000, ON[0])
            )
            assert patient.read(1)[0]["token"] == "goes"
            wait_for(lambda: up.metric(gateway, "link_silent_shards") == 1, "the limit")
            [refused] = client.submit(Order("buy", 1, ON[1], "1.00", id="late"))
            assert summarize([refused]) == ["rejected late unavailable"]
            assert refused.detail.startswith("matching shard 1 is down")
            patient.send(cancel("waits"))
            assert patient.read(1)[0]["type"] == "I"
            assert any(isinstance(each, Trade) for each in client.submit(Order("sell", 1, ON[0])))
        finally:
            up.kill("matching-1")
        while (answer := patient.read(1)[0])["token"] == "goes":
            pass
        assert (answer["type"], answer["token"]) == ("A", "waits")


def test_a_config_that_disagrees_with_the_stored_map_is_refused(up, tmp_path):
    up.stop()
    config = json.loads((up.data / "running-config.json").read_text())
    (tmp_path / "c.yaml").write_text(json.dumps({**config, "shards": 3}))
    before = sorted((path, path.stat().st_size) for path in up.data.glob("journal*/*"))
    done = openbell(
        "serve", "matching", "--index", "pod-1", "--data", up.data, "--config", tmp_path / "c.yaml"
    )
    assert done.returncode == 2
    assert "shard 1 of 2, and the config makes this shard 1 of 3" in done.stderr
    assert sorted((path, path.stat().st_size) for path in up.data.glob("journal*/*")) == before
