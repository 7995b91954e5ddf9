"""Redis stopped, hung, emptied or restarted: trading goes on, and its content comes back."""

import shutil
import signal
import subprocess
from contextlib import closing, suppress
from itertools import count

import pytest
import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from openbell import Client, Order
from openbell.infra.config.load import to_config
from openbell.tools.launcher import commands
from openbell.tools.launcher.ports import random_ports
from openbell.tools.launcher.secrets import make_certificate
from tests.support.running import STILL_CLOCK, Up, wait_for

PASSWORD = "p@ss/w:rd#%41"
USERS = ["risk", "halt-monitor", "market-data"]

_cents = count(1)


class OwnRedis:
    """A Redis of the test's own. The exchange is given only its URL."""

    def __init__(self, folder, locked):
        self.folder, self.locked = folder, locked
        self.port = random_ports(to_config({}))["redis"]
        self.process = None

    def start(self, program):
        command = [program, "--bind", "127.0.0.1", "--save", "", "--port", str(self.port)]
        options = {}
        if self.locked:
            command += ["--port", "0", "--tls-port", str(self.port), "--tls-auth-clients", "no"]
            command += ["--tls-cert-file", "tls.crt", "--tls-key-file", "tls.key"]
            command += ["--requirepass", PASSWORD]
            options = {"password": PASSWORD, "ssl": True, "ssl_ca_certs": self.folder / "tls.crt"}
        self.process = subprocess.Popen(command, cwd=self.folder, stdout=subprocess.PIPE, text=True)
        wait_for(
            lambda: self.process.poll() is not None or commands.accepts_connections(self.port),
            "Redis",
        )
        if self.process.poll() is not None:
            said = self.process.stdout.read()
            if "Failed finding TLS support" in said:
                pytest.skip(f"{program} was built without TLS")
            pytest.fail(said)
        self.client = redis.Redis("127.0.0.1", self.port, retry=Retry(NoBackoff(), 0), **options)

    def stop(self):
        if self.process is not None:
            self.process.kill()
            self.process.communicate()
            self.process = None

    def close(self):
        self.stop()
        with suppress(AttributeError):
            self.client.close()


@pytest.fixture(scope="module", params=["open", "password and TLS"])
def exchange(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("redis")
    store = OwnRedis(folder, request.param != "open")
    config = {**STILL_CLOCK, "redis_url": f"redis://127.0.0.1:{store.port}/0"}
    if store.locked:
        if not shutil.which("openssl"):
            pytest.skip("needs openssl")
        make_certificate(folder, "127.0.0.1")
        shutil.copy(folder / "tls.crt", folder / "redis-ca.crt")
        (folder / "redis-url").write_text(f"rediss://127.0.0.1:{store.port}/0\n")
        (folder / "redis-password").write_text(f"{PASSWORD}\n")
        config = {**STILL_CLOCK, "secrets": "."}
    with Up(folder, config) as up:
        yield up, store
    assert PASSWORD not in up.log.read_text()


@pytest.mark.parametrize("server", ["bundled", "redis-server"])
def test_each_fault(exchange, server, tmp_path):
    up, store = exchange
    program = commands.redis_server(1, tmp_path)[0] if server == "bundled" else shutil.which(server)
    if not program:
        pytest.skip("needs redis-server")

    def trade():
        price = f"100.{next(_cents):02}"
        client.submit(Order("sell", 100, "WXYZ", price))
        assert str(client.submit(Order("buy", 100, "WXYZ"))[-1].price) == price
        return price

    def alert(is_up):
        wait_for(lambda: all(up.metric(s, "redis_up") == is_up for s in USERS), "redis_up")

    def comes_back(price):
        def whole():
            return (
                store.client.hget("openbell:v1:last_sale", "WXYZ") == price.encode()
                and store.client.hlen("openbell:v1:prior_close") == 4
                and store.client.hlen("openbell:v1:status") == 4
            )

        wait_for(whole, "the content")
        alert(1)

    with closing(store), Client(up.data) as client:
        store.start(program)
        comes_back(trade())
        store.client.save()  # So that the restart brings back stale prices.

        store.client.flushall("SYNC")
        comes_back(trade())

        price = trade()
        comes_back(price)
        store.client.delete("openbell:v1:status")
        store.client.set("openbell:v1:prior_close", "no hash")
        store.client.hset("openbell:v1:last_sale", "WXYZ", "1.00")
        wait_for(lambda: store.client.type("openbell:v1:prior_close") == b"hash", "the table")
        comes_back(price)

        store.process.send_signal(signal.SIGSTOP)
        price = trade()
        alert(0)
        store.process.send_signal(signal.SIGCONT)
        comes_back(price)

        store.close()
        alert(0)
        price = trade()
        store.start(program)
        comes_back(price)
    (store.folder / "dump.rdb").unlink(missing_ok=True)  # The other server cannot read it.
