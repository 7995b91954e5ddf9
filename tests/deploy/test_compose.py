"""The Dockerfile and the Compose file, as far as they can be checked with no container runtime."""

import re
import shutil
import tomllib
from importlib import metadata

import pytest
import yaml

from openbell.infra.config.load import read_settings, to_config
from openbell.infra.config.network import CLIENT_PORTS, SERVICES
from tests.deploy.manifests import OVERLAYS, Manifests, tool
from tests.support.docs import ROOT

DEPLOY = ROOT / "deploy"
DOCKERFILE = (DEPLOY / "Dockerfile").read_text()
# With each variable at its default.
COMPOSE = yaml.safe_load(re.sub(r"\${\w+:-(.*?)}", r"\1", (DEPLOY / "compose.yaml").read_text()))
CONTAINERS = COMPOSE["services"]
CONFIG = to_config(read_settings(DEPLOY / "compose" / "exchange.yaml"))


def mounts(name):
    return {each.split(":")[1]: each.split(":")[0] for each in CONTAINERS[name].get("volumes", [])}


def test_hadolint():
    assert tool("hadolint", DEPLOY / "Dockerfile") == ""


def test_what_the_dockerfile_copies_exists_and_is_not_ignored():
    copies = re.findall(r"^COPY (?!--from)(.+) \S+$", DOCKERFILE, re.MULTILINE)
    sources = " ".join(copies).split()
    allowed = re.findall(r"^!(.+)", (ROOT / ".dockerignore").read_text(), re.MULTILINE)
    assert "services" in sources
    for source in sources:
        assert (ROOT / source).exists()
        assert any(f"{each}/".startswith(f"{source}/") for each in allowed), source


def test_the_folder_in_which_the_image_looks_for_compiled_code_is_compiled():
    [folder] = re.findall(r"site-packages/openbell/(\S+)/\*\.so", DOCKERFILE)
    table = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["openbell"]["compiled"]
    assert any(f"{folder}/*.py" in patterns for patterns in table.values())


def test_the_schema():
    tool("check-jsonschema", "--builtin-schema", "vendor.compose-spec", DEPLOY / "compose.yaml")


def test_the_client_ports_are_published_and_only_on_loopback():
    published = set()
    for container in CONTAINERS.values():
        for entry in container.get("ports", []):
            host, outside, inside = entry.removesuffix("/udp").split(":")
            assert (host, outside) == ("127.0.0.1", inside)
            ends = [int(port) for port in inside.split("-")]
            published |= set(range(ends[0], ends[-1] + 1))
    ours = {getattr(CONFIG.ports, name) for name in [*CLIENT_PORTS, "console"]}
    assert published == {3000, 9090, 9093, *ours}


def test_what_is_mounted_exists():
    for name in CONTAINERS:
        for source in mounts(name).values():
            assert source in COMPOSE["volumes"] or (DEPLOY / source).exists()


def test_the_services_agree_with_their_config():
    [job] = yaml.safe_load((DEPLOY / "compose" / "prometheus.yaml").read_text())["scrape_configs"]
    targets = {group["labels"]["service"]: group["targets"] for group in job["static_configs"]}
    for name in SERVICES:
        container, port = CONTAINERS[name], CONFIG.ports.metrics[name]
        verb, service, config = container["command"]
        assert (verb, service) == ("serve", name)
        assert container["image"] == f"openbell:{metadata.version('openbell')}"
        assert mounts(name)[config.removeprefix("--config=")] == "./compose/exchange.yaml"
        assert mounts(name)[CONFIG.secrets] == mounts("secrets")[CONFIG.secrets]
        assert container["environment"]["READY_URL"] == f"http://127.0.0.1:{port}/readyz"
        assert targets[name] == [f"{name}:{port}"]
    assert (CONFIG.hosts.risk, CONFIG.hosts.matching) == ("risk", "matching")
    assert (CONFIG.hosts.gateway, CONFIG.hosts.market_data) == ("gateway", "market-data")
    for name in ("gateway", "matching", "market-data"):
        assert mounts(name)["/var/lib/openbell"] == name


def test_the_load_and_the_other_images_are_those_of_the_dev_overlay():
    pods = Manifests("dev").pods
    assert CONTAINERS["load"]["command"] == pods["load"].container["args"]
    for name in ("load", "redis", "prometheus", "alertmanager", "grafana"):
        assert CONTAINERS[name]["image"] == pods[name].container["image"]


@pytest.mark.parametrize("file", [DEPLOY / "compose/prometheus.yaml", OVERLAYS / "dev/scrape.yaml"])
def test_promtool_accepts_the_scrape_config(file):
    if not (promtool := shutil.which("promtool")):
        pytest.skip("needs promtool")
    tool(promtool, "check", "config", file)
