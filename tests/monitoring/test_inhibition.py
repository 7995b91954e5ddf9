"""What is sent for each fault, from its start to after its end, at the shipped durations.

promtool says when each alert fires on made-up series, and a real Alertmanager which are muted.
"""

import json
import re
import secrets
import subprocess
from http.client import HTTPConnection
from typing import NamedTuple

import pytest
import yaml

from tests.support.alertmanager import CONFIG, alertmanager, needs_alertmanager
from tests.support.docs import ROOT
from tests.support.monitoring import ALERTS_FILE, needs_prometheus
from tests.support.running import fetch, wait_for

STEP, START, END, LAST = 5, 30, 430, 700  # Seconds. A fault lasts from START to END.
COUNTS = {"gateway": 2, "risk": 2, "matching": 2, "halt-monitor": 1, "market-data": 1}
PROCESSES = [f"{service}-{n}" for service, count in COUNTS.items() for n in range(count)]
FOLLOWERS = [name for name in PROCESSES if not name.startswith("matching")]
GATEWAYS = ["gateway-0", "gateway-1"]
SILENT, WAITED = "link_silent_shards", "link_unacknowledged_age_seconds"
UNREADABLE = "journal_read_failures_total:risk"
TURN_AGE, FREE = "last_turn_age_seconds", "disk_free_bytes"


def healthy(name, time):
    service = name.rpartition("-")[0]
    values = {"up": 1, "ready": 1, TURN_AGE: 0, "records_total": time}
    values |= {f"expected_instances:{each}": count for each, count in COUNTS.items()}
    if service == "matching":
        values |= {FREE: 900, "disk_size_bytes": 1000, UNREADABLE: 0}
    else:
        values |= {SILENT: 0, WAITED: 0, "link_lag_records": 0}
    if service in ("risk", "halt-monitor", "market-data"):
        values["redis_up"] = 1
    return values | ({"risk_reference_age_seconds": 0} if service == "risk" else {})


# A change is the processes affected, its start, its end, and their values as a function of time.


def sets(names, start=START, end=END, **values):
    return [(names, start, end, lambda was, _: was | values)]


def ages(names, metric, start=START, end=END):
    return [(names, start, end, lambda was, age: was | {metric: age})]


def down(name, start=START, end=END):
    return [([name], start, end, lambda *_: {"up": 0})]


def dropped(name, start=START, end=END):
    return [([name], start, end, lambda *_: {})]


def stuck(name, start=START, end=END):
    return ages([name], TURN_AGE, start, end) + sets([name], start + 15, end, ready=0)


def unheard(names=FOLLOWERS, start=START, end=END):
    """The followers' metrics while a shard is down. They notice its return a little late."""
    silent = sets(names, start + 5, end + 10, **{SILENT: 1})
    return silent + ages([name for name in names if name in GATEWAYS], WAITED, start, end + 15)


def catching_up(name, start, end):
    return sets([name], start, end, ready=0, link_lag_records=50_000, **{SILENT: 2})


def expecting(names, gateways, start):
    return sets(names, start, LAST + 1, **{"expected_instances:gateway": gateways})


NO_RISK = ages(["gateway-1"], WAITED, end=END + 10)
NO_REDIS = sets(["risk-0", "risk-1", "halt-monitor-0", "market-data-0"], redis_up=0)

