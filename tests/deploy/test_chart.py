"""The Helm chart as `helm template` renders it. It must give what the overlays give."""

import base64
import json
import re
import shutil
import subprocess
from importlib import metadata
from itertools import permutations

import pytest
import yaml

from openbell.infra.config.load import read_settings, to_config
from openbell.infra.config.network import SERVICES
from tests.cluster.kubectl import CHART
from tests.cluster.programs import PROGRAMS
from tests.deploy.manifests import Manifests, make_secrets, tool
from tests.support.docs import ROOT
from tests.support.monitoring import DASHBOARDS

HELM = shutil.which("helm", path=PROGRAMS / "helm/bin") or shutil.which("helm")
PREFIX = "x-openbell-"
VALUES = {"dev": [], "production": ["--values", CHART / "values-production.yaml"]}

pytestmark = pytest.mark.skipif(not HELM, reason="needs helm: tests/cluster/install helm gets it")


def template(*flags, release="x"):
    return tool(HELM, "template", release, CHART, "--set=load.enabled=true", *flags)


def chart(*flags):
    """Under the overlays' names."""
    text = template("--no-hooks", *flags).replace(PREFIX, "").replace("load-1", "load")
    return Manifests(text=text)


@pytest.fixture(scope="module", params=VALUES)
def both(request):
    return chart(*VALUES[request.param]), Manifests(request.param), request.param


def test_the_versions_are_the_packages():
    said = yaml.safe_load((CHART / "Chart.yaml").read_text())
    assert said["version"] == said["appVersion"] == metadata.version("openbell")


@pytest.mark.parametrize("name", VALUES)
def test_the_schemas(name, tmp_path):
    tool(HELM, "lint", "--strict", CHART, *VALUES[name])
    objects = [each for each in yaml.safe_load_all(template(*VALUES[name])) if each]
    known = [each for each in objects if "monitoring.coreos.com" not in each["apiVersion"]]
    (tmp_path / "all.yaml").write_text(yaml.safe_dump_all(known))
    assert tool("kubernetes-validate", "--strict", "--quiet", tmp_path / "all.yaml") == ""


def essentials(pod):
    container = pod.container | {"image": pod.container["image"].rpartition("/")[2]}
    for ours_only in ("imagePullPolicy", "terminationMessagePolicy", "env"):
        container.pop(ours_only, None)
    settings = ["securityContext", "terminationGracePeriodSeconds", "automountServiceAccountToken"]
    return {
        **container,
        "volumeMounts": sorted(container.get("volumeMounts", []), key=lambda each: each["name"]),
        "env": {each["name"]: each.get("value") for each in pod.container.get("env", [])},
        "waits": [each["command"] for each in pod.spec.get("initContainers", [])],
        "kind": pod.workload["kind"],
        "claims": pod.workload["spec"].get("volumeClaimTemplates"),
        "strategy": pod.workload["spec"].get("strategy"),
        **{key: pod.spec.get(key) for key in settings},
    }


def test_the_pods_are_the_same(both):
    ours, theirs, _ = both
    assert set(ours.pods) == set(theirs.pods)
    for name, pod in ours.pods.items():
        assert essentials(pod) == essentials(theirs.pods[name]), name


def test_the_config_is_the_same(both):
    ours, theirs, _ = both
    assert ours.config == theirs.config


def test_the_services_are_the_same(both):
    def services(manifests):
        return {
            each["metadata"]["name"]: each["spec"]
            | {
                "selector": {
                    p.name for p in manifests.selected({"matchLabels": each["spec"]["selector"]})
                }
            }
            for each in manifests.all("Service")
        }

    ours, theirs, _ = both
    assert services(ours) == services(theirs)


def test_the_policies_allow_the_same_calls(both):
    def calls(manifests):
        return {
            (caller.name, called.name, *socket)
            for caller, called in permutations(manifests.pods.values(), 2)
            for socket in called.sockets
            if manifests.allows("Egress", caller, called, *socket)
            and manifests.allows("Ingress", called, caller, *socket)
        }

    ours, theirs, _ = both
    assert calls(ours) == calls(theirs)
    for policy in ours.all("NetworkPolicy"):
        assert policy["spec"]["podSelector"]["matchLabels"]["app.kubernetes.io/instance"] == "x"


def test_each_pod_gets_the_same_secrets(both, tmp_path):
    ours, _, overlay = both
    secrets = make_secrets(overlay, tmp_path)
    optional = {"redis-url", "redis-ca.crt"}
    for pod in ours.pods.values():
        if pod.service in (*SERVICES, "console"):
            sources = pod.volumes["secrets"].get("projected", {"sources": []})["sources"]
            files = {item["path"] for each in sources for item in each["secret"]["items"]}
            assert files - optional == set(secrets[pod.service]), pod.name


def test_bundled_monitoring_has_the_same_files():
    def files(manifests, name):
        [data] = [v for k, v in manifests.config_maps.items() if k.startswith(name)]
        return {key: yaml.safe_load(text) for key, text in data.items()}

    ours, theirs = chart(), Manifests("dev")
    for name in ("grafana-dashboards", "grafana-provisioning", "prometheus-alerts"):
        assert files(ours, name) == files(theirs, name)
    scraping = yaml.safe_load(ours.config_maps["prometheus"]["prometheus.yaml"])
    wanted = yaml.safe_load((ROOT / "k8s/overlays/dev/scrape.yaml").read_text())
    for each in (scraping, wanted):
        each["global"].pop("external_labels", None)
        each["scrape_configs"][0]["static_configs"].sort(key=lambda group: group["targets"])
    assert scraping == wanted


