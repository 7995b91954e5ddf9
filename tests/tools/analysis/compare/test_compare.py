"""`openbell compare` on flows small enough to work out on paper."""

import csv
import io
import json
import re

import pytest

from openbell.domain.times import SECOND
from openbell.tools.analysis.compare.price_path import MAX_SPANS, PricePath
from tests.support.scenario_sample import sample
from tests.tools.replay.itch_files import add, executed

# The spread is 2 on 100 for 10 seconds, and then a market order sweeps the bids.
SWEEP = """
symbols: {WXYZ: {prior_close: 100.00}}
steps:
  - sell: {id: s1, size: 100, price: 101.00}
  - buy: {id: b1, size: 100, price: 99.00}
  - buy: {id: b2, size: 200, price: 95.04}
  - buy: {id: b3, size: 300, price: 79.20}
  - buy: {id: b4, size: 100, price: 1.00}
  - clock: 10:00:10
  - sell: {id: s2, size: 600}
  - clock: 10:00:15
"""
LOBSTER = """36000,1,1,100,1000000,1
36000,1,2,100,900000,1
36000,1,3,100,890000,1
36001,4,1,100,1000000,1
36002,4,2,100,900000,1
36003,4,3,100,890000,1
"""
ITCH = [
    *(add("10:00", ref, "B", 100, price) for ref, price in enumerate(["100", "90", "89"], 1)),
    *(executed(f"10:00:0{ref}", ref, 100) for ref in (1, 2, 3)),
]


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "sweep.yaml").write_text(SWEEP)
    (tmp_path / "WXYZ_message.csv").write_text(LOBSTER)
    (tmp_path / "day.itch").write_bytes(b"".join(ITCH))


@pytest.fixture
def columns(cli):
    def run(*arguments):
        status, out, err = cli("compare", *arguments, "--json")
        assert (status, err) == (0, "")
        runs = json.loads(out)["runs"]
        return {name: [run[name] for run in runs] for name in runs[0]}

    return run


def test_every_figure(columns):
    assert columns("sweep.yaml") == {
        "flow": ["sweep"] * 4,
        "rules": ["none", "collar", "guard", "both"],
        "trades": [3, 2, 2, 2],
        "volume": [600, 300, 300, 300],
        "largest_move_percent": ["20.00", "4.00", "4.00", "4.00"],
        "jumps": [2, 1, 1, 1],
        "far_shares": [300, 0, 0, 0],
        "median_spread_bps": ["200.00"] * 4,
        "widest_spread_bps": ["19607.80", "2419.50", "200.00", "200.00"],
        "pauses": [0, 0, 1, 1],
        "paused_seconds": ["0.00", "0.00", "5.00", "5.00"],
        "collared_shares": [0, 300, 0, 0],
        "rejected_orders": [0] * 4,
    }


# An offer comes to rest at the lower band of 95.00, and a market order then holds up the reopening.
LIMIT_DOWN = """
as_of: 2026-12-01
symbols: {WXYZ: {prior_close: 100.00, tier: 1}}
steps:
  - buy: {id: b1, size: 100, price: 100.00}
  - buy: {id: b2, size: 200, price: 94.00}
  - sell: {id: s1, size: 300, price: 94.00, tif: ioc}
  - sell: {id: s2, size: 100, price: 94.50}
  - clock: 10:00:05
  - cancel: s2
  - sell: {id: s3, size: 100, price: 94.50}
  - clock: 10:00:30
  - sell: {id: s4, size: 900}
  - clock: 10:06:00
"""


def test_the_figures_about_bands(columns, cli, tmp_path):
    (tmp_path / "down.yaml").write_text(LIMIT_DOWN)
    found = columns("down.yaml", "--rules", "none,guard,bands,today")
    assert found["volume"] == [300, 300, 100, 100]
    assert found["banded_shares"] == [0, 0, 200, 200]
    assert found["limit_states"] == [0, 0, 2, 2]
    assert found["limit_state_seconds"] == ["0.00", "0.00", "20.00", "20.00"]
    assert found["pauses"] == [0, 1, 1, 1]
    assert found["paused_seconds"] == ["0.00", "60.00", "340.00", "340.00"]
    assert found["extensions"] == [0, 0, 1, 1]
    for format, label in [("table", "Limit states"), ("html", "Limit states"), ("csv", "limit_st")]:
        assert label in cli("compare", "down.yaml", "--rules=guard,bands", "--format", format)[1]
        assert label not in cli("compare", "down.yaml", "--format", format)[1]


def test_a_breaker_counts_as_a_pause_of_each_symbol(columns):
    found = columns("--profile=today", "--seconds=3", "--rules=bands,today")
    assert (found["pauses"], found["extensions"]) == ([1, 1 + 8], [1, 1])
    assert found["paused_seconds"][0] == "600.00"


def test_a_broken_trade_leaves_the_volume(columns, tmp_path):
    (tmp_path / "broken.yaml").write_text(SWEEP + "  - break: b3\n")
    found = columns("broken.yaml", "--rules", "none,collar")
    assert (found["trades"], found["volume"], found["far_shares"]) == ([2, 2], [300, 300], [0, 0])


def test_the_wait_after_a_halt_is_no_pause(columns, tmp_path):
    steps = "steps: [halt: WXYZ, resume: WXYZ, clock: 10:06:00]"
    (tmp_path / "halt.yaml").write_text(SWEEP.partition("steps:")[0] + steps)
    found = columns("halt.yaml", "--rules", "none,guard")
    assert (found["pauses"], found["paused_seconds"]) == ([0, 0], ["0.00", "0.00"])


