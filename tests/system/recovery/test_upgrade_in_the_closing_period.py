"""Release 0.1.0 was killed at 15:55, with indicators in its journal after the last snapshot.

WXYZ has a bid of 100 at 10.00, offers of 100 at 10.01 and 10,000 at 10.20, and a market-on-close
buy of 5,000. ELSE is listed elsewhere.
"""

import shutil
from pathlib import Path

from openbell import Client
from tests.support.itch import parse
from tests.support.ouch import Ouch
from tests.support.running import Up

FIXTURE = Path(__file__).parents[2] / "fixtures" / "0.1.0-killed-at-1555"
CONFIG = {
    "symbols": {
        "WXYZ": {"prior_close": "10.00"},
        "ELSE": {"prior_close": "10.00", "listed_elsewhere": True},
    },
    "clock": {"date": "2010-08-02", "speed": 0},
    "rules": {"indicator_seconds": 60},
}


def feed(up):
    with Ouch(up.endpoints, port="itch", seq=0) as latest, Ouch(up.endpoints, port="itch") as day:
        return [day.packet()[1:] for _ in range(latest.seq - 1)]


def of_kind(messages, kind, symbol):
    return [parse(each) for each in messages if each[:1] == kind and symbol in each]


def test_what_was_sent_stands_and_what_follows_is_corrected(cli, tmp_path):
    shutil.copytree(FIXTURE, tmp_path / "data")
    with Up(tmp_path, CONFIG) as up, Client(up.data, user="ADMIN") as operator:
        operator.advance_to("15:56")
        today = feed(up)
        told = [
            (each.paired_shares, each.imbalance_shares, each.imbalance_direction)
            for each in of_kind(today, b"I", b"WXYZ")
            if each.cross_type == b"C"
        ]
        assert told == [(5_000, 5_100, b"S")] * 6 + [(100, 4_900, b"B")]
        assert [each.market_category for each in of_kind(today, b"R", b"ELSE")] == [b"Q", b" "]
        operator.advance_to("2010-08-04 08:00")
        tomorrow = feed(up)
        assert [each.market_category for each in of_kind(tomorrow, b"R", b"ELSE")] == [b" "]
        up.kill("market-data")
        assert feed(up) == tomorrow
    assert cli("journal", "verify", "--data", up.data)[::2] == (0, "")
