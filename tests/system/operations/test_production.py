"""The production overlay's containers, run as processes."""

import shutil
import signal
from urllib.parse import urlsplit

import pytest

from openbell.domain.shards import place_of
from openbell.infra.config.network import SERVICES
from openbell.tools.launcher.secrets import make_certificate
from tests.deploy.cluster import Cluster, may_isolate
from tests.deploy.manifests import Manifests, make_secrets
from tests.support.running import OPENBELL, wait_for


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    for name in ("redis-server", "openssl"):
        if not shutil.which(name):
            pytest.skip(f"needs {name}")
    manifests, folder = Manifests("production"), tmp_path_factory.mktemp("cluster")
    url = urlsplit(manifests.config.redis_url)
    with Cluster(manifests, folder, [url.hostname], may_isolate()) as cluster:
        # The outside Redis, and the two files that its owner supplies.
        address, supplied = cluster.addresses[url.hostname], folder / "private" / "secrets"
        make_certificate(folder, url.hostname, address)
        supplied.mkdir(parents=True)
        shutil.copy(folder / "tls.crt", supplied / "redis-ca.crt")
        (supplied / "redis-password").write_text("theirs\n")
        redis = ["redis-server", "--bind", address, "--port", "0", "--tls-port", str(url.port)]
        redis += ["--tls-cert-file", folder / "tls.crt", "--tls-key-file", folder / "tls.key"]
        redis += ["--tls-auth-clients", "no", "--requirepass", "theirs", "--save", ""]
        cluster.spawn("redis", redis)

        cluster.secrets = make_secrets("production", folder)
        endpoints = cluster.secrets["clients"]["endpoints.json"].decode()
        (folder / "endpoints.json").write_text(cluster.resolve(endpoints))
        for name in services(cluster):
            cluster.start(name)
        cluster.wait_until_started(*services(cluster))
        yield cluster


def services(cluster):
    return [name for name, pod in cluster.manifests.pods.items() if pod.service in SERVICES]


def client(cluster, *arguments):
    return [*OPENBELL, *arguments, "--data", cluster.folder / "endpoints.json"]


def order(cluster, user, text):
    status, output = cluster.run(*client(cluster, "order", *text.split(), "--user", user, "--json"))
    assert status == 0, output
    return output.lower()


def symbol_on(cluster, shard):
    config = cluster.manifests.config
    symbol = next(each for each in config.symbols if place_of(each, config.shards) == shard)
    return symbol, config.symbols[symbol].prior_close / 10_000


def traded(cluster, shard):
    """Matching counts a trade only after it has published it."""
    return wait_for(lambda: cluster.metric(f"matching-{shard}", "traded_shares_total"), "the count")


def test_two_gateways_trade_on_every_shard(cluster):
    config = cluster.manifests.config
    assert {config.gateway_of(config.logins()[user]) for user in ("DEMO1", "DEMO2")} == {0, 1}
    for shard in range(config.shards):
        symbol, price = symbol_on(cluster, shard)
        order(cluster, "DEMO1", f"sell 100 {symbol} {price}")
        order(cluster, "DEMO2", f"buy 100 {symbol} {price}")
        assert traded(cluster, shard) == 100
    for name in services(cluster):
        assert cluster.passes(name, "readinessProbe")
        assert cluster.passes(name, "livenessProbe")
    for name in ("risk-1", "halt-monitor", "market-data-0"):
        wait_for(lambda name=name: cluster.metric(name, "redis_up"), f"{name} to reach Redis")


def test_the_links_speak_curve(cluster):
    greet = """
import socket, sys
link = socket.create_connection((sys.argv[1], int(sys.argv[2])), 10)
link.sendall(b"\\xff" + bytes(8) + b"\\x7f\\x03")
print(link.makefile("rb").read(17)[12:].decode())
"""
    for name in ("matching-2", "risk-1"):
        port = cluster.manifests.pods[name].ports["link"]
        output = cluster.run(OPENBELL[0], "-c", greet, cluster.addresses[name], str(port))
        assert output == (0, "CURVE\n")


def test_a_shard_and_a_risk_are_rescheduled_with_the_book_intact(cluster):
    symbol, price = symbol_on(cluster, 1)
    order(cluster, "DEMO1", f"sell 300 {symbol} {price}")
    for name in ("matching-1", "risk-0"):
        cluster.lose_node(name)
        cluster.start(name)
    cluster.wait_until_started("matching-1", "risk-0")
    shards = [name for name in services(cluster) if name.startswith("matching")]
    records = sum(cluster.metric(name, "records_total") for name in shards)

    def has_caught_up(name):
        silent = cluster.metric(name, "link_silent_shards")
        return not silent and cluster.metric(name, "records_total") >= records

    for name in set(services(cluster)) - set(shards):
        wait_for(lambda name=name: has_caught_up(name), f"{name} to find the shard", 30)
    order(cluster, "DEMO2", f"buy 200 {symbol} {price}")
    assert traded(cluster, 1) == 200
    book = client(cluster, "book", symbol, "--json")
    wait_for(lambda: '"size": 100' in cluster.run(*book)[1], "the feed to show the rest")


def test_a_gateway_answers_what_it_has_taken_before_it_stops(cluster):
    symbol, price = symbol_on(cluster, 0)
    risk, gateway = cluster.processes["risk-1"], cluster.processes["gateway-1"]
    risk.send_signal(signal.SIGSTOP)
    try:
        command = client(cluster, "order", "buy", "100", symbol, str(price), "--user", "DEMO1")
        trader = cluster.spawn("trader", command)
        wait_for(lambda: cluster.metric("gateway-1", "link_unacknowledged_commands"), "the order")
        gateway.terminate()
        wait_for(lambda: not cluster.passes("gateway-1", "readinessProbe"), "the drain")
    finally:
        risk.send_signal(signal.SIGCONT)
    assert trader.wait(30) == 0, cluster.log("trader")
    assert gateway.wait(30) == 0
    cluster.start("gateway-1")
    cluster.wait_until_started("gateway-1")


def test_the_console_passes_its_probes(cluster):
    console = cluster.start("console")
    wait_for(lambda: cluster.passes("console", "readinessProbe"), "the console")
    assert cluster.passes("console", "livenessProbe")
    console.terminate()
    console.wait(30)


def test_the_load_job(cluster):
    assert cluster.start("load", "--seconds=1", "--rate=500").wait(90) == 0, cluster.log("load")


def test_sigterm_stops_every_pod_within_its_grace(cluster):
    for name in services(cluster):
        cluster.processes[name].terminate()
    for name in services(cluster):
        grace = cluster.manifests.pods[name].spec.get("terminationGracePeriodSeconds", 30)
        assert cluster.processes[name].wait(grace) == 0, cluster.log(name)
    data = cluster.folder / "matching-1" / "var" / "lib" / "openbell"
    status, output = cluster.run(*OPENBELL, "journal", "verify", "--data", data)
    assert status == 0, output
