"""`openbell load` against real exchanges."""

import json
import os
import shutil
import signal
import subprocess
from collections import Counter
from contextlib import contextmanager

import psutil
import pytest
from hdrh.histogram import HdrHistogram

from openbell import Client
from openbell.infra.config.model import Config
from openbell.tools.analysis.history.data_folder import read_events
from openbell.tools.launcher.ports import random_ports
from openbell.tools.load.plan import LoadPlan
from openbell.tools.load.run import run_load
from tests.support.running import (
    OPENBELL,
    STILL_CLOCK,
    Up,
    fetch,
    is_running,
    metric,
    openbell,
    wait_for,
)
from tests.tools.load.mock_exchange import MockExchange


@pytest.fixture(scope="module")
def up(tmp_path_factory):
    """With TLS where it can be had, as an exchange on a network would be."""
    folder = tmp_path_factory.mktemp("load")
    config = {**STILL_CLOCK, "secrets": "secrets", "tls": bool(shutil.which("openssl"))}
    (folder / "config.yaml").write_text(json.dumps(config))
    clients = folder / "clients.json"
    made = openbell("admin", "secrets", "--config", folder / "config.yaml", "--endpoints", clients)
    assert made.returncode == 0, made.stderr
    with Up(folder, config) as running:
        accounts = json.loads(clients.read_text())["accounts"]
        running.clients = {**running.endpoints, "accounts": accounts}
        running.file = clients
        clients.write_text(json.dumps(running.clients))
        yield running


@contextmanager
def loading(*flags, **options):
    """A run that has had its first answers, and its metrics' address."""
    address = f"127.0.0.1:{random_ports(Config())['console']}"
    command = [*OPENBELL, "load", "--seconds", "120", "--metrics", address, *map(str, flags)]
    url = f"http://{address}/metrics"
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, **pipes, **options) as process:
        try:
            wait_for(lambda: process.poll() or metric(url, "load_achieved_total"), "answers")
            assert process.poll() is None, process.stderr.read()
            yield process, url
        finally:
            process.kill()


@contextmanager
def stopped(pid):
    os.kill(pid, signal.SIGSTOP)
    try:
        yield
    finally:
        os.kill(pid, signal.SIGCONT)


def interrupt(process):
    process.send_signal(signal.SIGINT)
    out, err = process.communicate(timeout=60)
    assert process.returncode == 130, err
    assert "\x1b" not in out + err
    assert "Traceback" not in err
    return out


@pytest.mark.parametrize("protocol", ["ouch", "fix", "native"])
def test_each_protocol_from_two_processes_balances_and_leaves_nothing(up, tmp_path, protocol):
    flags = ["--protocol", protocol, "--processes", 2, "--rate", 2000, "--seconds", 1, "--even"]
    done = openbell("load", "--data", up.file, *flags, "--json", "--html", tmp_path / "a.html")
    assert (done.returncode, done.stderr) == (0, "")
    figures = json.loads(done.stdout)
    requests, shares = figures["requests"], figures["shares"]
    assert requests["sent"] == requests["answered"] + requests["silent"] == 2000
    assert shares["bought"] == shares["sold"] > 0
    assert shares["entered"] == 2 * shares["bought"] + shares["cancelled"]
    assert set(figures["rejections"]) <= {"unknown_order"}
    histogram = HdrHistogram.decode(figures["histogram"])
    assert histogram.get_total_count() == requests["answered"]
    assert histogram.get_value_at_percentile(99) / 1000 == figures["latency_ms"]["p99"]
    page = (tmp_path / "a.html").read_text()
    assert "<polyline" in page
    assert not any(outside in page for outside in ("<script", "http", "src="))
    with Client(up.clients) as client:
        books = [each["symbol"] for each in up.endpoints["symbols"]]
        wait_for(lambda: not any(b.bids or b.asks for b in map(client.book, books)), "empty books")


def test_a_stall_shows_in_the_figures_and_the_metrics(up):
    with loading("--data", up.file, "--rate", 1000, "--even", "--json") as (process, url):
        with stopped(up.endpoints["pids"]["matching"]):
            wait_for(
                lambda: (
                    metric(url, "load_offered_total") - metric(url, "load_achieved_total") > 900
                ),
                "offered to pull away from achieved",
            )
        wait_for(lambda: metric(url, "load_recent_latency_seconds", percentile="100") > 0.8, "it")
        scraped = fetch(url)[1]
        figures = json.loads(interrupt(process))
    assert figures["latency_ms"]["p99"] > 800
    assert (figures["generator_bound"], figures["problems"]) == (False, [])
    if not shutil.which("promtool"):
        pytest.skip("needs promtool")
    subprocess.run(["promtool", "check", "metrics"], input=scraped, text=True, check=True)


