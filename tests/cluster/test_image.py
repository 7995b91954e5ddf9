"""The image that deploy/Dockerfile gives."""

import pytest

from tests.cluster.images import base, image
from tests.cluster.page import OperationsPage
from tests.cluster.programs import docker

pytestmark = pytest.mark.usefixtures("engine")


def inside(*arguments, entrypoint=None):
    options = ["--rm", "--network=none", "--read-only", "--tmpfs=/tmp", "--cap-drop=ALL"]
    options += [f"--entrypoint={entrypoint}"] if entrypoint else []
    return docker("run", *options, image("openbell"), *arguments)


def test_it_is_compiled_and_not_root():
    assert "compiled core" in inside("--version")
    assert inside("-u", entrypoint="id") == "10001"


def test_it_plays_a_scenario_in_five_processes():
    assert "expects held" in inside("play", "collar-filing-example", "--live")


def test_it_has_the_dashboards_that_the_package_links_to():
    found = inside("/opt/openbell", "-name", "market.json", "-type", "f", entrypoint="find")
    assert found.endswith("/launcher/monitoring/dashboards/market.json")


def layers(tag):
    """Not its id, which changes when `docker compose build` adds its labels."""
    return docker("image", "inspect", "--format={{.RootFS.Layers}}", tag)


@pytest.mark.long
def test_the_page_builds_the_same_one(tmp_path):
    tag = f"{image('openbell')}:page"
    with OperationsPage(tmp_path) as page:
        page.changes["-t openbell:0.1.0"] = f"--build-arg BASE={base()} -t {tag}"
        page.changes["^kind load .*"] = "true"  # Our own cluster's nodes load it as kind does.
        page.follow("The image")
    try:
        assert layers(tag) == layers(image("openbell"))
    finally:
        docker("rmi", tag)
