"""Three shards and two gateways under load, while pods and nodes go away.

The tests follow on from each other. Two traders send orders through all of the faults, and the
last tests compare what they were told with what the exchange holds.
"""

import json
import secrets
import time
from collections import Counter
from contextlib import closing, contextmanager

import pytest

from openbell.domain.times import DAY, HOUR
from openbell.infra.config.network import SERVICES
from openbell.sdk.client import operator
from openbell.sdk.client.remote import watch
from tests.cluster.kubectl import namespace
from tests.cluster.programs import run
from tests.cluster.release import GATEWAYS, SHARDS, SYMBOLS, TRADERS, Release
from tests.support.dashboard_day import empty_queries, play_a_day
from tests.support.docs import ROOT
from tests.support.monitoring import ask
from tests.support.running import wait_for

RELEASE = "app.kubernetes.io/instance=openbell"
STEADY = {"load": {"enabled": True, "extraArgs": ["--symbols=23"]}}


@pytest.fixture(scope="module")
def release(cluster):
    with namespace(f"openbell-test-{secrets.token_hex(3)}") as space:
        yield Release(space, cluster)


@pytest.fixture(scope="module")
def traders(release):
    with release.operator() as endpoints, closing(watch(endpoints)) as transport:
        operator.settle(
            transport, [], until=operator.settle(transport, []) // DAY * DAY + DAY + 10 * HOUR
        )
    release.start_script("trader", ",".join(TRADERS), ",".join(SYMBOLS))


@pytest.fixture
def loaded(release, traders):
    """The load job is running. One that lost its gateway is started again."""
    phases = [pod["status"]["phase"] for pod in release.space.pods("load")]
    if "Running" not in phases:
        start_load(release, STEADY)
    return release


def start_load(release, values):
    release.upgrade(values)

    def address():
        running = [p for p in release.space.pods("load") if p["status"]["phase"] == "Running"]
        return running and running[0]["status"]["podIP"]

    instance = f'instance="{wait_for(address, "the load job", 300, 1)}:9106"'
    release.wait_for_query(f"openbell_load_achieved_total{{{instance}}} > 0")


def stop_load(release):
    """Stops it, and checks that it found no mismatch in its count of shares."""
    [pod] = [each["metadata"]["name"] for each in release.space.pods("load")]
    release.space.kubectl("exec", pod, "--container=openbell", "--", "sh", "-c", "kill 1")
    release.space.kubectl(
        "wait", f"pod/{pod}", "--for=jsonpath={.status.phase}=Failed", "--timeout=2m"
    )
    said = release.space.kubectl("logs", pod, "--container=openbell")
    assert "p99" in said and "openbell: " not in said, said


def trades_on_every_shard(release):
    release.space.wait_until_ready()
    assert "Every shard" in release.space.helm("test", "openbell", "--logs")


def test_the_pods_pass_a_restricted_level_that_refuses_others(release):
    plain = ["run", "plain", "--image=openbell", "--dry-run=server"]
    with pytest.raises(AssertionError, match="violates PodSecurity"):
        release.space.kubectl(*plain)
    release.space.wait_until_ready()
    counts = {name: len(release.space.pods(name)) for name in SERVICES}
    assert list(counts.values()) == [GATEWAYS, GATEWAYS, SHARDS, 1, 1]


def test_the_shards_are_on_different_nodes(release):
    nodes = [each for each in release.space.items("nodes") if not each["spec"].get("taints")]
    used = {pod["spec"]["nodeName"] for pod in release.space.pods("matching")}
    assert len(used) == min(SHARDS, len(nodes))


def test_every_dashboard_query_returns_data(release):
    # A rate cannot see what happened before the first scrape.
    release.wait_for_query(f"sum(up) == {2 * GATEWAYS + SHARDS + 2}")
    began = time.time()
    flags = ["--profile=all-rules", "--protocol=native", "--symbols=23"]
    start_load(release, {"load": {"enabled": True, "extraArgs": flags}})
    with release.operator() as endpoints, release.prometheus() as prometheus:
        play_a_day(endpoints, prometheus)
        assert empty_queries(prometheus, began, time.time(), scrape_seconds=5) == []
    stop_load(release)


