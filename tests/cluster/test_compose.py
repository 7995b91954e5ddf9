"""Compose, from the commands of docs/how-to/operations.md. The tests follow on from each other."""

import json
import secrets
import shutil
from decimal import Decimal

import pytest
from playwright.sync_api import expect

from openbell import Client
from openbell.infra.config.network import SERVICES
from tests.cluster.images import MONITORING, base, image
from tests.cluster.page import OperationsPage
from tests.cluster.programs import PROGRAMS, docker, run
from tests.support import browser, fix, ouch, ouch5
from tests.support.docs import ROOT
from tests.support.monitoring import ALERTS, DASHBOARDS, ask
from tests.support.running import fetch, wait_for

STOPPING = "Compose/Stopping, backing up and restoring"


@pytest.fixture(scope="module")
def host(engine, tmp_path_factory):
    folder = tmp_path_factory.mktemp("compose")
    with OperationsPage(folder) as host:
        if not docker("compose", "version", check=False):
            run(ROOT / "tests/cluster/install", "compose")
            (folder / "cli-plugins").symlink_to(PROGRAMS / "compose/bin")
            host.environment["DOCKER_CONFIG"] = str(folder)
        host.environment |= {
            "COMPOSE_BAKE": "false",
            "COMPOSE_PROJECT_NAME": f"openbell-test-{secrets.token_hex(3)}",
            "OPENBELL_ADDRESS": host.address,
            "OPENBELL_IMAGE": image("openbell"),
            "OPENBELL_BASE_IMAGE": base(),
            **{f"OPENBELL_{name.upper()}_IMAGE": image(name) for name in ["redis", *MONITORING]},
        }
        try:
            host.follow("Compose")
            yield host
        finally:
            print(host.type("docker compose logs --tail 20"))
            host.type("docker compose --profile '*' down --volumes --timeout 5")


def endpoints(host):
    return json.loads((host.folder / "endpoints.json").read_text())


def bids(host, symbol="WXYZ"):
    with Client(endpoints(host)) as client:
        return [(each.price, each.size) for each in client.book(symbol).bids]


def wait_for_bid(host, size):
    wait_for(lambda: bids(host) == [(Decimal("99.50"), size)], f"a bid for {size}")


def value(host, query):
    found = ask(f"http://{host.address}:9090", "query", query=query)["result"]
    return {each["metric"].get("service"): float(each["value"][1]) for each in found}


def test_the_pages_orders_traded(host):
    wait_for_bid(host, 60)


def test_ouch_trades_with_fix_from_the_host(host):
    with ouch.Ouch(endpoints(host), seq=0) as seller, fix.Fix(endpoints(host), "DEMO2") as buyer:
        seller.send(ouch.enter("s", "S", 300, 100_000, "ABCD"))
        assert seller.read(1)[0]["type"] == "A"
        buyer.send(*fix.order("b", "1", 300, "10.00", "ABCD"))
        assert [buyer.read()[150], buyer.read()[150]] == ["0", "2"]
        [fill] = seller.read(1)
        assert (fill["type"], fill["shares"], fill["price"]) == ("E", 300, 100_000)


def test_ouch5_and_fix_market_data_reach_the_host(host):
    """The gateway gets its books from market-data's container."""
    with ouch5.Ouch5(endpoints(host), seq=0) as seller:
        seller.send(ouch5.enter(1, "S", 200, 410_000, "MNOP"))
        assert seller.read(1)[0]["type"] == "A"
    with Client(endpoints(host)) as client:
        wait_for(lambda: client.book("MNOP").asks, "the offer")
        assert client.position("ABCD").size == -300
    with fix.Fix(endpoints(host), "DEMO2", version="FIX.4.4") as reader:
        reader.send("V", {262: "m", 263: 0, 264: 0, 267: [{269: 1}], 146: [{55: "MNOP"}]})
        book = reader.read()
        assert (book[35], book[270], book[271]) == ("W", "41.00", "200")


def test_the_console_trades_from_the_host(host, page):
    browser.look(page, f"http://{host.address}:8080", "WXYZ")
    browser.log_in(page, "DEMO2", fix.password_of(endpoints(host), "DEMO2"))
    expect(browser.send(page, "Sell", 10, "99.50", "web")).to_contain_text(
        "Filled", ignore_case=True
    )
    wait_for_bid(host, 50)


def test_prometheus_scrapes_all_five_and_knows_its_alertmanager(host):
    prometheus = f"http://{host.address}:9090"
    wait_for(lambda: value(host, "openbell_ready") == dict.fromkeys(SERVICES, 1), "the scrapes")
    assert value(host, "up") == dict.fromkeys(SERVICES, 1)
    rules = [
        rule["name"] for group in ask(prometheus, "rules")["groups"] for rule in group["rules"]
    ]
    assert set(rules) == set(ALERTS)
    assert wait_for(lambda: ask(prometheus, "alertmanagers")["activeAlertmanagers"], "Alertmanager")
    assert "inhibit_rules" in fetch(f"http://{host.address}:9093/api/v2/status")[1]
    writers = dict.fromkeys(["risk", "halt-monitor", "market-data"], 1)
    wait_for(lambda: value(host, "openbell_redis_up") == writers, "Redis")


def test_the_dashboards_are_mounted_where_grafana_looks(host):
    for name, dashboard in DASHBOARDS.items():
        assert (
            json.loads(fetch(f"http://{host.address}:3000/dashboards/{name}.json")[1]) == dashboard
        )


def test_down_and_up_keeps_the_book_and_the_passwords(host):
    host.follow(STOPPING, 0)
    assert bids(host) == [(Decimal("99.50"), 50)]


def test_a_running_exchange_is_neither_backed_up_nor_overwritten(host):
    volumes = "! docker compose run --rm -T volumes"
    assert "is running" in host.type(f"{volumes} backup 2>&1")
    assert "are in use" in host.type(f"{volumes} restore < backup.tar.gz 2>&1")


def test_a_restore_goes_back_to_the_backup(host):
    host.type("docker compose run --rm cli order sell 20 WXYZ 99.50 --user DEMO2")
    wait_for_bid(host, 30)
    host.type("docker compose down --volumes")
    cut_short = "! head -c -100 backup.tar.gz | docker compose run --rm -T volumes restore 2>&1"
    assert "nothing was restored" in host.type(cut_short)
    host.follow(STOPPING, 1)
    assert bids(host) == [(Decimal("99.50"), 50)]


@pytest.mark.long
def test_compose_1_runs_the_same_file_on_the_same_volumes(host):
    if "version 1." not in ((shutil.which("docker-compose") and run("docker-compose", "-v")) or ""):
        pytest.skip("needs docker-compose 1")
    host.type("docker compose down")
    host.type("docker-compose up --detach")
    assert "Every shard" in host.type("docker-compose run --rm cli admin check")
    host.type("docker cp ${COMPOSE_PROJECT_NAME}_secrets_1:/etc/openbell/clients/endpoints.json .")
    wait_for_bid(host, 50)
    host.type("docker-compose down")
    host.type("docker compose up --detach --wait")


@pytest.mark.long
def test_the_load_profile(host):
    assert "load-1 exited with code 0" in host.follow("Compose/Load")
    assert value(host, "max_over_time(openbell_load_achieved_total[10m])")["load"] > 1_000_000
    assert value(host, 'count_over_time(ALERTS{alertstate="firing",severity="critical"}[5m])') == {}