# fmt: off
# Each fault's changes, and what is sent: an alert, whom it names, and the seconds until it fires.
FAULTS = {
    "a shard is frozen or killed": (
        unheard() + down("matching-1"), {"ServiceDown matching-1": 60}),
    "the only shard is frozen": (
        unheard() + sets(FOLLOWERS, START + 5, END + 10, ready=0) + down("matching-0"),
        {"ServiceDown matching-0": 60}),
    "a shard is killed, and is slow to recover": (
        unheard() + down("matching-1", end=50) + sets(["matching-1"], 50, ready=0),
        {"ServiceDown matching-1": 60}),
    "a shard is stuck as a pause falls due": (
        unheard() + stuck("matching-1") + sets(["matching-1"], symbol_pause_remaining_seconds=-1),
        {"ServiceStuck matching-1": 65}),
    "a stuck shard is restarted by its probe": (
        unheard(end=220) + stuck("matching-1", end=180) + down("matching-1", 180, 190)
        + sets(["matching-1"], 190, 220, ready=0), {"ServiceStuck matching-1": 65}),
    "a shard's pod is gone": (
        unheard(end=END + 60) + dropped("matching-1") + down("matching-1", END, END + 60),
        {"InstancesMissing matching": 75}),
    "every shard's pod is gone": (
        unheard() + dropped("matching-0") + dropped("matching-1"), {"ServiceMissing matching": 60}),
    "a journal's disk fills at once": (
        sets(["matching-1"], START - 5, **{FREE: 2}) + unheard() + down("matching-1"),
        {"DiskFull matching-1": 50}),
    "a journal's disk fills slowly": (
        sets(["matching-1"], **{FREE: 8}) + unheard(start=200) + down("matching-1", 200),
        {"DiskAlmostFull matching-1": 60, "DiskFull matching-1": 220}),
    "a shard stops at each write": (
        unheard() + sets(["matching-1"], ready=0)
        + [each for at in range(START, END, 40) for each in down("matching-1", at, at + 30)],
        {"ServiceDown matching-1": 60}),
    "a risk needs a damaged record": (
        NO_RISK + down("risk-1") + ages(["matching-1"], UNREADABLE, START - 5),
        {"JournalDamaged matching-1": 0}),
    "a gateway is down": (down("gateway-1"), {"ServiceDown gateway-1": 60}),
    "a gateway's pod is gone": (dropped("gateway-1"), {"InstancesMissing gateway": 75}),
    "a gateway is stuck": (
        stuck("gateway-1") + unheard(["gateway-1"]), {"ServiceStuck gateway-1": 65}),
    "a gateway is cut off from a shard": (unheard(["gateway-1"]), {"ShardSilent gateway-1": 95}),
    "a gateway is cut off from its risk": (NO_RISK, {"JournalFailing gateway-1": 110}),
    "a risk is down, and is slow to catch up": (
        NO_RISK + down("risk-1", end=200) + catching_up("risk-1", 200, END),
        {"ServiceDown risk-1": 60}),
    "a risk's pod is gone": (NO_RISK + dropped("risk-1"), {"InstancesMissing risk": 75}),
    "market-data is down": (down("market-data-0"), {"ServiceDown market-data-0": 60}),
    "market-data's pod is gone": (dropped("market-data-0"), {"ServiceMissing market-data": 60}),
    "Redis is lost": (
        NO_REDIS + ages(["risk-0", "risk-1"], "risk_reference_age_seconds", end=END + 5),
        {f"RedisDown {name}": 60 for name in NO_REDIS[0][0]}),

    "a shard restarts": (
        unheard(end=75) + dropped("matching-1", end=40) + down("matching-1", 40, 50)
        + stuck("matching-1", 50, 75), {}),
    "a shard restarts under a static target": (unheard(end=75) + down("matching-1", end=75), {}),
    "a risk restarts": (ages(["gateway-1"], WAITED, end=80) + down("risk-1", end=75), {}),
    "market-data restarts": (dropped("market-data-0", end=75), {}),
    "a third gateway is still being rolled out": (expecting(FOLLOWERS, 3, START), {}),
    "the second gateway is being retired": (
        dropped("gateway-1", end=LAST + 1) + expecting(["risk-0"], 1, START + 40), {}),
    "a third gateway never comes": (
        expecting(FOLLOWERS, 3, START) + expecting(PROCESSES, 3, START + 100),
        {"InstancesMissing gateway": 175}),
    "a gateway is lost while a third is rolled out": (
        expecting(FOLLOWERS, 3, START) + dropped("gateway-1"), {"InstancesMissing gateway": 75}),

    "a shard and then a gateway": (
        unheard() + down("matching-1") + dropped("gateway-0", 130),
        {"ServiceDown matching-1": 60, "InstancesMissing gateway": 175}),
    "one gateway is down, and then the other's pod is gone": (
        down("gateway-0") + dropped("gateway-1", 130),
        {"ServiceDown gateway-0": 60, "InstancesMissing gateway": 175}),
    "one shard is down, and the other stuck": (
        unheard() + down("matching-0") + stuck("matching-1"),
        {"ServiceDown matching-0": 60, "ServiceStuck matching-1": 65}),
    "a shard with a little room left is killed": (
        sets(["matching-1"], **{FREE: 40}) + down("matching-1", 200),
        {"DiskAlmostFull matching-1": 60, "ServiceDown matching-1": 230}),
    "a risk needs a damaged record, and then market-data is down": (
        down("risk-1") + ages(["matching-1"], UNREADABLE, START - 5) + down("market-data-0", 130),
        {"JournalDamaged matching-1": 0, "ServiceDown market-data-0": 160}),
    "a risk is down, and market-data is cut off": (
        NO_RISK + down("risk-1") + unheard(["market-data-0"]),
        {"ServiceDown risk-1": 60, "ShardSilent market-data-0": 95}),
}
# fmt: on


class Firing(NamedTuple):
    labels: dict[str, str]
    first: int
    last: int

    @property
    def name(self):
        who = self.labels.get("instance") or self.labels["service"]
        return f"{self.labels['alertname'].removeprefix('Openbell')} {who}"


def input_series(namespace, changes):
    for name in PROCESSES:
        samples = []
        for time in range(0, LAST + 1, STEP):
            values = healthy(name, time)
            for names, start, end, change in changes:
                if name in names and start <= time < end and values.get("up"):
                    values = change(values, time - start)
            samples.append(values)
        for key in {key for values in samples for key in values}:
            metric, _, of = key.partition(":")
            labels = f'job="openbell",namespace="{namespace}",instance="{name}"'
            labels += f',service="{name.rpartition("-")[0]}",for_service="{of}"'
            yield {
                "series": f"{'' if metric == 'up' else 'openbell_'}{metric}{{{labels}}}",
                "values": " ".join(str(values.get(key, "stale")) for values in samples),
            }


