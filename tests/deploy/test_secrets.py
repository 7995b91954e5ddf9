"""What Compose and the chart run before a start. tests/cluster runs it on a real API server."""

import json

import pytest

from openbell.infra.config.password_hash import hash_password, matches
from openbell.tools.launcher.client_endpoints import ClientHosts
from openbell.tools.launcher.kubernetes.cluster_secret import OUTSIDE_ENDPOINTS, fill_secret

LOOPBACK = ClientHosts("127.0.0.1", None)
SETTINGS = {
    "gateways": 2,
    "ports": {"step": 0},
    "hosts": {"gateway": "gateway-{}", "market_data": "market-data-0"},
    "accounts": {"ONE": {"firm": "AAAA"}, "ZERO": {"firm": "CCCC"}},
}


def column(file, name):
    return {account["user"]: account[name] for account in json.loads(file)["accounts"]}


def test_the_secret_is_made_once_and_holds_matching_passwords():
    files, new = fill_secret({}, SETTINGS, LOOPBACK)
    assert new == ["ONE", "ZERO", "ADMIN"]
    assert fill_secret(files, SETTINGS, LOOPBACK) == (files, [])
    hashes = json.loads(files["password-hashes.json"])["hashes"]
    for name in ("endpoints.json", OUTSIDE_ENDPOINTS):
        for user, password in column(files[name], "password").items():
            assert matches(password, hashes[user])


def test_forwarded_gateways_have_ports_of_their_own():
    files, _ = fill_secret({}, SETTINGS, LOOPBACK)
    inside, outside = (column(files[name], "fix") for name in ("endpoints.json", OUTSIDE_ENDPOINTS))
    assert (inside["ZERO"], inside["ONE"]) == ("gateway-0:9002", "gateway-1:9002")
    assert (outside["ZERO"], outside["ONE"]) == ("127.0.0.1:9002", "127.0.0.1:9202")


def test_an_account_that_a_rollback_brings_back_has_its_password():
    first, _ = fill_secret({}, SETTINGS, LOOPBACK)
    without, _ = fill_secret(first, SETTINGS | {"accounts": {"ONE": {"firm": "AAAA"}}}, LOOPBACK)
    assert "ZERO" not in column(without["endpoints.json"], "password")
    assert fill_secret(without, SETTINGS, LOOPBACK)[0] == first


def test_a_password_that_the_config_replaces_is_no_longer_handed_out():
    first, _ = fill_secret({}, SETTINGS, LOOPBACK)
    accounts = {"ONE": {"firm": "AAAA", "password_hash": hash_password("mine")}}
    files, _ = fill_secret(first, SETTINGS | {"accounts": accounts}, LOOPBACK)
    listed = json.loads(files["endpoints.json"])["accounts"]
    assert [each["user"] for each in listed if "password" in each] == ["ADMIN"]


def test_outside_a_pod_it_says_what_to_use(cli, monkeypatch):
    monkeypatch.delenv("KUBERNETES_SERVICE_HOST", raising=False)
    status, _, said = cli("admin", "cluster-secret", "mine")
    assert status == 2 and "use `admin secrets`" in said


def test_the_outside_endpoints_have_the_passwords_that_were_made_before(cli, tmp_path):
    inside, outside = tmp_path / "inside.json", tmp_path / "outside.json"
    command = ["admin", "secrets", tmp_path / "keys", "--endpoints", inside, "--host", "gateway"]
    assert cli(*command)[0] == 0
    passwords = column(inside.read_text(), "password")
    assert cli(*command, "--outside-endpoints", outside)[0] == 0
    assert column(outside.read_text(), "password") == passwords
    assert json.loads(inside.read_text())["orders"] == "gateway:9000"
    assert json.loads(outside.read_text())["orders"] == "127.0.0.1:9000"


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--outside-endpoints o.json", "needs --endpoints"),
        ("--endpoints e.json --outside-endpoints keys/o.json", "keep it outside the folder"),
        ("--outside-host a_b", "--outside-host: 'a_b' is not a host name"),
    ],
)
def test_a_mistake_in_the_outside_flags(cli, tmp_path, monkeypatch, flags, cause):
    monkeypatch.chdir(tmp_path)
    status, _, said = cli("admin", "secrets", "keys", *flags.split())
    assert status == 2 and cause in said
    assert list(tmp_path.iterdir()) == []
