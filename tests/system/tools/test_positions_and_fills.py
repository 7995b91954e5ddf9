"""`openbell positions` and `openbell fills`, on two shards and gateways, running and stopped."""

import csv
import io
import json
import shutil
from pathlib import Path

import pytest

from openbell import Client, Order
from tests.support import ouch
from tests.support.running import STILL_CLOCK, Up

CONFIG = STILL_CLOCK | {
    "shards": 2,
    "gateways": 2,
    "fees": {"maker": "-0.002", "taker": "0.003"},
    "accounts": {
        "ANN": {"firm": "AAAA", "cash": 50_000, "name": "=First Student"},
        "BOB": {"firm": "BBBB"},
        "CAT": {"firm": "AAAA"},
        "IDLE": {"firm": "DDDD", "cash": 1_000},
    },
}
NAME = "'=First Student"
STANDINGS = [
    # ANN bought 200 at $100, and sold half at $101. BOB is her other side, and sold CAT 10 at $10.
    ["1", "ANN", "AAAA", "50000.00", "40100.10", "100.00", "100.00", "-0.10", "200.10", NAME],
    ["2", "CAT", "AAAA", "", "-99.98", "0.00", "0.00", "-0.02", "0.02", ""],
    ["3", "IDLE", "DDDD", "1000.00", "1000.00", "0.00", "0.00", "0.00", "0.00", ""],
    ["4", "BOB", "BBBB", "", "9999.57", "-100.00", "-100.00", "0.43", "-200.43", ""],
]


@pytest.fixture(scope="module")
def up(tmp_path_factory):
    with Up(tmp_path_factory.mktemp("class"), CONFIG) as up:
        users = ("ANN", "BOB", "ADMIN")
        ann, bob, admin = clients = [Client(up.data, user=user) for user in users]
        ann.submit(Order("buy", 200, "WXYZ", "100.00", id="=1+1"))
        bob.submit(Order("sell", 200, "WXYZ", "100.00", id="b1"))
        ann.submit(Order("buy", 50, "WXYZ", "99.00", id="a2"))
        admin.break_trade(bob.submit(Order("sell", 50, "WXYZ", "99.00", id="b2"))[-1].match)
        admin.advance_to("2010-08-03 10:00")
        bob.submit(Order("buy", 100, "WXYZ", "101.00", id="b3"))
        ann.submit(Order("sell", 100, "WXYZ", "101.00", id="a3"))
        with ouch.Ouch(up.endpoints, "CAT", seq=0) as cat:
            cat.send(ouch.enter("c", "B", 10, 100_000, "ABCD"))
            cat.read(1)
            bob.submit(Order("sell", 10, "ABCD", "10.00", id="b4"))
        for client in clients:
            client.close()
        yield up


def rows(cli, *arguments):
    status, out, errors = cli(*arguments, "--csv")
    assert (status, errors) == (0, "")
    return list(csv.reader(io.StringIO(out)))[1:]


def test_accounts_are_ranked_by_profit(up, cli):
    assert rows(cli, "positions", "--totals", "--data", up.data) == STANDINGS
    lines = [line.split() for line in cli("positions", "--data", up.data)[1].splitlines()]
    assert " ".join(lines[3]) == "1 =First Student ANN AAAA 40,100.10 100.00 100.00 -0.10 200.10"
    assert ["BOB", "BBBB", "WXYZ", "-100", "100.00", "101.00"] in [line[:6] for line in lines]


def test_each_position_has_a_row_and_so_has_an_account_with_none(up, cli):
    assert [row[1:7] + row[-2:-1] for row in rows(cli, "positions", "--data", up.data)] == [
        ["ANN", "AAAA", "WXYZ", "100", "100.00", "101.00", "200.10"],
        ["CAT", "AAAA", "ABCD", "10", "10.00", "10.00", "0.02"],
        ["IDLE", "DDDD", "", "0", "", "", "0.00"],
        ["BOB", "BBBB", "ABCD", "-10", "10.00", "10.00", "-200.43"],
        ["BOB", "BBBB", "WXYZ", "-100", "100.00", "101.00", "-200.43"],
    ]


def test_a_firm_sums_its_accounts(up, cli):
    found = rows(cli, "positions", "--firms", "--totals", "--data", up.data)
    assert [(row[2], row[-2]) for row in found] == [
        ("AAAA", "200.12"),
        ("DDDD", "0.00"),
        ("BBBB", "-200.43"),
    ]


