"""What a schema cannot check: that the manifests agree with each other and with the code."""

import re
import shutil
import subprocess
from importlib import metadata
from itertools import permutations

import pytest
import yaml

from openbell.infra.bus.curve import CALLERS
from openbell.infra.config.network import CLIENT_PORTS, GATEWAY_PORTS, SERVICES
from tests.deploy.manifests import NAME, OVERLAYS, Manifests, make_secrets, rendered, tool
from tests.support.docs import ROOT

OUTSIDE = ["--host", "gw{}.example.com", "--feed-host", "feed.example.com"]
OPERATOR_KINDS = (
    "kind (PodMonitor|PrometheusRule) .* monitoring.coreos.com/v1 |"
    "kind AlertmanagerConfig .* monitoring.coreos.com/v1alpha1 "
)
USE_REDIS = ["risk", "halt-monitor", "market-data"]


@pytest.fixture(scope="module", params=["dev", "production"])
def overlay(request):
    return request.param


@pytest.fixture(scope="module")
def made(overlay, tmp_path_factory):
    """The Secrets, and the folder that they were made in."""
    if not shutil.which("openssl"):
        pytest.skip("needs openssl")
    folder = tmp_path_factory.mktemp(overlay)
    return make_secrets(overlay, folder, *OUTSIDE), folder


@pytest.fixture(scope="module")
def manifests(overlay):
    return Manifests(overlay)


def pods_of(manifests, *services):
    return [pod for pod in manifests.pods.values() if pod.service in services]


def client_sockets(config, service):
    names = [name for name in CLIENT_PORTS if (name in GATEWAY_PORTS) == (service == "gateway")]
    return {(getattr(config.ports, name), "UDP" if name == "mold" else "TCP") for name in names}


@pytest.mark.parametrize("name", sorted(path.name for path in OVERLAYS.iterdir()))
def test_the_schemas(name, tmp_path):
    (tmp_path / "all.yaml").write_text(rendered(name))
    said = tool("kubernetes-validate", "--strict", "--quiet", tmp_path / "all.yaml")
    # It exits with 0 on a kind that it does not know, as a misspelled one would be.
    for line in said.splitlines():
        assert re.search(OPERATOR_KINDS, line)


def test_every_selector_selects_something(manifests):
    for pod in manifests.pods.values():
        if selector := pod.workload["spec"].get("selector"):
            assert manifests.selected(selector) == pods_of(manifests, pod.service)
    for service in manifests.all("Service"):
        pods = manifests.selected({"matchLabels": service["spec"]["selector"]})
        assert len({pod.service for pod in pods}) == 1
        for port in service["spec"]["ports"]:
            assert (port["port"], port.get("protocol", "TCP")) in pods[0].sockets
            assert "targetPort" not in port
    [budget] = manifests.all("PodDisruptionBudget")
    assert manifests.selected(budget["spec"]["selector"]) == pods_of(manifests, *SERVICES)
    for policy in manifests.all("NetworkPolicy"):
        assert manifests.selected(policy["spec"]["podSelector"]), policy["metadata"]["name"]


def test_replicas_ports_and_names_follow_the_config(manifests):
    config, dns = manifests.config, manifests.dns()
    for service in SERVICES:
        assert len(pods_of(manifests, service)) == config.instances(service)
    for pod in pods_of(manifests, *SERVICES):
        assert pod.container["args"][:2] == ["serve", pod.service]
        assert pod.container["image"].endswith(f"openbell:{metadata.version('openbell')}")
        assert pod.ports["metrics"] == config.ports.metrics_of(pod.service, pod.index)
        others = pod.sockets - {(pod.ports["metrics"], "TCP")}
        if pod.service in CALLERS:
            host, port = config.address(pod.service, pod.index)
            assert (dns[host], others) == (pod, {(port, "TCP")})
        elif pod.service != "halt-monitor":
            assert others == client_sockets(config, pod.service)
            assert "claim" in pod.mounts["/var/lib/openbell"]
    assert all("claim" in p.mounts["/var/lib/openbell"] for p in pods_of(manifests, "matching"))
    assert config.listen == "0.0.0.0"


def test_the_console_finds_the_exchange_and_holds_no_password(manifests, made):
    config, dns, console = manifests.config, manifests.dns(), manifests.pods["console"]
    assert console.ports == {"console": config.ports.console}
    assert dns[config.hosts.market_data].service == "market-data"
    for index in range(config.gateways):
        assert dns[config.hosts.gateway.format(index)].name == f"gateway-{index}"
    for probe in ("readinessProbe", "livenessProbe"):
        assert (console.container[probe]["httpGet"].get("scheme") == "HTTPS") == bool(config.tls)
    assert set(made[0]["console"]) == ({"tls.crt", "tls.key"} if config.tls else set())