def test_dates_and_config_files(columns, tmp_path):
    (tmp_path / "wide.yaml").write_text("rules: {volatility_guard: {tiers: [{percent: 50}]}}")
    found = columns(
        "sweep.yaml", "--rules", "2009-01-05,2010-05-06,2010-08-02", "--rules=wide.yaml"
    )
    assert found["collared_shares"] == [0, 300, 0, 300]
    assert found["pauses"] == [0, 0, 1, 0]
    assert columns("rules-by-date", "--rules", "default,2009-07-01")["rejected_orders"] == [2, 0]


@pytest.mark.parametrize("file", ["WXYZ_message.csv", "day.itch"])
def test_a_recording(columns, cli, file):
    found = columns(file, "--rules", "none,guard")
    assert (found["volume"], found["pauses"]) == ([300, 200], [0, 1])
    assert found["largest_move_percent"] == ["11.00", "10.00"]
    for format in ("table", "csv", "json", "html"):
        _, out, _ = cli("compare", file, "--format", format)
        assert "Recorded flow does not react to the rules" in out


@pytest.mark.parametrize(
    "flow",
    [
        *sample(),
        "WXYZ_message.csv",
        "day.itch",
        "--profile flash-crash --seconds 10",
        "--profile all-rules --seconds 10",
        "--profile today --seconds 3",
    ],
)
def test_a_rule_set_does_not_differ_from_itself(cli, flow):
    status, out, _ = cli("compare", *flow.split(), "--rules", "default,default")
    assert status == 0
    assert "No difference" in out


def test_a_difference_is_named(cli):
    _, out, _ = cli("compare", "sweep.yaml", "--rules", "guard,none,both")
    assert "Different from guard: none. The same: both." in out


def test_the_seed_picks_the_flow(columns):
    one, again, two = (
        columns("--profile=steady", "--seconds=3", "--rules=none,both", "--seed", seed)["volume"]
        for seed in (1, 1, 2)
    )
    assert one == again != two


def test_names_stay_text(cli, tmp_path):
    (tmp_path / "=1+<script>").write_text("as_of: 2009-01-05")
    arguments = ["compare", "sweep.yaml", "--rules", "=1+<script>,both"]
    rows = list(csv.DictReader(io.StringIO(cli(*arguments, "--format", "csv")[1])))
    assert [row["rules"] for row in rows] == ["'=1+<script>", "both"]
    assert cli(*arguments, "--out", "page.html") == (0, "", "")
    page = (tmp_path / "page.html").read_text()
    assert "<script" not in page
    assert "=1+&lt;script&gt;" in page
    assert len(set(re.findall(r'<polyline[^>]* points="([^"]+)"', page))) == 2


@pytest.mark.parametrize("suffix", ["txt", "csv", "json", "html"])
def test_a_file_may_have_any_name(cli, tmp_path, suffix):
    name = "caf\udce9\x1b[2J.yaml"  # In Latin-1, and with a terminal's escape.
    (tmp_path / name).write_text(SWEEP)
    assert cli("compare", name, "--out", f"out.{suffix}") == (0, "", "")
    assert "caf\\udce9" in (tmp_path / f"out.{suffix}").read_text()
    assert "\x1b" not in cli("compare", name)[1]


def test_a_recorded_symbol_is_no_formula_among_the_trades(cli, tmp_path):
    messages = [add("10:00", 1, "B", 100, "100", "=1+1"), executed("10:00:01", 1, 100)]
    (tmp_path / "day.itch").write_bytes(b"".join(messages))
    assert cli("replay", "day.itch", "--trades", "out.csv")[0] == 0
    assert ",'=1+1," in (tmp_path / "out.csv").read_text()


def test_a_long_path_is_bounded_and_keeps_its_spike():
    path = PricePath(0, 1000)
    for second in range(1, 20_000):
        path.add(second * SECOND, 1 if second == 777 else 1000 + second % 7)
    assert len(path.prints()) <= 4 * MAX_SPANS
    assert path.furthest() == 999
    assert path.prints() == sorted(path.prints())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "give one flow"),
        ("sweep.yaml --study", "give one flow"),
        ("nothing.csv", "neither a file nor a shipped scenario"),
        ("no/such.csv", "no/such.csv"),
        ("./", "not a plain file"),
        ("sweep.yaml --rules both", "2 to 8 rule sets"),
        ("sweep.yaml --rules none,gaurd", "'gaurd' is not a file, a date or one of"),
        ("sweep.yaml --rules none," + "x" * 300, "is not a file, a date or one of"),
        ("sweep.yaml --rules none,2010-13-01", "--rules: "),
        ("sweep.yaml --rules none,sweep.yaml", "sweep.yaml:3: steps: unknown key"),
        ("sweep.yaml --seed 2", "--seed goes only with --profile"),
        ("sweep.yaml --symbol WXYZ", "are for recordings"),
        ("day.itch --out day.itch --json", "would overwrite"),
        ("--profile calm", "'calm' is not one of"),
        ("--study --market-shares 0.5", "'0.5' is not a whole percentage"),
    ],
)
def test_a_mistake_gets_one_line(cli, arguments, message):
    status, out, err = cli("compare", *arguments.split())
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err
