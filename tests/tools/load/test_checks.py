"""The command against a mock exchange, whose mistakes it must catch."""

import json
from itertools import islice

import pytest

from openbell.tools.load.plan import LoadPlan
from openbell.tools.load.run import run_load
from openbell.tools.synthetic.profiles import PROFILES
from openbell.tools.synthetic.steps import AwayQuoteStep
from tests.tools.load.mock_exchange import MockExchange

SHORT = ["--rate", 400, "--seconds", 0.25, "--even"]


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        (["--as-of", "soon"], "--as-of: 'soon' is not a date"),
        (["--as-of", "today", "--data", "."], "--as-of does not go with --data"),
    ],
)
def test_a_bad_date_gets_one_line(cli, flags, said):
    status, out, err = cli("load", *flags)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert said in err


def test_a_date_takes_the_place_of_the_profiles():
    assert LoadPlan(profile="today", as_of="2015-01-02").settings()["as_of"] == "2015-01-02"
    assert "as_of" not in LoadPlan().settings()


def test_a_sound_exchange_passes_twice_with_new_ids_and_is_left_empty(cli, tmp_path):
    with MockExchange(tmp_path) as mock:
        status, out, err = cli("load", "--data", mock.file, *SHORT)
        again = json.loads(cli("load", "--data", tmp_path, *SHORT, "--json")[1])
    assert (status, err) == (0, "")
    assert "every order got its answer" in out
    assert "\x1b" not in out
    steps = islice(PROFILES["steady"].flow({"ABCD": 100_000}, 1, plain=True), 100)
    quotes = sum(isinstance(step, AwayQuoteStep) for step in steps)
    assert (again["requests"]["sent"], again["problems"]) == (100 - quotes, [])
    assert f"Steps left out, for want of an operator's password: {quotes}." in again["notes"]
    assert len(set(mock.tokens)) == len(mock.tokens) > 20
    assert not mock.orders


@pytest.mark.parametrize(
    ("mistake", "said"),
    [
        ("lose", "got no answer"),
        ("shortfall", "shares do not balance"),
        ("overfill", "shares do not balance"),
        ("hang_up", "lost the connection"),
    ],
)
def test_a_mistake_fails_the_run(cli, tmp_path, mistake, said):
    with MockExchange(tmp_path, mistake) as mock:
        flags = ["--patience", 1 if mistake == "lose" else 10, "--html", tmp_path / "a.html"]
        status, out, err = cli("load", "--data", mock.file, *SHORT, *flags)
    assert status == 1
    assert "FAILED" in out
    assert said in err
    assert said in (tmp_path / "a.html").read_text()


@pytest.mark.parametrize("alone", [True, False])
def test_a_trade_with_one_side_fails_only_where_nobody_else_trades(tmp_path, alone):
    with MockExchange(tmp_path, "one_sided") as mock:
        result = run_load(LoadPlan(rate=400, seconds=0.25, even=True), mock.endpoints, alone=alone)
    assert any("do not balance" in each for each in result.problems) == alone
    assert any("others traded" in each for each in result.notes) != alone


def test_a_wrong_password_is_one_line(cli, tmp_path):
    with MockExchange(tmp_path) as mock:
        mock.file.write_text(mock.file.read_text().replace("secret", "other"))
        status, out, err = cli("load", "--data", mock.file, *SHORT)
    address = mock.endpoints["ouch"]
    assert (status, out) == (1, "")
    assert err == f"openbell: cannot log in to {address} as MOCK: wrong user or password\n"


def test_a_search_that_finds_no_rate_fails(cli, tmp_path):
    with MockExchange(tmp_path) as mock:
        flags = ["--find-max", "--p99", "1us", "--json", "--html", tmp_path / "a.html"]
        status, out, _ = cli("load", "--data", mock.file, *SHORT, "--rate", 800, *flags)
    search = json.loads(out)["search"]
    assert (status, search["max_rate"]) == (1, None)
    assert [trial["rate"] for trial in search["trials"]] == [800, 400]
    assert "No rate that was tried" in (tmp_path / "a.html").read_text()


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        (["--rate", 0], "--rate must be from 1"),
        (["--seconds", "nan"], "--seconds must be from"),
        (["--protocol", "itch"], "is not one of ouch, ouch5, fix, native"),
        (["--ids", "uuid"], "--ids: 'uuid' is not one of random, counting"),
        (["--profile", "nope"], "--profile: 'nope' is not one of"),
        (["--processes", 2, "--connections", 1], "--processes cannot be more"),
        (["--protocol", "fix", "--connections", 2], "FIX allows one for each account"),
        (["--protocol", "native"], "no 'orders' address"),
        (["--symbols", 2], "the endpoints list 1"),
        (["--find-max"], "go together"),
        (["--find-max", "--p99", "5"], "is not a time such as"),
        (["--metrics", "9106"], "is not an address"),
        (["--data", ""], "--data is empty"),
        (["--html", "missing/a.html"], "cannot write"),
    ],
)
def test_bad_input_sends_nothing(cli, tmp_path, monkeypatch, flags, said):
    monkeypatch.chdir(tmp_path)
    with MockExchange(tmp_path) as mock:
        status, out, err = cli("load", "--data", mock.file, *flags)
    assert (status, out, err.count("\n"), mock.requests) == (2, "", 1, 0)
    assert said in err