def test_an_exchange_that_cannot_keep_up_is_not_taken_for_the_generators_limit(up):
    """No generator could send at this rate either, but it is the exchange that is slower."""
    result = run_load(LoadPlan(rate=100_000_000, seconds=0.1, even=True), up.clients, alone=True)
    assert result.requests.unsent > result.requests.sent
    assert (result.generator_bound, result.generator_advice, result.problems) == (False, "", [])


def test_a_generator_that_falls_behind_says_so(tmp_path):
    with MockExchange(tmp_path) as mock, loading("--data", mock.file) as (process, url):
        (sender,) = psutil.Process(process.pid).children()
        with stopped(sender.pid), pytest.raises(subprocess.TimeoutExpired):
            process.wait(0.5)
        wait_for(lambda: metric(url, "load_generator_bound"), "the metric")
        assert 0 < metric(url, "load_generator_busy_ratio") <= 1
        assert "The generator itself was the limit" in interrupt(process)


def test_its_own_exchange_is_the_only_one_loaded_and_ctrl_c_ends_everything(tmp_path):
    default = tmp_path / "openbell-data"
    default.mkdir()
    options = {"cwd": tmp_path, "env": os.environ | {"OPENBELL_DATA": str(default)}}
    with MockExchange(default) as mock, loading("--rate", 500, **options) as (process, _):
        children = psutil.Process(process.pid).children(recursive=True)
        out = interrupt(process)
    assert "figures so far" in out
    assert "every order got its answer" in out
    assert mock.requests == 0
    assert len(children) > 5
    assert not any(is_running(child.pid) for child in children)


@pytest.mark.long
def test_the_open_rejects_only_requests_that_a_fill_overtook():
    flags = ["--protocol", "fix", "--profile", "open", "--rate", 8000, "--seconds", 0.4]
    done = openbell("load", *flags, "--json")
    assert done.returncode == 0, done.stderr
    assert set(json.loads(done.stdout)["rejections"]) <= {"unknown_order"}


@pytest.mark.parametrize(
    "protocol",
    ["ouch", *(pytest.param(each, marks=pytest.mark.long) for each in ("fix", "native"))],
)
def test_the_shares_balance_after_a_shard_was_down_long_enough_to_reject(tmp_path, protocol):
    """The rejections overtake the answers to the requests that are waiting for the shard."""
    with Up(tmp_path, {**STILL_CLOCK, "shards": 2}) as up:
        flags = ["--protocol", protocol, "--rate", 500, "--json"]
        with loading("--data", up.data, *flags) as (process, url):

            def send(more):
                wanted = metric(url, "load_offered_total") + more
                wait_for(lambda: metric(url, "load_offered_total") > wanted, "more requests")

            with stopped(up.endpoints["pids"]["matching-1"]):
                wait_for(lambda: up.metric("gateway", "link_silent_shards"), "the outage to show")
                send(500)
            wait_for(lambda: not up.metric("gateway", "link_silent_shards"), "the shard")
            send(500)
            figures = json.loads(interrupt(process))
    assert (figures["problems"], figures["shares"]["open"]) == ([], 0)
    assert protocol == "fix" or {"unavailable", "code O"} & set(figures["rejections"])


@pytest.mark.long
def test_the_today_profile_plays_its_episodes_over_every_protocol(tmp_path):
    with Up(tmp_path, {**STILL_CLOCK, "as_of": "today"}) as up:
        for protocol in ("native", "fix", "ouch", "ouch5"):
            plan = LoadPlan(rate=1000, seconds=0.6, protocol=protocol, profile="today", even=True)
            assert run_load(plan, up.endpoints, alone=True).problems == []
        kinds = Counter(type(event).__name__ for event in read_events(up.data))
    assert [kinds[each] for each in ("TradeBroken", "LimitStateChanged")] == [4, 4]
    assert kinds["BreakerTripped"] == 1