def delete_one(release, name):
    before = release.space.pods(name)[-1]["metadata"]
    release.space.kubectl("delete", "pod", before["name"])
    trades_on_every_shard(release)
    assert before["uid"] not in [pod["metadata"]["uid"] for pod in release.space.pods(name)]


@pytest.mark.parametrize(
    "name",
    [*SERVICES[1:], "redis", "console", "grafana", "prometheus", "alertmanager"],
)
def test_a_deleted_pod_does_not_stop_the_load(loaded, name):
    delete_one(loaded, name)
    assert [pod["status"]["phase"] for pod in loaded.space.pods("load")] == ["Running"]


def test_a_killed_shard_comes_back_and_the_loads_shares_balance(loaded):
    loaded.space.kubectl(
        "exec", "openbell-matching-0", "--", "sh", "-c", "kill -KILL -1", check=False
    )
    restarted = "--for=jsonpath={.status.containerStatuses[0].restartCount}=1"
    loaded.space.kubectl("wait", "pod/openbell-matching-0", restarted, "--timeout=2m")
    trades_on_every_shard(loaded)
    stop_load(loaded)


@pytest.mark.parametrize("name", ["gateway", "load"])
def test_a_deleted_pod_that_ends_the_load(loaded, name):
    delete_one(loaded, name)


def test_a_drained_node(loaded):
    space = loaded.space
    nodes = {pod["spec"]["nodeName"] for pod in space.pods("matching")}
    pinned = [
        volume
        for volume in space.items("persistentvolumes")
        if any(f'"{node}"' in json.dumps(volume["spec"].get("nodeAffinity")) for node in nodes)
    ]
    if len(nodes) < 2 or pinned:
        pytest.skip("needs several nodes, and volumes that can move between them")
    node = space.pods("gateway")[0]["spec"]["nodeName"]
    try:
        # Only this test's pods are moved, in case the cluster has others.
        ours = f"--pod-selector={RELEASE}"
        run("kubectl", "drain", node, ours, "--delete-emptydir-data", "--force", "--timeout=10m")
        trades_on_every_shard(loaded)
        assert node not in {pod["spec"]["nodeName"] for pod in space.items("pods", RELEASE)}
    finally:
        run("kubectl", "uncordon", node)


def test_an_upgrade_replaces_every_service_and_keeps_the_secrets(loaded):
    def uids():
        return {pod["metadata"]["uid"] for name in SERVICES for pod in loaded.space.pods(name)}

    pods, secret = uids(), loaded.secret()
    loaded.upgrade({"config": {"accounts": {"ZNEW": {"firm": "NEWF"}}}})
    trades_on_every_shard(loaded)
    assert not pods & uids()
    changed = {name for name, content in loaded.secret().items() if content != secret[name]}
    assert all(name.startswith("password") or "endpoints" in name for name in changed)
    old, new = (
        json.loads(each["passwords.json"])["passwords"] for each in (secret, loaded.secret())
    )
    assert new == old | {"ZNEW": new["ZNEW"]}


def test_none_of_that_sent_a_critical_alert(release):
    assert release.notices() == []


@contextmanager
def pages_once_and_clears(release, service):
    """Cause the fault in the `with` block, call the function to wait for its alert, and undo it."""
    before = len(release.notices())
    yield lambda: wait_for(lambda: release.notices()[before:], "a page", 240, 2)
    trades_on_every_shard(release)
    wait_for(lambda: release.notices()[-1][0] == "resolved", "the page to clear", 400, 2)
    release.wait_for_query('absent(ALERTS{severity="critical"})', 300)
    print(release.space.kubectl("logs", "receiver"))
    wanted = [(status, "OpenbellServiceDown", service) for status in ("firing", "resolved")]
    assert release.notices()[before:] == wanted


