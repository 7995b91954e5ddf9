"""The report's figures against a count made from the script, with none of the report's code."""

import csv
import io
import json
import re
from dataclasses import asdict
from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from html.parser import HTMLParser
from statistics import median

import pytest

from openbell.infra.storage.journal import Journal
from openbell.matching.history.daily import (
    BreakerTrip,
    CollarCount,
    DaySummary,
    GuardPause,
    LuldPause,
    TierSummary,
)
from openbell.matching.history.summariser import summarise
from openbell.tools.analysis.report.formats import as_csv, as_json
from openbell.tools.analysis.report.month import pick_month
from openbell.tools.analysis.report.page import as_html
from tests.tools.analysis.report.script import CONFIG, SCRIPT, Player, Sweep, Trip

TIERS = [
    ("1.75", "up to $1.75", "15.00"),
    ("25", "over $1.75 up to $25.00", "10.00"),
    ("50", "over $25.00 up to $50.00", "5.00"),
    ("Infinity", "over $50.00", "3.00"),
]
AUGUST = [episode for episode in SCRIPT if episode.when.startswith("2010-08")]
TRIPS = [episode for episode in AUGUST if isinstance(episode, Trip)]
SWEEPS = [episode for episode in AUGUST if isinstance(episode, Sweep)]


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    return Player().play(SCRIPT).write_journal(tmp_path_factory.mktemp("data"))


@pytest.fixture
def report(cli, data):
    def run(*arguments):
        status, out, errors = cli("report", "--data", data, *arguments)
        assert (status, errors) == (0, "")
        return out

    return run


def tier(episode):
    price = Decimal(episode.tripping if isinstance(episode, Trip) else episode.best)
    return next(row for row in TIERS if price <= Decimal(row[0]))


def direction(episode):
    if isinstance(episode, Sweep):
        return "up" if episode.side == "buy" else "down"
    return "up" if Decimal(episode.tripping) > Decimal(episode.triggering) else "down"


def half_hour(episode):
    return episode.when[11:14] + ("00" if episode.when[14:16] < "30" else "30")


def back(trip):
    up = Decimal(trip.reopening) - Decimal(trip.tripping)
    return up if direction(trip) == "down" else 0 - up


def part_back(trip):
    return back(trip) / abs(Decimal(trip.tripping) - Decimal(trip.triggering))


def percent(part):
    return str((part * 100).quantize(Decimal("0.01"), ROUND_HALF_UP))


def price(text):
    return re.sub(r"(\.\d\d)00$", r"\1", f"{Decimal(text):.4f}")


def counted(group, key):
    trips = [trip for trip in TRIPS if key(trip) == group]
    sweeps = [sweep for sweep in SWEEPS if key(sweep) == group]
    backs = [part_back(each) for each in trips if each.size and each.ended_by.endswith("_cross")]
    return {
        "group": group,
        "pauses": len(trips),
        "pauses_up": sum(direction(trip) == "up" for trip in trips),
        "pauses_down": sum(direction(trip) == "down" for trip in trips),
        "median_came_back_percent": percent(median(backs)) if backs else None,
        "collar_cancellations": len(sweeps),
        "collar_buys": sum(sweep.side == "buy" for sweep in sweeps),
        "collar_sells": sum(sweep.side == "sell" for sweep in sweeps),
        "collar_shares": sum(sweep.size - 100 for sweep in sweeps),
    }


def described(trip):
    return {
        "date": trip.when[:10],
        "time": trip.when[11:],
        "symbol": trip.symbol,
        "tier": tier(trip)[1],
        "direction": direction(trip),
        "triggering_price": price(trip.triggering),
        "tripping_price": price(trip.tripping),
        "move_percent": percent(Decimal(trip.tripping) / Decimal(trip.triggering) - 1),
        "threshold_percent": tier(trip)[2],
        "ended_by": trip.ended_by,
        "reopened_at": trip.reopened_at,
        "reopening_price": trip.reopening,
        "reopening_size": trip.size if trip.reopened_at else None,
        "came_back": price(back(trip)) if trip.size else None,
        "came_back_percent": percent(part_back(trip)) if trip.size else None,
    }


