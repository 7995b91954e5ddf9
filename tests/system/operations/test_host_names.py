"""Links to hosts whose names hang, do not exist yet, or move. Each link uses CURVE."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest

from openbell import Client, Order
from openbell.infra.config.load import to_config
from openbell.tools.launcher.ports import random_ports
from openbell.tools.launcher.secrets import make_keys
from tests.support.running import OPENBELL, STILL_CLOCK, fetch, metric, wait_for

RESOLVER = Path(__file__).parents[2] / "support" / "resolver.c"


class Site:
    """Services on loopback addresses, which they find through tests/support/resolver.c."""

    def __init__(self, folder):
        self.folder, self.processes = folder, {}
        self.hosts, self.log = folder / "hosts", folder / "services.log"
        self.hosts.mkdir()
        make_keys(folder)
        library = folder / "resolver.so"
        subprocess.run(["cc", "-shared", "-fPIC", "-o", library, RESOLVER, "-ldl"], check=True)
        self.env = {**os.environ, "LD_PRELOAD": str(library), "TEST_HOSTS": str(self.hosts)}
        self.settings = {
            **STILL_CLOCK,
            "shards": 2,
            "secrets": str(folder),
            "hosts": {"matching": "matching-{}.test", "risk": "risk.test"},
            "ports": random_ports(to_config({"shards": 2})),
        }
        self.ports = to_config(self.settings).ports

    def start(self, service, address="127.0.0.1", index=0):
        config = self.folder / f"{service}-{index}.yaml"
        config.write_text(json.dumps({**self.settings, "links_listen": address}))
        command = [*OPENBELL, "serve", service, "--index", str(index), "--config", config]
        with self.log.open("a") as log:
            self.processes[service, index] = subprocess.Popen(
                [*command, "--data", self.folder / "data"], env=self.env, stdout=log, stderr=log
            )

    def kill(self, service, index=0):
        process = self.processes.pop((service, index))
        process.kill()
        process.wait()

    def url(self, service, path):
        return f"http://127.0.0.1:{self.ports.metrics_of(service, 0)}/{path}"

    def client(self):
        passwords = json.loads((self.folder / "data" / "passwords.json").read_text())["passwords"]
        orders = {"orders": f"127.0.0.1:{self.ports.orders}"}
        return Client(orders, user="DEMO1", password=passwords["DEMO1"])


@pytest.fixture
def site(tmp_path):
    if not shutil.which("cc"):
        pytest.skip("needs a C compiler")
    site = Site(tmp_path)
    yield site
    for service, index in list(site.processes):
        site.kill(service, index)
    assert "Traceback" not in site.log.read_text(), site.log.read_text()


def test_a_name_that_hangs_stalls_no_other_link_and_links_follow_their_names(site):
    (site.hosts / "matching-0.test").write_text("127.0.0.2")
    (site.hosts / "matching-1.test").write_text("")
    site.start("gateway")
    wait_for(lambda: fetch(site.url("gateway", "healthz"))[0] == 200, "the gateway")
    site.start("matching", "127.0.0.2")
    wait_for(lambda: metric(site.url("gateway", "metrics"), "records_total"), "the healthy link")
    wait_for(lambda: "host='risk.test'" in site.log.read_text(), "a word on the missing name")

    site.start("matching", "127.0.0.3", index=1)
    site.start("risk", "127.0.0.4")
    (site.hosts / "matching-1.test").write_text("127.0.0.3")
    (site.hosts / "risk.test").write_text("127.0.0.4")
    wait_for(lambda: fetch(site.url("gateway", "readyz"))[0] == 200, "all the links")
    with site.client() as client:
        client.submit(Order("sell", 100, "WXYZ", "100", id="sell"))
        site.kill("risk")
        site.start("risk", "127.0.0.5")
        (site.hosts / "risk.test").write_text("127.0.0.5")
        assert client.submit(Order("buy", 100, "WXYZ", "100"))[-1].sell == "sell"