def test_each_gateway_has_a_load_balancer_of_its_own():
    manifests = Manifests("production")
    reached = [
        [pod.name for pod in manifests.selected({"matchLabels": service["spec"]["selector"]})]
        for service in manifests.all("Service")
        if service["spec"].get("type") == "LoadBalancer"
    ]
    assert reached == [[pod.name] for pod in pods_of(manifests, "gateway", "market-data")]


def test_liveness_waits_for_a_long_recovery(manifests):
    paths = {"startupProbe": "/readyz", "readinessProbe": "/readyz", "livenessProbe": "/healthz"}
    for pod in pods_of(manifests, *SERVICES):
        for probe, path in paths.items():
            assert pod.container[probe]["httpGet"] == {"path": path, "port": "metrics"}
        startup = pod.container["startupProbe"]
        assert startup["periodSeconds"] * startup["failureThreshold"] >= 3600


def test_every_pod_is_restricted_and_bounded(manifests):
    [namespace] = manifests.all("Namespace")
    assert namespace["metadata"]["labels"]["pod-security.kubernetes.io/enforce"] == "restricted"
    for pod in manifests.pods.values():
        assert pod.spec["securityContext"]["runAsNonRoot"]
        assert pod.spec["securityContext"]["seccompProfile"] == {"type": "RuntimeDefault"}
        assert pod.container["securityContext"] == {
            "allowPrivilegeEscalation": False,
            "readOnlyRootFilesystem": True,
            "capabilities": {"drop": ["ALL"]},
        }
        assert not {"hostNetwork", "hostPID", "hostIPC"} & set(pod.spec)
        for first in pod.spec.get("initContainers", []):
            for key in ("image", "resources", "securityContext", "volumeMounts"):
                assert first[key] == pod.container[key]
        for volume in pod.volumes.values():
            assert set(volume) <= {"name", "claim", "configMap", "secret", "emptyDir"}
        assert set(pod.container["resources"]["requests"]) == {"cpu", "memory"}
        assert "memory" in pod.container["resources"]["limits"]


def test_the_policies_allow_the_links_of_the_design_and_no_others(manifests):
    config = manifests.config
    wanted = {
        (caller, service, getattr(config.ports, service), "TCP")
        for service, callers in CALLERS.items()
        for caller in callers
    }
    for service in ("gateway", "market-data"):
        wanted |= {("load", service, *each) for each in client_sockets(config, service)}
    wanted |= {("console", "gateway", config.ports.orders, "TCP")}
    wanted |= {(each, "market-data", config.ports.feed, "TCP") for each in ("console", "gateway")}
    if "redis" in manifests.pods:
        wanted |= {(service, "redis", 6379, "TCP") for service in USE_REDIS}
        wanted |= {("grafana", "prometheus", 9090, "TCP")}
        wanted |= {("prometheus", "alertmanager", 9093, "TCP")}
        scraped = pods_of(manifests, "load", *SERVICES)
        wanted |= {("prometheus", pod.service, pod.ports["metrics"], "TCP") for pod in scraped}
    assert wanted == {
        (caller.service, called.service, *socket)
        for caller, called in permutations(manifests.pods.values(), 2)
        for socket in called.sockets
        if manifests.allows("Egress", caller, called, *socket)
        and manifests.allows("Ingress", called, caller, *socket)
    }


def test_only_the_users_of_redis_may_call_out_of_the_cluster():
    manifests = Manifests("production")
    calls = {
        (pod.service, port["port"])
        for policy in manifests.all("NetworkPolicy")
        for rule in policy["spec"].get("egress", [])
        if "to" not in rule or any("ipBlock" in peer for peer in rule["to"])
        for port in rule["ports"]
        for pod in manifests.selected(policy["spec"]["podSelector"])
    }
    assert calls == {(service, 6379) for service in USE_REDIS}
    assert ":6379/" in manifests.config.redis_url


