import json
import random
import signal
import subprocess
from contextlib import ExitStack, closing

import pytest
import redis

from openbell import Client, Order
from openbell.infra.config.load import to_config
from openbell.infra.config.network import SERVICES
from openbell.sdk.client import operator
from openbell.sdk.client.remote import watch
from openbell.tools.launcher.ports import random_ports
from tests.support.one_symbol import summarize
from tests.support.running import OPENBELL, STILL_CLOCK, Up, fetch, wait_for


def matchings_book(endpoints):
    with closing(watch(endpoints)) as transport:
        return operator.show_book(transport, "WXYZ")


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGKILL])
def test_after_a_restart_the_book_is_the_same_queue_order_included(tmp_path, how):
    rng = random.Random(1)
    with Up(tmp_path, {}) as up, Client(up.data) as client:
        events = []
        for n in range(150):
            side, cents = rng.choice([("buy", rng.randint(0, 5)), ("sell", rng.randint(5, 9))])
            events += client.submit(
                Order(side, rng.randint(1, 500), "WXYZ", f"100.0{cents}", id=f"o{n}")
            )
            events += client.replace(f"o{rng.randint(0, n)}", size=rng.randint(1, 500))
        before, accounts = matchings_book(up.endpoints), up.endpoints["accounts"]
        assert [order.id for order in before.bids] != sorted(order.id for order in before.bids)
        up.stop(how)

    with Up(tmp_path, {}) as up, Client(up.data, after=0) as client:
        assert (matchings_book(up.endpoints), up.endpoints["accounts"]) == (before, accounts)
        assert [(o.ref, o.size) for o in client.book("WXYZ").bids] == [
            (o.ref, o.size) for o in before.bids
        ]
        *again, duplicate = client.submit(Order("buy", 1, "WXYZ", "1.00", id="o0"))
        assert again == events
        assert duplicate.reason == "duplicate_id"
        assert duplicate.time >= events[-1].time
        sweep = client.submit(Order("sell", 999_999, "WXYZ", "100.00", tif="ioc"))
        assert [(t.buy, t.size) for t in sweep[1:-1]] == [(o.id, o.size) for o in before.bids]


@pytest.mark.long
def test_the_services_start_in_reverse_order(tmp_path):
    ports = random_ports(to_config({}))
    config = tmp_path / "config.yaml"
    config.write_text(json.dumps({**STILL_CLOCK, "ports": ports}))

    def status(service, path):
        return fetch(f"http://127.0.0.1:{ports['metrics'][service]}/{path}")[0]

    for order in (SERVICES[::-1], SERVICES):
        data = tmp_path / order[0]
        with ExitStack() as stack:
            for service in order:
                command = [*OPENBELL, "serve", service, "--config", config, "--data", data]
                stack.callback(stack.enter_context(subprocess.Popen(command)).terminate)
                wait_for(lambda s=service: status(s, "healthz") == 200, service)
                if service == order[0]:
                    assert status(service, "readyz") == 503
            wait_for(lambda: all(status(s, "readyz") == 200 for s in SERVICES), "all to be ready")

            # There is no Redis at all, and trading does not wait for one.
            password = json.loads((data / "passwords.json").read_text())["passwords"]["ADMIN"]
            endpoints = {name: f"127.0.0.1:{ports[name]}" for name in ("orders", "feed")}
            with Client(endpoints, user="ADMIN", password=password) as client:
                client.submit(Order("sell", 300, "WXYZ", "100.00", id="s"))
                assert summarize(client.submit(Order("buy", 100, "WXYZ", id="b"))) == [
                    "trade b/s 100@100.00"
                ]
                client.advance(0)
                assert [order.size for order in client.book("WXYZ").asks] == [200]


def test_up_restarts_whatever_dies_and_nothing_is_lost(tmp_path):
    with Up(tmp_path) as up:
        seq = 0
        for name in [*SERVICES, "redis"]:
            with Client(up.data, after=seq) as client:
                assert summarize(client.submit(Order("buy", 100, "WXYZ", "99.00", id=name))) == []
                seq = client.seq
            up.kill(name)
        with Client(up.data, user="DEMO2") as taker:
            taker.submit(Order("sell", 600, "WXYZ"))
        with Client(up.data, after=seq) as client:
            assert [trade.buy for trade in client.poll(30)] == [*SERVICES, "redis"]
        with redis.Redis.from_url(up.endpoints["redis"]) as store:
            for _ in range(2):
                wait_for(lambda: store.hget("openbell:v1:last_sale", "WXYZ") == b"99.00", "prices")
                wait_for(lambda: store.hlen("openbell:v1:status") == 4, "statuses")
                store.flushall()


@pytest.mark.parametrize("victim", ["risk", "matching"])
def test_orders_in_flight_through_a_crash_are_accepted_exactly_once(tmp_path, victim):
    order = {"symbol": "WXYZ", "side": 1, "size": 1, "price": "99.00", "tif": 1}
    requests = [{"order": {"id": str(n), **order}} for n in range(6000)]
    with Up(tmp_path) as up, closing(watch(up.endpoints)) as transport:
        reports = transport.send(requests[:4000], ahead=3500)
        reports += transport.send(requests[4000:], ahead=6000)
        up.kill(victim)
        reports += transport.send([])
        assert [report.accepted.id for report in reports] == [str(n) for n in range(6000)]
