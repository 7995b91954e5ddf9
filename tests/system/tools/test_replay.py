import gzip
import json

import pytest

from openbell.domain.times import HOUR, MINUTE
from openbell.tools.replay.run import replay
from tests.support.running import openbell
from tests.tools.replay.itch_files import add, executed, from_lobster
from tests.tools.replay.test_itch import DAY_OF_TWO, PLUNGE, TRADES_OF_TWO, trade_rows
from tests.tools.replay.test_replay import NAME, ROWS, TRADES

AAPL = "lobster/AAPL_2012-06-21_34200000_37800000_message_50.csv.gz"


def test_a_live_replay(tmp_path):
    (tmp_path / NAME).write_text(ROWS)
    done = openbell("replay", NAME, "--live", "--trades", "out.csv", cwd=tmp_path)
    assert (done.returncode, done.stderr) == (0, "")
    assert "2  of Nasdaq's 3 executions: 66.67%" in done.stdout
    assert (tmp_path / "out.csv").read_text() == TRADES


def test_the_aapl_hour_in_one_process_and_in_five(tmp_path, outside_data):
    one, five = (
        json.loads(
            openbell(
                "replay", outside_data / AAPL, "--json", "--trades", tmp_path / out, *flags
            ).stdout
        )
        for out, flags in [("one.csv", []), ("five.csv", ["--live"])]
    )
    assert one == five
    assert (one["messages"], one["executions"]) == (91_997, 4_067)
    assert one["same_order"] / one["executions"] >= 0.988
    assert (tmp_path / "one.csv").read_bytes() == (tmp_path / "five.csv").read_bytes()


@pytest.mark.long
def test_itch_in_one_process_and_in_five(tmp_path):
    """Symbols that are listed on the way, odd names, a guard pause, and every system event."""
    names = [f"Z{n}{'=^#*$ .'[n % 7]}A" for n in range(300)]
    early = [add("04:00", 100 + n, "B", 100, "7.00", name, 3 + n) for n, name in enumerate(names)]
    late = [executed("21:00", 100 + n, 100, 3 + n) for n in range(len(names))]
    for name, messages, hits in [("day", DAY_OF_TWO, 5), ("plunge", early + PLUNGE + late, 304)]:
        path = tmp_path / name
        path.write_bytes(b"".join(messages))
        one, five = (
            openbell("replay", path, "--json", "--trades", f"{path}{count}", *flags)
            for count, flags in [(1, []), (5, ["--live"])]
        )
        assert (five.returncode, five.stderr, five.stdout) == (0, "", one.stdout)
        assert json.loads(five.stdout)["same_order"] == hits
        assert (tmp_path / f"{name}1").read_bytes() == (tmp_path / f"{name}5").read_bytes()
    assert trade_rows(tmp_path / "day5") == TRADES_OF_TWO


@pytest.fixture(scope="module")
def lobster_fills(outside_data, tmp_path_factory):
    out = tmp_path_factory.mktemp("lobster") / "out.csv"
    assert replay(outside_data / AAPL, trades=out).hits == 4_025
    return [row.split(",")[1:5] for row in trade_rows(out)]


@pytest.mark.parametrize(
    ("shift", "replaces", "live"),
    [(0, False, True), (-5 * HOUR - 30 * MINUTE, True, False), (10 * HOUR, True, False)],
    ids=["live", "replaces from 04:00", "replaces from 19:30"],
)
@pytest.mark.long
def test_the_aapl_hour_as_itch(tmp_path, outside_data, lobster_fills, shift, replaces, live):
    messages = from_lobster(outside_data / AAPL, "AAPL", shift, replaces)
    assert (sum(each[2:3] == b"U" for each in messages) > 5_000) == replaces
    (tmp_path / "hour").write_bytes(gzip.compress(b"".join(messages), 1))
    tally = replay(tmp_path / "hour", trades=tmp_path / "out.csv", live=live)
    assert (tally.hits, tally.executions) == (4_025, 4_067)
    assert [row.split(",")[1:5] for row in trade_rows(tmp_path / "out.csv")] == lobster_fills
