"""The docs' examples run, and their links and source paths lead somewhere."""

import re
from pathlib import Path

import pytest

from openbell.infra.config.load import read_settings, to_config
from tests.support.docs import PAGES, ROOT, blocks

IN_PROCESS = [block for block in blocks("python") if "Exchange(" in block]
# Code, or anything under a folder of the repository. Other paths are of a data folder, and git
# ignores an overlay's private/.
SOURCE_PATH = re.compile(
    r"(?!.*/private/)(.*\.(py|proto)"
    r"|(services|tests|proto|deploy|k8s|docs|build_tools|tools|infra|domain|protocols|sdk)/.*"
    r"|(matching|risk|halt_monitor|market_data)/.*)"
)
WRITTEN_BY_THE_READER = {"services/openbell/matching/rules/protections/daily_limit.py"}


def prose(page):
    return re.sub(r"^ *```.*?^ *```", "", page.read_text(), flags=re.MULTILINE | re.DOTALL)


def anchors(page):
    """Those of its headings, as GitHub makes them. `make docs` checks them as MkDocs does."""
    headings = re.findall(r"^#+ (.+)$", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings}


@pytest.mark.parametrize("code", IN_PROCESS, ids=range(len(IN_PROCESS)))
def test_an_example_that_needs_no_running_exchange(code):
    assert "assert " in code
    exec(code, {})


def test_the_documented_defaults_are_the_defaults(tmp_path):
    [text] = blocks("yaml", ROOT / "docs" / "reference" / "configuration.md")
    (tmp_path / "c.yaml").write_text(text)
    shown, default = to_config(read_settings(tmp_path / "c.yaml")), to_config({})
    examples = {"firms": True, "accounts": True, "clock": {"date"}}
    assert shown.model_dump(exclude=examples) == default.model_dump(exclude=examples)
    assert shown.logins() == default.logins()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page: Path):
    broken = []
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page)):
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(f"{path}#{anchor}")
    assert broken == []


def test_the_documented_scenario_holds(cli, tmp_path):
    [text] = blocks("yaml", ROOT / "docs" / "how-to" / "scenarios.md")
    (tmp_path / "s.yaml").write_text(text)
    status, out, _ = cli("play", tmp_path / "s.yaml")
    assert status == 0
    assert "Everything that the scenario expects held" in out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_source_paths_that_a_page_names_exist(page: Path):
    """A path starts at the repository's root or at the package."""
    named = set(re.findall(r"`([\w*.-]+/[\w*./-]*)`", prose(page))) - WRITTEN_BY_THE_READER
    missing = [
        path
        for path in filter(SOURCE_PATH.fullmatch, named)
        if not any(any(base.glob(path.rstrip("/"))) for base in (ROOT, ROOT / "services/openbell"))
    ]
    assert missing == []