@pytest.fixture(scope="module")
def firings(tmp_path_factory):
    """Each fault happens to a separate exchange, in one Prometheus.

    promtool prints a query's answer only when it is not the one expected, so none is.
    """
    folder = tmp_path_factory.mktemp("promtool")
    queries = []
    for name in ["", *FAULTS]:
        times = f'timestamp(ALERTS{{alertstate="firing",namespace="{name}"}})[{LAST}s:{STEP}s]'
        queries.append(f"1000 * min_over_time({times}) + max_over_time({times})")
    test = {
        "interval": f"{STEP}s",
        "input_series": [each for name in FAULTS for each in input_series(name, FAULTS[name][0])],
        "promql_expr_test": [{"expr": each, "eval_time": f"{LAST}s"} for each in queries],
    }
    whole = {"rule_files": [str(ALERTS_FILE)], "evaluation_interval": f"{STEP}s", "tests": [test]}
    (folder / "test.json").write_text(json.dumps(whole))
    command = ["promtool", "test", "rules", folder / "test.json"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    said = done.stdout + done.stderr
    found = re.findall(r"{(.*?)} ([\d.E+]+)", "".join(re.findall("got: .*", said)))
    assert found and "err:" not in said, said
    fired = [
        Firing(dict(re.findall(r'(\w+)="(.*?)"', labels)), *divmod(round(float(at)), 1000))
        for labels, at in found
    ]
    assert {each.labels.get("namespace") for each in fired} <= set(FAULTS)
    return fired


@pytest.fixture(scope="module")
def unmuted(tmp_path_factory):
    """Posts alerts, and gives the labels of those in their namespaces that would be sent."""
    with alertmanager(tmp_path_factory.mktemp("inhibition") / "alertmanager", CONFIG) as address:

        def post(alerts):
            namespaces = {each["namespace"] for each in alerts}
            # Alertmanager learns of causes in the background, in order. So when this last one
            # mutes its symptom, it knows all the others.
            last = {"namespace": secrets.token_hex(8)}
            alerts = [
                *alerts,
                last | {"alertname": "OpenbellShardSilent", "service": "risk"},
                last | {"alertname": "OpenbellServiceDown", "service": "matching"},
            ]
            connection = HTTPConnection(address, timeout=30)
            body = json.dumps([{"labels": each} for each in alerts])
            connection.request("POST", "/api/v2/alerts", body, {"Content-Type": "application/json"})
            status = connection.getresponse().status
            connection.close()
            assert status == 200
            url = f"http://{address}/api/v2/alerts?inhibited=false"
            only_last = f"{url}&filter=namespace%3D%22{last['namespace']}%22"
            wait_for(lambda: len(json.loads(fetch(only_last)[1])) == 1, "the last cause")
            found = json.loads(fetch(url)[1])
            return [each["labels"] for each in found if each["labels"]["namespace"] in namespaces]

        yield post


@needs_prometheus
@needs_alertmanager
@pytest.mark.parametrize("fault", FAULTS)
def test_what_is_sent(fault, firings, unmuted):
    fired = [each for each in firings if each.labels["namespace"] == fault]
    # Each moment has a namespace of its own. Scrapes are not in step, so an alert must be muted
    # from a little before it fires until a little after.
    alerts = []
    for n, each in enumerate(fired):
        times = range(each.first - STEP, min(each.last + STEP, LAST) + 1, STEP)
        moments = {
            frozenset(k for k, other in enumerate(fired) if other.first <= time <= other.last)
            for time in times
        }
        for m, moment in enumerate(moments):
            place = {"namespace": f"{fault} {n} {m}"}
            alerts += [fired[k].labels | place for k in moment - {n}]
            alerts.append(each.labels | place | {"asked": str(n)})
    sent = [fired[int(labels["asked"])] for labels in unmuted(alerts) if "asked" in labels]
    assert {each.name: each.first - START for each in sent} == FAULTS[fault][1]


@needs_alertmanager
def test_one_exchanges_fault_does_not_mute_anothers(unmuted):
    cause = {"alertname": "OpenbellServiceDown", "service": "matching", "namespace": "one"}
    symptom = {"alertname": "OpenbellShardSilent", "service": "gateway", "namespace": "two"}
    sent = unmuted([cause, symptom, symptom | {"namespace": "one"}])
    assert sorted(sent, key=lambda labels: labels["namespace"]) == [cause, symptom]
    assert all("namespace" in rule["equal"] for rule in CONFIG["inhibit_rules"])


def test_the_operator_is_given_the_same_rules():
    whole = (ROOT / "deploy/prometheus/operator/alertmanager-config.yaml").read_text()
    text = '{name}{matchType}"{value}"'.format_map
    assert CONFIG["inhibit_rules"] == [
        {
            "source_matchers": list(map(text, rule["sourceMatch"])),
            "target_matchers": list(map(text, rule["targetMatch"])),
            "equal": rule["equal"],
        }
        for rule in yaml.safe_load(whole)["spec"]["inhibitRules"]
    ]
