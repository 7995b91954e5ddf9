"""The contributing guide's example rule works, from exactly the edits that the guide shows."""

import os
import re
import shutil
import subprocess
import sys

import pytest

from tests.support.docs import ROOT, blocks

GUIDE = ROOT / "CONTRIBUTING.md"

OVER_A_SNAPSHOT_AND_A_NIGHT = """
from openbell.domain.commands import ListSymbol, NewOrder, SetRules
from openbell.domain.orders import OrderTerms
from openbell.domain.rules import RuleSettings
from openbell.domain.terms import Side
from openbell.domain.times import DAY, HOUR
from openbell.matching.engine import MatchingEngine
from openbell.matching.persistence import snapshot

def order(id, side, price):
    return NewOrder("A", "AAAA", id, "WXYZ", side, 100, price, OrderTerms())

for bps in (1000, 0):
    engine = MatchingEngine()
    setup = [SetRules(RuleSettings(daily_limit_bps=bps).dump()), ListSymbol("WXYZ", 100_000, False)]
    engine.apply(10 * HOUR, [*setup, order("a", Side.BUY, 100_000), order("b", Side.SELL, 100_000)])
    engine, _ = snapshot.load(snapshot.save(engine, {}))
    for time in (11 * HOUR, DAY + 11 * HOUR):
        print(type(engine.apply(time, [order("c", Side.BUY, 50_000)])[-1]).__name__)
"""


def edits():
    """Each step's file, and the language and text of each of its blocks."""
    for step in re.split(r"^\*\*\d\. ", GUIDE.read_text(), flags=re.MULTILINE)[1:]:
        path = re.search(r"`services/(\S+\.py)`", step)[1]
        for language, text in re.findall(r"^```(diff|python)\n(.*?)^```", step, re.M | re.S):
            yield path, language, text


@pytest.fixture(scope="module")
def python_with_the_rule(tmp_path_factory):
    copy = tmp_path_factory.mktemp("source")
    shutil.copytree(ROOT / "services" / "openbell", copy / "openbell")
    for name, language, text in edits():
        path, lines = copy / name, text.splitlines(keepends=True)
        if language == "python":
            assert not path.exists()
            path.write_text(text)
        else:
            before = "".join(line[1:] for line in lines if line[0] == " ")
            assert path.read_text().count(before) == 1
            path.write_text(path.read_text().replace(before, "".join(line[1:] for line in lines)))

    def run(*arguments):
        environment = os.environ | {"PYTHONPATH": str(copy)}
        command = [sys.executable, *arguments]
        done = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stdout + done.stderr
        return " ".join(done.stdout.split())

    return run


def test_it_takes_three_source_files():
    assert len({path for path, _, _ in edits()}) == 3


def test_its_scenario_holds(python_with_the_rule, tmp_path):
    [scenario] = blocks("yaml", GUIDE)
    (tmp_path / "limit.yaml").write_text(scenario)
    out = python_with_the_rule("-m", "openbell", "play", tmp_path / "limit.yaml")
    assert "$89.99 is too far from today's first trade, at $100.00" in out
    assert "Everything that the scenario expects held" in out


def test_its_state_outlasts_a_snapshot_but_not_the_night_and_it_can_be_off(python_with_the_rule):
    out = python_with_the_rule("-c", OVER_A_SNAPSHOT_AND_A_NIGHT)
    assert out.split() == ["RequestRejected", "OrderAccepted", "OrderAccepted", "OrderAccepted"]
