import json

from tests.replay.test_replay import NAME, ROWS, TRADES
from tests.support.running import openbell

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
