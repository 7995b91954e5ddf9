"""`openbell admin check`, which `helm test` runs."""

import json

import psutil
import pytest

from openbell import Client
from openbell.sdk.client.remote import address
from tests.support.running import STILL_CLOCK, Up, wait_for

CONFIG = {
    **STILL_CLOCK,
    "shards": 2,
    "gateways": 2,
    "accounts": {"ONE": {"firm": "AAAA"}, "ZERO": {"firm": "CCCC"}},
}


@pytest.fixture(scope="module")
def up(tmp_path_factory):
    with Up(tmp_path_factory.mktemp("check"), CONFIG) as up:
        yield up


def test_it_tries_each_gateway_and_leaves_no_order(up, cli):
    status, output, _ = cli("admin", "check", "--data", up.data)
    assert status == 0
    for user in ("ONE", "ZERO"):
        assert f"{address(up.endpoints, 'orders', user)}: an order from {user} was taken." in output
    with Client(up.data) as client:
        assert client.book("WXYZ").bids == ()


def test_it_says_what_it_could_not_try_and_fails_on_a_wrong_symbol(up, cli, tmp_path):
    file, endpoints = tmp_path / "endpoints.json", up.endpoints
    endpoints["accounts"] = [each for each in endpoints["accounts"] if not each["operator"]]
    file.write_text(json.dumps(endpoints))
    status, output, _ = cli("admin", "check", "--data", file)
    assert status == 0 and "needs an operator" in output
    file.write_text(json.dumps(endpoints | {"symbols": [{"symbol": "NOPE", "prior_close": "1"}]}))
    status, _, output = cli("admin", "check", "--data", file)
    assert status == 1 and "not listed" in output


def test_it_passes_at_night(up, cli):
    assert cli("admin", "clock", "--to", "21:00", "--data", up.data)[0] == 0
    status, output, _ = cli("admin", "check", "--data", up.data)
    assert status == 0 and "was answered" in output and "session closed" in output


@pytest.mark.parametrize("name", ["matching", "matching-1", "halt-monitor"])
def test_it_fails_while_a_service_is_frozen(up, cli, monkeypatch, name):
    monkeypatch.setattr("openbell.sdk.client.remote.TIMEOUT_SECONDS", 2)
    process = psutil.Process(up.endpoints["pids"][name])
    process.suspend()
    try:
        if name != "halt-monitor":
            wait_for(lambda: up.metric("gateway", "link_silent_shards"), "the gateway to notice")
            wait_for(lambda: up.metric("gateway-1", "link_silent_shards"), "the other")
        status, output, _ = cli("admin", "check", "--data", up.data)
    finally:
        process.resume()
    assert status == 1 and "Every shard" not in output
    wait_for(lambda: cli("admin", "check", "--data", up.data)[0] == 0, "it to pass again")
