"""Takeovers with each process in a container, on two networks, with TLS and a password for NATS."""

import json
import secrets
import subprocess
from contextlib import ExitStack

import pytest

from openbell.tools.launcher.secrets import make_certificate
from tests.cluster.images import image
from tests.cluster.programs import docker
from tests.support.running import fetch, metric, openbell, wait_for
from tests.system.recovery import test_crashes as crashes
from tests.system.recovery.test_standby import Flow, check_both_folders

pytestmark = [pytest.mark.long, pytest.mark.usefixtures("engine")]

SERVERS = [f"nats-{n}" for n in range(3)]
REPLICAS = {"matching": 9103, "standby": 9106}  # With their metrics ports.
FOLLOWERS = {"gateway": 9101, "risk": 9102, "halt-monitor": 9104, "market-data": 9105}
CONFIG = crashes.CONFIG | {
    "listen": "0.0.0.0",
    "secrets": "secrets",
    "hosts": {"risk": "risk", "matching": "matching", "market_data": "market-data"},
    "standby": {"servers": [f"tls://{name}:4222" for name in SERVERS], "host": "standby"},
}


class Containers:
    """The servers are on the network `stream`, the followers on `links`, and matching on both."""

    def __init__(self, stack, folder):
        self.data, self._folder, self._stack = folder / "data", folder, stack
        self._prefix = f"openbell-test-{secrets.token_hex(3)}"
        for network in ("stream", "links"):
            docker("network", "create", "--internal", self._name(network))
            stack.callback(docker, "network", "rm", self._name(network))
        endpoints = self._write_settings()
        for name in SERVERS:
            self._run(name, ["stream"], image("nats"), "--config", f"/exchange/{name}.conf")
        serve = [image("openbell"), "serve", "--config=/exchange/config.yaml"]
        data, both = "--data=/exchange/data", ["links", "stream"]
        self._run("matching", both, *serve, "matching", data)
        self._run("standby", both, *serve, "matching", "--standby", f"{data}/standby")
        for name in FOLLOWERS:
            self._run(name, ["links"], *serve, name, data)
        for name in ("gateway", "market-data"):
            endpoints = endpoints.replace(f'"{name}:', f'"{self._address(name)}:')
        (self.data / "endpoints.json").write_text(endpoints)
        self.endpoints = json.loads(endpoints)
        for name in FOLLOWERS:
            wait_for(lambda name=name: self.metric(name, "ready"), name)

    def metric(self, name, what):
        return metric(self._url(name, "metrics"), what)

    def primary(self):
        """Waits until there is just one, with a standby."""

        def found():
            both = [name for name in REPLICAS if self.metric(name, "standby_up")]
            primaries = [name for name in both if fetch(self._url(name, "primary"))[0] == 200]
            return len(both) == 2 and len(primaries) == 1 and primaries[0]

        return wait_for(found, "a primary and a standby", every=0.2)

    def do(self, action, *names):
        docker(action, *map(self._name, names))

    def cut(self, name, networks):
        for network in networks:
            docker("network", "disconnect", self._name(network), self._name(name))

    def join(self, name, networks):
        for network in networks:
            docker("network", "connect", "--alias", name, self._name(network), self._name(name))

    def starts(self, name):
        return int(docker("inspect", "--format={{.RestartCount}}", self._name(name)))

    def _write_settings(self):
        """Returns the clients' endpoints."""
        folder, password = self._folder, secrets.token_hex(8)
        self.data.mkdir()
        (folder / "config.yaml").write_text(json.dumps(CONFIG))
        hosts = ["--host", "gateway", "--feed-host", "market-data"]
        files = ["--config", folder / "config.yaml", "--endpoints", folder / "clients.json"]
        assert openbell("admin", "secrets", *files, *hosts).returncode == 0
        make_certificate(folder, *SERVERS)
        (folder / "secrets/nats-ca.crt").write_bytes((folder / "tls.crt").read_bytes())
        (folder / "secrets/nats-password").write_text(password)
        routes = [f"nats://{each}:6222" for each in SERVERS]
        for name in SERVERS:
            settings = {
                "server_name": name,
                "tls": {"cert_file": "/exchange/tls.crt", "key_file": "/exchange/tls.key"},
                "authorization": {"user": "openbell", "password": password},
                "jetstream": {"store_dir": f"/exchange/{name}"},
                "cluster": {"name": "test", "listen": "0.0.0.0:6222", "routes": routes},
            }
            (folder / f"{name}.conf").write_text(json.dumps(settings, indent=1))
        return (folder / "clients.json").read_text()

    def _run(self, name, networks, *command):
        options = ["--name", self._name(name), "--user=0:0", "--restart=always"]
        options += ["--volume", f"{self._folder}:/exchange", "--network-alias", name]
        docker("create", *options, "--network", self._name(networks[0]), *command)
        self._stack.callback(docker, "rm", "--force", self._name(name))
        self._stack.callback(subprocess.run, ["docker", "logs", "--tail=15", self._name(name)])
        self.join(name, networks[1:])
        self.do("start", name)

    def _url(self, name, page):
        address = wait_for(lambda: self._address(name), f"{name} to be started again")
        return f"http://{address}:{(REPLICAS | FOLLOWERS)[name]}/{page}"

    def _address(self, name):
        networks = docker(
            "inspect", "--format={{json .NetworkSettings.Networks}}", self._name(name)
        )
        return json.loads(networks)[self._name("links")]["IPAddress"]

    def _name(self, name):
        return f"{self._prefix}-{name}"


@pytest.fixture
def exchange(tmp_path):
    """The containers and their clients, who must end with the same history as both folders."""
    with ExitStack() as stack:
        containers = Containers(stack, tmp_path)
        flow = Flow(containers)
        flow.send()
        flow.wait_for_answers()
        yield containers, flow
        flow.finish()
        containers.primary()
        crashes.check_against_the_journal(containers, flow.traders, flow.ids)
        assert [containers.starts(name) for name in FOLLOWERS] == [0] * len(FOLLOWERS)
    check_both_folders(containers.data)


@pytest.mark.parametrize("networks", [["stream", "links"], ["stream"]], ids=["alone", "from NATS"])
def test_a_primary_that_is_cut_off_is_replaced_and_then_steps_down(exchange, networks):
    containers, flow = exchange
    old = containers.primary()
    flow.send()
    containers.cut(old, networks)
    flow.send()
    flow.wait_for_answers()
    containers.join(old, networks)
    wait_for(lambda: containers.starts(old), "the old primary to step down")
    assert containers.primary() != old


def test_a_primary_that_is_frozen_wakes_after_the_takeover(exchange):
    containers, flow = exchange
    old = containers.primary()
    flow.send()
    containers.do("pause", old)
    flow.send()
    flow.wait_for_answers()
    containers.do("unpause", old)
    flow.send()
    wait_for(lambda: containers.starts(old), "the old primary to step down")
    assert containers.primary() != old


def test_without_a_quorum_nothing_is_acknowledged_until_it_is_back(exchange):
    containers, flow = exchange
    containers.primary()
    containers.do("stop", *SERVERS[:2])
    seen = containers.metric("gateway", "records_total")
    flow.send()

    def has_waited():
        flow.heartbeat()
        return containers.metric("gateway", "link_unacknowledged_age_seconds") > 15

    wait_for(has_waited, "longer than any election", every=0.5)
    assert containers.metric("gateway", "records_total") == seen
    containers.do("start", SERVERS[0])
    flow.wait_for_answers()