def test_a_frozen_shard_pages_once_and_clears(loaded):
    with pages_once_and_clears(loaded, "matching") as wait_for_page:
        loaded.signal("openbell-matching-1", "STOP")
        try:
            with pytest.raises(AssertionError, match="failed"):
                loaded.space.helm("test", "openbell")
            wait_for_page()
            loaded.wait_for_query('ALERTS{alertname="OpenbellShardSilent",alertstate="firing"}')
        finally:
            loaded.signal("openbell-matching-1", "CONT")


def test_one_lost_gateway_of_two_pages_once_and_clears(loaded):
    with pages_once_and_clears(loaded, "gateway") as wait_for_page:
        loaded.space.kubectl("scale", "statefulset/openbell-gateway", "--replicas=1")
        wait_for_page()
        loaded.space.kubectl("scale", "statefulset/openbell-gateway", f"--replicas={GATEWAYS}")


@pytest.fixture(scope="module")
def trader_logs(release, traders):
    """What each trader sent and received."""
    space = release.space
    space.kubectl("exec", "trader", "--", "touch", "/tmp/stop")

    def read():
        assert space.pods("trader")[0]["status"]["phase"] == "Running", space.kubectl(
            "logs", "trader"
        )
        return space.kubectl("exec", "trader", "--", "cat", "/tmp/received.json", check=False)

    return json.loads(wait_for(read, "every order to be answered", 180, 2))


def open_shares(trader_logs):
    """By token, going only by what the traders were told."""
    shares = Counter()
    for message in (each for trader in trader_logs.values() for each in trader["received"]):
        if message["type"] in "AEC":
            shares[message["token"]] += message["shares"] * (1 if message["type"] == "A" else -1)
    assert min(shares.values()) == 0
    return dict(+shares)


def resting(release):
    with release.operator() as endpoints:
        orders = []
        for symbol in SYMBOLS:
            with closing(watch(endpoints)) as transport:
                book = operator.show_book(transport, symbol)
            orders += [(each.id, each.size) for each in book.bids + book.asks]
        return orders


def test_no_acknowledged_order_was_lost_or_doubled(release, trader_logs):
    fills = Counter()
    for user, trader in trader_logs.items():
        sent, received = trader["sent"], trader["received"]
        kinds = Counter(each["type"] for each in received)
        print(f"{user} sent {len(sent)} orders over {trader['connections']} connections: {kinds}")
        assert trader["connections"] > 1 and kinds["A"] > 1000 and kinds["E"] > 1000
        assert trader["whole_day"] == received
        assert Counter(each["token"] for each in received if each["type"] in "AJ") == Counter(
            list(sent)
        )
        for each in received:
            if each["type"] == "A":
                assert sent[each["token"]].items() <= each.items()
            elif each["type"] == "E":
                order = sent[each["token"]]
                fills[order["stock"], each["match"], each["shares"], order["side"]] += 1
    assert set(fills.values()) == {1}
    assert {key[:3] for key in fills if key[3] == "B"} == {
        key[:3] for key in fills if key[3] == "S"
    }
    assert sorted(resting(release)) == sorted(open_shares(trader_logs).items())


def test_the_halt_monitor_never_disagreed_with_the_guard(release):
    with release.prometheus() as prometheus:
        found = ask(prometheus, "query", query="sum(openbell_guard_disagreements_total)")["result"]
    assert [each["value"][1] for each in found] == ["0"]


def test_a_restore_brings_back_every_shards_queue(release, trader_logs, tmp_path):
    release.upgrade({"load": {"enabled": False}})
    run("kubectl", "config", "set-context", "--current", f"--namespace={release.space.name}")
    before = resting(release)
    run(ROOT / "k8s/backup", tmp_path / "backup")
    with release.operator() as endpoints, closing(watch(endpoints)) as transport:
        operator.settle(
            transport, [], [{"kill_switch": {"firm": f, "on": True}} for f in TRADERS.values()]
        )
    assert before and resting(release) == []
    assert run(ROOT / "k8s/restore", tmp_path / "backup").count("is sound") == SHARDS
    assert resting(release) == before
    trades_on_every_shard(release)