HALF_HOURS = [f"{minute // 60:02d}:{minute % 60:02d}" for minute in range(570, 960, 30)]
WEEKDAYS = [str(day) for n in range(1, 32) if (day := date(2010, 8, n)).weekday() < 5]
TOTAL = counted("2010-08", lambda each: each.when[:7])
SECTIONS = {
    "by_security": [
        counted(symbol, lambda each: each.symbol)
        for symbol in ("WXYZ", "ABCD", "MNOP", "PENY", "SPXX", "FREE")
    ],
    "by_tier": [counted(row[1], lambda each: tier(each)[1]) for row in TIERS],
    "by_half_hour": [counted(start, half_hour) for start in HALF_HOURS],
    "by_direction": [counted(way, direction) for way in ("up", "down")],
    "pauses": [described(trip) for trip in TRIPS],
}


def test_the_figures_are_those_counted_from_the_script(report):
    assert json.loads(report("--json")) == {
        "month": "2010-08",
        "trading_days": WEEKDAYS,
        "guarded": ["ABCD", "CALM", "MNOP", "PENY", "SPXX", "WXYZ"],
        "total": TOTAL,
        **SECTIONS,
    }


def test_the_csv_has_the_same_figures(report):
    sections = {"total": [TOTAL | {"trading_days": len(WEEKDAYS)}], **SECTIONS}
    rows = csv.DictReader(io.StringIO(report("--format", "csv")))
    assert [{key: cell for key, cell in row.items() if cell} for row in rows] == [
        {"section": name} | {key: str(cell) for key, cell in row.items() if cell is not None}
        for name in sections
        for row in sections[name]
    ]


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.attributes, self.rows, self.texts = set(), set(), [], []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.attributes |= {name for name, _ in attributes}
        if tag == "tr":
            self.rows.append([])

    def handle_data(self, text):
        self.texts.append(text)
        if self.lasttag in ("td", "th") and text.strip():
            self.rows[-1].append(text)


def test_the_table_and_the_page_show_them(report):
    text, page = report(), Page(report("--format", "html"))
    lines = [re.split(r"  +", line) for line in text.splitlines()]
    assert [line for line in lines if len(line) > 1 and "--" not in line[0]] == page.rows
    assert "tripped 13 times, in 5 of 6 guarded securities" in text
    for row in [
        "WXYZ|3|2|1|33.33%|2|0|2|1,050",
        "2010-08-02|09:30:00|WXYZ|Halt Cross|100.00|96.00|-4.00%|3.00%|99.00|300|75.00%",
        "2010-08-06|14:42:00|ABCD|Halt Cross|10.00|8.99|-10.10%|10.00%|no print|0|-",
        "2010-08-31|14:50:00|ABCD|still paused|10.00|11.50|15.00%|10.00%|-|-|-",
    ]:
        assert row.split("|") in page.rows
    bars = {"WXYZ, sells: 2", "went further, up: 1", "75 to under 100%, down: 1"}
    assert bars | {"100% or more, up: 2"} <= set(page.texts)
    assert "script" not in page.tags
    assert not page.attributes & {"src", "href"}


def test_a_month_holds_only_its_own_days(report):
    july = json.loads(report("--json", "--month", "2010-07"))
    assert july["trading_days"] == ["2010-07-30"]
    assert (july["total"]["pauses"], july["total"]["collar_shares"]) == (1, 800)


@pytest.mark.parametrize("format", ["table", "html"])
@pytest.mark.parametrize("month", ["2010-06", "2010-09"])
def test_an_empty_month_says_so(report, month, format):
    assert f"no trading day in {month}" in report("--month", month, "--format", format)


@pytest.mark.parametrize(
    ("name", "flags", "start"),
    [
        ("r.HTML", [], "<!doctype"),
        ("r.csv", [], "section,"),
        ("r.json", [], "{"),
        ("r", [], "Volatility"),
        ("r.dat", ["--format", "csv"], "section,"),
    ],
)
def test_the_suffix_picks_the_format(report, tmp_path, name, flags, start):
    assert report("--month", "2010-09", "--out", tmp_path / name, *flags) == ""
    assert (tmp_path / name).read_text().startswith(start)