def test_the_operators_kinds_are_the_same_and_the_sidecar_gets_the_dashboards():
    ours = chart(*VALUES["production"], "--set=monitoring.operator.labels.release=kps")
    theirs = Manifests("production")
    for kind in ("PodMonitor", "PrometheusRule", "AlertmanagerConfig"):
        [mine], [other] = ours.all(kind), theirs.all(kind)
        assert mine["metadata"]["labels"]["release"] == "kps"
        assert mine["spec"] | {"selector": 0} == other["spec"] | {"selector": 0}
    [monitor] = ours.all("PodMonitor")
    assert {pod.service for pod in ours.selected(monitor["spec"]["selector"])} == {
        "load",
        *SERVICES,
    }
    [found] = [c for c in ours.all("ConfigMap") if "grafana_dashboard" in c["metadata"]["labels"]]
    assert [json.loads(text) for text in found["data"].values()] == list(DASHBOARDS.values())


def test_several_shards_get_one_date_unless_they_follow_the_wall_clock():
    assert chart("--set=shards=2").config.clock.date is not None
    assert chart("--set=shards=2,config.clock.wall=true").config.clock.date is None


def test_the_storage_class_zones_and_a_limit_of_ones_own():
    flags = "storage.className=fast,spread.zones=required,spread.nodes=none"
    manifests = chart(f"--set={flags},config.rules.max_open_orders=7000000")
    pod = manifests.pods["matching-0"]
    assert pod.volumes["data"]["claim"]["spec"]["storageClassName"] == "fast"
    spread = [
        (c["topologyKey"], c["whenUnsatisfiable"]) for c in pod.spec["topologySpreadConstraints"]
    ]
    assert spread == [("topology.kubernetes.io/zone", "DoNotSchedule")]
    assert manifests.config.rules.max_open_orders == 7_000_000


def test_numbers_and_nulls_from_a_values_file(tmp_path):
    (tmp_path / "values.yaml").write_text("""
image: {tag: 20261224}
nodeSelector:
podAnnotations:
shards: 2
config:
  clock: {wall: "false"}
  accounts: {A: {firm: AAAA}, OPS: {firm: ANON, operator: true}}
  firms: {AAAA: {max_order_value: 2500000.50}}
""")
    manifests = chart(f"--values={tmp_path}/values.yaml")
    assert manifests.pods["risk-0"].container["image"] == "openbell:20261224"
    assert manifests.config.firms["AAAA"].max_order_value == 25_000_005_000
    assert manifests.config.rules.max_open_orders == 1_500_000 // (2 * 3 * 2)
    assert manifests.config.clock.date is not None


@pytest.mark.parametrize("as_of", ["today", "2026-01-05"])
def test_todays_rules_and_a_symbols_bands_reach_the_config(as_of, tmp_path):
    (tmp_path / "values.yaml").write_text(f"""
config:
  as_of: {as_of}
  symbols: {{BIG: {{prior_close: 90, tier: 1}}, FREE: {{prior_close: 5, luld: false}}}}
  rules: {{luld: {{tier_1_percent: 2.5}}, circuit_breakers: {{prior_close: 6850.25}}}}
""")
    config = chart(f"--values={tmp_path}/values.yaml").config
    rules = config.rules.settings(config.as_of)
    assert (rules.luld_on, rules.luld_tier_1_bps, rules.index_prior_close) == (
        True,
        250,
        68_502_500,
    )
    assert [(s.tier_1, s.luld_exempt) for s in config.listings()] == [(True, False), (False, True)]


def test_with_an_existing_secret_nothing_is_made():
    text = template("--set=existingSecret=mine")
    assert "kind: Role" not in text and f"{PREFIX}secrets" not in text and "name: mine" in text


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_symbols_from_a_csv(encoding, tmp_path):
    (tmp_path / "mine.csv").write_text("Symbol;Prior close\r\nON;61,25\r\n", encoding)
    text = template(
        "--show-only=templates/exchange.yaml", f"--set-file=symbolsCsv={tmp_path}/mine.csv"
    )
    [files] = [each for each in yaml.safe_load_all(text) if each["kind"] == "ConfigMap"]
    (tmp_path / "exchange.yaml").write_text(files["data"]["exchange.yaml"])
    (tmp_path / "symbols.csv").write_bytes(base64.b64decode(files["binaryData"]["symbols.csv"]))
    assert to_config(read_settings(tmp_path / "exchange.yaml")).symbols["ON"].prior_close == 612_500


@pytest.mark.parametrize("release", ["openbell", "1.2", "a" * 53])
def test_any_release_name_gives_valid_names(release):
    for each in yaml.safe_load_all(template("--set=shards=64", release=release)):
        most = 52 if each["kind"] == "StatefulSet" else 63
        assert re.fullmatch(rf"[a-z][a-z0-9-]{{,{most - 1}}}", each["metadata"]["name"])


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ("shard: 3", "'shard' not allowed"),
        ("shards: 0", "/shards"),
        ("monitoring: {mode: on}", "/monitoring/mode"),
        ("config: {shards: 2}", "config.shards: the chart sets this, from the value shards"),
        ("config: {symbols: {ON: {prior_close: 1}}}", "put it in quotes"),
        ("config: {symbols: closes.csv}", "--set-file symbolsCsv"),
        ("expose: {loadBalancers: true}", "expose.sourceRanges"),
    ],
)
def test_a_mistake_in_the_values_is_named(values, cause):
    command = [HELM, "template", "x", CHART, "--values=-"]
    done = subprocess.run(command, input=values, capture_output=True, text=True, check=False)
    assert done.returncode == 1
    assert cause in done.stderr