def test_what_is_mounted_exists_and_holds_only_the_pods_own_key(manifests, made):
    assert manifests.all("Secret") == []
    secrets, _ = made
    for pod in manifests.pods.values():
        for volume in pod.volumes.values():
            if source := volume.get("configMap"):
                keys = manifests.config_maps[source["name"]]
                assert all(item["key"] in keys for item in source.get("items", []))
            elif source := volume.get("secret"):
                assert source["secretName"] in secrets
        for variable in pod.container.get("env", []):
            if source := variable.get("valueFrom", {}).get("secretKeyRef"):
                assert secrets[source["name"]][source["key"]]
    for pod in pods_of(manifests, *SERVICES):
        files = secrets[pod.mounts[manifests.config.secrets]["secret"]["secretName"]]
        assert {name for name in files if name.endswith(".key")} - {"tls.key"} == {
            f"{pod.service}.key"
        }
        assert ("redis-password" in files) == (pod.service in USE_REDIS)
        assert ("password-hashes.json" in files) == (pod.service in ("gateway", "market-data"))
    endpoints, dns = yaml.safe_load(secrets["clients"]["endpoints.json"]), manifests.dns()
    assert dns[endpoints["feed"].partition(":")[0]].service == "market-data"
    for account in endpoints["accounts"]:
        index = manifests.config.gateway_of(manifests.config.logins()[account["user"]])
        host = account.get("ouch", endpoints["ouch"]).partition(":")[0]
        assert dns[host].name == f"gateway-{index}"


@pytest.mark.parametrize("overlay", ["production"], indirect=True)
def test_secrets_are_kept_and_the_certificate_names_each_outside_host(overlay, made):
    first, folder = made
    assert make_secrets(overlay, folder, *OUTSIDE) == first
    names = subprocess.check_output(
        ["openssl", "x509", "-noout", "-text"], input=first["gateway"]["tls.crt"]
    )
    assert b"DNS:gw0.example.com, DNS:gw1.example.com, DNS:feed.example.com" in names
    outside = yaml.safe_load((folder / "private" / "endpoints.json").read_text())
    assert outside["itch"] == "feed.example.com:9003"
    assert outside["accounts"][0]["fix"] == "gw1.example.com:9002"
    assert "private/" in (ROOT / "k8s" / ".gitignore").read_text().split()


def test_the_dev_prometheus_scrapes_every_pod():
    manifests = Manifests("dev")
    volume = manifests.pods["prometheus"].mounts["/etc/prometheus/config"]
    text = manifests.config_maps[volume["configMap"]["name"]]["prometheus.yaml"]
    [job], dns = yaml.safe_load(text)["scrape_configs"], manifests.dns()
    found = {}
    for group in job["static_configs"]:
        for host, port in (target.split(":") for target in group["targets"]):
            found[dns[host].name] = (group["labels"]["service"], int(port))
    [load] = job["dns_sd_configs"]
    found[dns[load["names"][0]].name] = (job["relabel_configs"][0]["replacement"], load["port"])
    pods = pods_of(manifests, "load", *SERVICES)
    assert found == {pod.name: (pod.service, pod.ports["metrics"]) for pod in pods}
    assert f"--metrics=0.0.0.0:{load['port']}" in manifests.pods["load"].container["args"]
    assert job["job_name"] == "openbell"


def test_the_pod_monitor_gives_the_labels_that_the_queries_use():
    manifests = Manifests("production")
    [monitor] = manifests.all("PodMonitor")
    pods = manifests.selected(monitor["spec"]["selector"])
    assert {pod.labels[NAME] for pod in pods} == {"load", *SERVICES}
    [endpoint] = monitor["spec"]["podMetricsEndpoints"]
    assert all(endpoint["port"] in pod.ports for pod in pods)
    rules = {rule["targetLabel"]: rule for rule in endpoint["relabelings"]}
    assert rules["job"]["replacement"] == "openbell"
    source = "__meta_kubernetes_pod_label_" + re.sub(r"\W", "_", NAME)
    assert rules["service"]["sourceLabels"] == [source]


def test_the_open_orders_fit_the_memory_limits_and_the_shards_agree_on_the_date(manifests):
    config = manifests.config
    assert config.rules.max_open_orders * len(config.logins()) * 3 * config.shards <= 1_500_000
    assert config.rules.max_daily_ids * config.shards <= 10_000_000
    assert config.shards == 1 or config.clock.wall or config.clock.date


def test_links_call_addresses_that_outlast_their_pods(manifests):
    config = manifests.config
    headless = {s["metadata"]["name"]: s["spec"].get("clusterIP") for s in manifests.all("Service")}
    for pod in pods_of(manifests, *CALLERS):
        assert headless[config.address(pod.service, pod.index)[0]] is None