@pytest.mark.parametrize(
    ("flags", "status", "message"),
    [
        (["--month", "2010-13"], 2, "--month: '2010-13' is not a month such as 2010-08"),
        (["--format", "pdf"], 2, "--format: 'pdf' is not one of"),
        (["--format", "csv", "--json"], 2, "--json does not go with --format csv"),
        (["--out", "r.xlsx"], 2, "no format ends in .xlsx"),
        (["--out", "nowhere/r.csv"], 2, "cannot write nowhere/r.csv"),
        (["--out", "kept.csv"], 1, "there is no journal in"),
    ],
)
def test_a_failure_is_one_line(cli, tmp_path, monkeypatch, flags, status, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "kept.csv").write_text("last month's")
    code, out, errors = cli("report", "--data", tmp_path, *flags)
    assert (code, out, errors.count("\n")) == (status, "", 1)
    assert message in errors
    assert [path.read_text() for path in tmp_path.iterdir()] == ["last month's"]


def test_an_empty_journal_that_its_writer_still_holds(cli, tmp_path):
    journal = Journal(tmp_path / "journal")
    list(journal.recover())
    answer = cli("report", "--data", tmp_path)
    journal.close()
    assert answer == (1, "", "openbell: the journal holds no day yet\n")


def test_tiers_follow_the_rules_in_the_journal():
    tiers = [{"up_to": "200.00", "percent": 2}, {"percent": 1}]
    player = Player(CONFIG | {"rules": {"volatility_guard": {"tiers": tiers}}}).play(SCRIPT[:1])
    report = json.loads(as_json(pick_month(summarise(player.events))))
    by_tier = [(row["group"], row["pauses"]) for row in report["by_tier"]]
    assert by_tier == [("up to $200.00", 1), ("over $200.00", 0)]
    assert report["pauses"][0]["threshold_percent"] == "2.00"


def test_a_summary_is_plain_json():
    [day] = map(asdict, summarise(Player().play(SCRIPT[:2]).events))
    assert day["pauses"] and day["collars"]
    assert json.loads(json.dumps(day), parse_float=pytest.fail) == day


def test_a_summary_keeps_its_stored_keys():
    """They are field names, which a rename would change silently."""
    [day] = map(asdict, summarise(Player().play(SCRIPT[:2]).events))
    parts = [day, day["tiers"][0], day["pauses"][0], day["collars"][0]]
    assert [" ".join(part) for part in parts] == [
        "date half_hours tiers guarded pauses collars luld_pauses breakers",
        "above top",
        "time symbol tier direction triggering_price tripping_price threshold_bps ended_by "
        "reopened_at reopening_price reopening_size",
        "symbol tier half_hour direction orders shares",
    ]


def test_the_other_pauses_keep_their_stored_keys():
    parts = [LuldPause(0, "WXYZ", "up", 1, 2), BreakerTrip(0, 1, 1, 2)]
    assert [" ".join(asdict(part)) for part in parts] == [
        "time symbol direction reference band extensions ended_by reopened_at reopening_price "
        "reopening_size",
        "time level index prior_close symbols extended",
    ]


def test_a_symbol_cannot_become_a_formula_or_markup():
    symbol, tier = '=A1&"<script>', TierSummary(0, 0)
    pause = GuardPause(0, symbol, tier, "down", 10_000, 8_000, 1500)
    collar = CollarCount(symbol, tier, 0, "up", 1, 1)
    month = pick_month([DaySummary("2010-08-02", [0], pauses=[pause], collars=[collar])])
    cells = {cell for row in csv.reader(io.StringIO(as_csv(month))) for cell in row}
    assert symbol not in cells
    assert {f"'{symbol}", "-20.00"} <= cells
    page = Page(as_html(month))
    assert "script" not in page.tags
    assert symbol in page.texts
