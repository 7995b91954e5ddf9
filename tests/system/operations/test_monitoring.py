"""`up --monitor`: a real Prometheus scrapes two shards and two gateways under load."""

import configparser
import json
import os
import re
import signal
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import psutil
import pytest
import yaml

from openbell import Client, Order
from openbell.sdk.client.remote import watch
from tests.support.dashboard_day import DAY_CONFIG, empty_queries, play_a_day, until_positive
from tests.support.monitoring import ALERTS, DASHBOARDS, ask, needs_prometheus
from tests.support.running import OPENBELL, Up, fetch, openbell, wait_for

CONFIG = {
    **DAY_CONFIG,
    "shards": 2,
    "gateways": 2,
}
# Not Grafana: it only notes how it was started.
STAND_IN = f"""#!{sys.executable}
import json, pathlib, signal, sys
pathlib.Path(sys.argv[0]).with_name("draft").write_text(json.dumps(sys.argv[1:]))
pathlib.Path(sys.argv[0]).with_name("draft").rename(sys.argv[0] + ".json")
signal.pause()
"""


@pytest.fixture(scope="module")
def up(tmp_path_factory):
    folder = tmp_path_factory.mktemp("monitor")
    for name, text in {"bin/grafana": STAND_IN, "share/grafana/conf/defaults.ini": ""}.items():
        (folder / name).parent.mkdir(parents=True)
        (folder / name).write_text(text)
    (folder / "bin/grafana").chmod(0o755)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PATH", str(folder / "bin"), prepend=os.pathsep)
        with Up(folder, CONFIG, "--monitor") as up:
            yield up


def now(up, query):
    found = ask(up.endpoints["prometheus"], "query", query=query)["result"]
    return [float(each["value"][1]) for each in found]


@pytest.fixture(scope="module")
def day(up):
    """A trading day under load, with the clock moved along. Returns when it began and ended."""
    endpoints, began = up.endpoints, time.time()
    command = [*OPENBELL, "load", "--data", up.data, "--metrics", endpoints["load_metrics"]]
    command += [
        "--profile",
        "all-rules",
        "--protocol",
        "native",
        "--rate",
        "500",
        "--symbols",
        "23",
    ]
    load = subprocess.Popen([*command, "--seconds", "150"], stdout=subprocess.PIPE, text=True)
    try:
        play_a_day(endpoints, endpoints["prometheus"])
        assert load.poll() is None
        ended = time.time()
    finally:
        load.terminate()
        output = load.communicate(timeout=60)[0]
    assert load.returncode == 128 + signal.SIGTERM, output
    return began, ended


@needs_prometheus
def test_every_query_of_every_panel_returns_data(up, day):
    assert empty_queries(up.endpoints["prometheus"], *day, scrape_seconds=1) == []


@needs_prometheus
def test_the_alerts_are_loaded_read_real_series_and_do_not_fire(up, day):
    prometheus = up.endpoints["prometheus"]
    [group] = ask(prometheus, "rules")["groups"]
    states = {rule["name"]: (rule["health"], rule["state"] == "firing") for rule in group["rules"]}
    assert states == dict.fromkeys(ALERTS, ("ok", False))
    for rule in ALERTS.values():
        selectors = re.findall(r"\w+{[^}]*}", rule["expr"])
        assert selectors
        for selector in selectors:
            # This exchange has no TLS. test_certificate_expiry.py has one with it.
            exists = bool(now(up, f"count_over_time({selector}[15m])"))
            assert exists != selector.startswith("openbell_tls_"), selector


@needs_prometheus
def test_every_process_exports_its_build_and_what_it_expects(up, day):
    version, core = re.match(r"Openbell (\S+) \((\w+)", openbell("--version").stdout).groups()
    build = {"version": version, "compiled": str(core == "compiled").lower()}
    expected = {"gateway": 2, "risk": 2, "matching": 2, "halt-monitor": 1, "market-data": 1}
    for name in up.endpoints["metrics"]:
        assert up.metric(name, "build_info", **build) == 1
        exported = {
            each: up.metric(name, "expected_instances", for_service=each) for each in expected
        }
        assert exported == expected


