"""Limit Up-Limit Down pauses, circuit breakers, stops and broken trades in the report."""

import csv
import io
import json
import shutil
from pathlib import Path

import pytest

from openbell.matching.history.daily import BreakerTrip, DaySummary
from openbell.matching.history.summaries import _joined, stored_days
from openbell.matching.history.summariser import summarise
from openbell.tools.analysis.report.formats import as_csv, as_json, as_table
from openbell.tools.analysis.report.month import pick_month
from openbell.tools.analysis.report.page import as_html
from openbell.tools.scenarios.run import play
from openbell.tools.scenarios.script import read_script, shipped

GUARD_PAUSE = """\
symbols: {WXYZ: {prior_close: 100.00}}
rules: {circuit_breakers: {enabled: true}}
steps:
  - buy: {id: b1, size: 100, price: 100.00}
  - buy: {id: b2, size: 100, price: 96.00}
  - sell: {id: s1, size: 200, price: 96.00}
  - buy: {id: b3, size: 300, price: 99.00}
  - sell: {id: s2, size: 100, price: 99.00}
  - sell: {id: s3, size: 200, price: 99.00}
"""


def month_of(path):
    return pick_month(summarise(play(read_script(path), live=False)))


def report_of(name):
    return json.loads(as_json(month_of(shipped()[name])))


@pytest.fixture
def after_guard_pause(tmp_path):
    def run(*steps):
        path = tmp_path / "s.yaml"
        path.write_text(GUARD_PAUSE + "".join(f"  - {step}\n" for step in steps))
        return json.loads(as_json(month_of(path)))

    return run


def test_a_luld_pause_is_listed_apart_from_the_guards():
    month = month_of(shipped()["luld-price-beyond-the-collar"])
    report = json.loads(as_json(month))
    assert (report["pauses"], report["total"]["pauses"]) == ([], 0)
    row = {
        "date": "2010-08-02",
        "time": "10:00:15",
        "symbol": "WXYZ",
        "direction": "up",
        "reference_price": "100.00",
        "band": "105.00",
        "extensions": 1,
        "ended_by": "halt_cross",
        "reopened_at": "10:10:15",
        "reopening_price": "110.26",
        "reopening_size": 100,
    }
    assert report["luld_pauses"] == [row]
    last = list(csv.DictReader(io.StringIO(as_csv(month))))[-1]
    assert last.items() >= {"section": "luld_pauses", **{k: str(v) for k, v in row.items()}}.items()
    for text in as_table(month), as_html(month):
        assert "made 1 pause, in 1 security, with 1 extended" in text
        assert "Limit Up-Limit Down pauses" in text and "110.26" in text


@pytest.mark.parametrize(
    ("name", "ending"),
    [
        ("luld-pause-into-the-close", "closing_cross"),
        ("luld-pause-then-halt", "regulatory_halt"),
        ("breaker-replaces-luld-pause", "circuit_breaker"),
        ("luld-indicator-each-second", "not_yet"),
    ],
)
def test_how_a_luld_pause_ended(name, ending):
    assert [pause["ended_by"] for pause in report_of(name)["luld_pauses"]] == [ending]


def test_a_circuit_breaker_is_one_row_for_all_symbols():
    [trip] = report_of("breaker-pauses-every-symbol")["circuit_breakers"]
    assert trip == {
        "date": "2010-08-02",
        "time": "10:00:00",
        "level": 1,
        "index": "4650.00",
        "prior_close": "5000.00",
        "move_percent": "-7.00",
        "symbols": 3,
        "extended": 0,
    }
    assert report_of("breaker-reopening-extends")["circuit_breakers"][0]["extended"] == 1


def test_the_shards_reports_of_a_breaker_are_added_up():
    first = DaySummary("2026-01-05", breakers=[BreakerTrip(7, 1, 93, 100, 3, 1)])
    second = DaySummary("2026-01-05", breakers=[BreakerTrip(5, 1, 93, 100, 2, 2)])
    assert _joined([first, second]).breakers == [BreakerTrip(5, 1, 93, 100, 5, 3)]


def test_a_circuit_breaker_overrides_the_guard(after_guard_pause):
    report = after_guard_pause("index: 4650", "clock: 10:15:00")
    [pause] = report["pauses"]
    assert (pause["ended_by"], pause["reopened_at"]) == ("circuit_breaker", "10:15:00")
    assert report["total"]["median_came_back_percent"] is None


@pytest.mark.parametrize(
    ("broken", "price", "size", "came_back"),
    [
        (["s1"], "99.00", 300, "75.00"),
        (["s2"], "99.00", 200, "75.00"),
        (["s2", "s3"], None, 0, None),
    ],
)
def test_a_broken_trade_leaves_the_reopening(after_guard_pause, broken, price, size, came_back):
    report = after_guard_pause("clock: 10:01:00", *(f"break: {id}" for id in broken))
    [pause] = report["pauses"]
    assert (pause["reopening_price"], pause["reopening_size"]) == (price, size)
    assert report["total"]["median_came_back_percent"] == came_back


def test_a_stop_that_meets_its_collar_is_counted():
    total = report_of("stop-is-collared")["total"]
    assert (total["collar_buys"], total["collar_sells"], total["collar_shares"]) == (0, 1, 100)


def test_a_summary_from_before_these_pauses_opens(tmp_path):
    stored = Path(__file__).parents[3] / "fixtures/format-2/data/journal"
    [day, *_] = stored_days(shutil.copytree(stored, tmp_path / "journal"))
    assert (day.date, day.luld_pauses, day.breakers) == ("2010-08-02", [], [])