def test_a_trader_sees_only_its_own(up, cli, tmp_path):
    own = [each for each in up.endpoints["accounts"] if each["user"] == "BOB"]
    (tmp_path / "bob.json").write_text(json.dumps(up.endpoints | {"accounts": own}))
    expected = [["1", *STANDINGS[3][1:]]]
    assert rows(cli, "positions", "--totals", "--data", tmp_path / "bob.json") == expected
    assert rows(cli, "positions", "--totals", "--data", up.data, "--user", "bob") == expected
    assert "must be a folder" in cli("fills", "--data", tmp_path / "bob.json")[2]


def test_with_no_passwords_it_asks_for_the_operators(up, cli, tmp_path):
    accounts = [
        {key: value for key, value in each.items() if key != "password"}
        for each in up.endpoints["accounts"]
    ]
    (tmp_path / "public.json").write_text(json.dumps(up.endpoints | {"accounts": accounts}))
    assert "no password for ADMIN" in cli("positions", "--data", tmp_path / "public.json")[2]


def test_fills_have_their_fees_and_an_id_stays_text(up, cli):
    found = rows(cli, "fills", "--data", up.data, "--firm", "aaaa")
    assert [" ".join([row[0], row[2], *row[4:12], row[-1]]) for row in found] == [
        "2010-08-02 ANN native '=1+1 WXYZ buy 200 100.00 maker -0.40 filled",
        "2010-08-02 ANN native a2 WXYZ buy 50 99.00 maker 0.00 broken",
        "2010-08-03 ANN native a3 WXYZ sell 100 101.00 taker 0.30 filled",
        "2010-08-03 CAT ouch c ABCD buy 10 10.00 maker -0.02 filled",
    ]


@pytest.mark.parametrize(
    ("flags", "ids"),
    [
        (["--user", "bob", "--date", "2010-08-03"], ["b3", "b4"]),
        (["--symbol", "abcd"], ["c", "b4"]),
        (["--user", "ann", "--last", "1"], ["a3"]),
    ],
)
def test_fills_are_filtered(up, cli, flags, ids):
    out = cli("fills", "--data", up.data, "--json", *flags)[1]
    assert [json.loads(line)["id"] for line in out.splitlines()] == ids


def test_a_table_says_when_it_is_cut_short(up, cli):
    assert cli("fills", "--data", up.data, "--last", "2")[1].startswith("The last 2 of 8 fills")


@pytest.mark.parametrize("command", ["positions", "fills"])
@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--csv", "--json"], "--json does not go with --csv"),
        (["--out", "a.html"], "no format ends in .html"),
        (["--out", "/nowhere/a.csv"], "cannot write /nowhere/a.csv"),
    ],
)
def test_a_bad_option_is_named(up, cli, command, flags, message):
    status, _, errors = cli(command, "--data", up.data, *flags)
    assert status == 2
    assert message in errors


@pytest.mark.parametrize("command", ["positions", "fills"])
def test_a_folder_with_no_exchange_is_an_error(cli, tmp_path, command):
    status, out, errors = cli(command, "--data", tmp_path, "--csv")
    assert status
    assert not out
    assert str(tmp_path) in errors


def test_a_released_journal_has_its_fills(cli, tmp_path):
    shutil.copytree(Path(__file__).parents[2] / "fixtures/0.1.0/data", tmp_path / "data")
    _, out, errors = cli("fills", "--data", tmp_path / "data", "--csv")
    assert "the days before 2010-08-03 have been trimmed" in errors
    sides = [row[7:9] for row in csv.reader(out.splitlines()) if row[12] == "HOME"]
    bought = sum(int(size) for side, size in sides if side == "buy")
    assert bought == sum(int(size) for side, size in sides if side == "sell") > 0


def test_a_stopped_exchange_gives_the_same_figures(up, cli, tmp_path):
    up.stop()
    assert cli("positions", "--totals", "--data", up.data, "--out", tmp_path / "a.csv")[0] == 0
    assert list(csv.reader((tmp_path / "a.csv").read_text().splitlines()))[1:] == STANDINGS
    assert len(rows(cli, "positions", "--data", up.data, "--user", "bob")) == 2