@needs_prometheus
def test_promtool_finds_no_fault_with_any_services_metrics(up, day):
    assert len(up.endpoints["metrics"]) == 8
    for name, url in up.endpoints["metrics"].items():
        status, text = fetch(url)
        done = subprocess.run(
            ["promtool", "check", "metrics"],
            input=text,
            capture_output=True,
            text=True,
            check=False,
        )
        assert (status, done.returncode, done.stdout + done.stderr) == (200, 0, ""), name
    assert now(up, "count(openbell_symbol_traded_shares_total)") == [20]


@needs_prometheus
def test_faults_show_in_the_metrics_that_the_alerts_read(up, day):
    """Matching and Redis are frozen. `promtool test rules` takes it from there."""
    endpoints = up.endpoints
    frozen = [psutil.Process(endpoints["pids"][n]) for n in ("matching", "matching-1", "redis")]
    with closing(watch(endpoints)) as transport:
        for process in frozen:
            process.suspend()
        try:
            transport.send([{"halt": {"symbol": "SAAAA"}}], ahead=1)
            until_positive(
                endpoints["prometheus"],
                "link_unacknowledged_age_seconds > 2",
                "risk_reference_age_seconds > 2",
                "link_silent_shards",
            )
        finally:
            for process in frozen:
                process.resume()
    for age in ("link_unacknowledged_age_seconds", "risk_reference_age_seconds"):
        wait_for(lambda age=age: now(up, f"max(openbell_{age}) < 1"), f"{age} to fall")


@needs_prometheus
def test_prometheus_is_announced_on_loopback_and_is_restarted(up):
    endpoints, welcome = up.endpoints, up.log.read_text()
    for key in ("prometheus", "grafana", "load_metrics"):
        assert "127.0.0.1:" in endpoints[key] and endpoints[key] in welcome
    sockets = psutil.Process(endpoints["pids"]["prometheus"]).net_connections()
    assert {each.laddr.ip for each in sockets if each.status == "LISTEN"} == {"127.0.0.1"}
    up.kill("prometheus")
    assert fetch(f"{endpoints['prometheus']}/-/ready")[0] == 200


@needs_prometheus
def test_grafanas_config_and_provisioning(up):
    noted = up.log.with_name("bin") / "grafana.json"
    wait_for(noted.exists, "the stand-in")
    verb, _, home, _, file = json.loads(noted.read_text())
    assert (verb, home) == ("server", str(up.log.with_name("share") / "grafana"))
    ini = configparser.ConfigParser(interpolation=None)
    ini.read(file)
    assert "http://{http_addr}:{http_port}".format_map(ini["server"]) == up.endpoints["grafana"]
    provisioning = Path(ini["paths"]["provisioning"])
    [source] = yaml.safe_load((provisioning / "datasources/openbell.yaml").read_text())[
        "datasources"
    ]
    [provider] = yaml.safe_load((provisioning / "dashboards/openbell.yaml").read_text())[
        "providers"
    ]
    assert source["url"] == up.endpoints["prometheus"]
    given = Path(provider["options"]["path"]).iterdir()
    assert {path.stem: json.loads(path.read_text()) for path in given} == DASHBOARDS
    for dashboard in DASHBOARDS.values():
        assert dashboard["templating"]["list"][0]["current"]["value"] == source["uid"]


def test_without_either_it_says_how_to_get_them_and_trades(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    with Up(tmp_path, None, "--monitor") as up, Client(up.data) as client:
        assert client.submit(Order("buy", 100, "WXYZ", "99.00"))
        output = up.log.read_text()
        assert "apt install prometheus" in output and "brew install grafana" in output
        assert not {"prometheus", "grafana", "load_metrics"} & set(up.endpoints)
