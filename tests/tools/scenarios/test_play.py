import json

import pytest

from openbell.tools.scenarios.script import LIBRARY, shipped

CLEAN = """\
title: A test
symbols: {WXYZ: {prior_close: 1000.00}}
steps:
  - sell: {id: s1, size: 2000, price: 1000.00}
  - buy: {id: b1, size: 1000, symbol: WXYZ}
  - cancel: nope
expect:
  trade: [{buy: b1, size: 1000, price: 1000, time: "10:00:00.0", cross: null}]
  book: [{symbol: WXYZ, asks: [[s1, 1000.00, 1000]]}]
"""


@pytest.fixture
def play(cli, tmp_path):
    def run(content, *flags):
        path = tmp_path / "s.yaml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return cli("play", path, *flags)

    return run


@pytest.mark.parametrize("name", shipped())
def test_a_shipped_scenario_holds(cli, name):
    status, out, errors = cli("play", name)
    assert (status, errors) == (0, "")
    assert out.endswith("Everything that the scenario expects held.\n")


def test_the_list_names_every_scenario_under_its_subject(cli):
    listed = [json.loads(line) for line in cli("play", "--list", "--json")[1].splitlines()]
    assert sorted(each["name"] for each in listed) == sorted(p.stem for p in LIBRARY.glob("*/*"))
    assert len(listed) == len({each["title"] for each in listed})
    subjects = {text.split("\n")[0]: text for text in cli("play", "--list")[1].split("\n\n")}
    for each in listed:
        assert f"\n  {each['name']} " in subjects[each["subject"]]
    assert "  peg-cap " in subjects["Pegs"]


def test_json(play):
    status, out, _ = play(CLEAN, "--json")
    *_, trade, rejected, book = map(json.loads, out.splitlines())
    head = {"time": "10:00:00", "symbol": "WXYZ"}
    terms = {"buy": "b1", "sell": "s1", "size": 1000, "price": "1000.00"}
    assert status == 0
    assert trade == {"event": "trade", **head, **terms, "venue": "HOME", "cross": None}
    assert rejected.items() >= {**head, "id": "nope", "reason": "unknown_order"}.items()
    assert book == {"event": "book", **head, "bids": [], "asks": [["s1", "1000.00", 1000]]}


@pytest.mark.parametrize(
    "saved",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace("\n", "\r\n").encode("utf-16"),
        CLEAN.replace("WXYZ", "wxyz"),
        CLEAN.replace("1000.00", "$1000.00"),
        CLEAN.replace("1000.00", "$1,000.00").replace("1000", "1,000").replace("2000", "2,000"),
        CLEAN.replace("[s1, 1000.00, 1000]", "[s1,1000.00,1000]"),
    ],
    ids=range(6),
)
def test_however_it_is_saved_it_plays_the_same(play, saved):
    assert play(saved, "--json") == play(CLEAN, "--json")


def test_a_difference_exits_1_and_says_where(play):
    wrong = CLEAN.replace("price: 1000,", "price: 999,") + "  rejected: []\n  flashed: [{id: z}]\n"
    status, _, errors = play(wrong)
    assert status == 1
    assert "trade 1 (line 8): expected price 999.00, but it was 1000.00" in errors
    assert (
        "rejected 1: not expected, but there was {time: 10:00:00, symbol: WXYZ, id: nope" in errors
    )
    assert "flashed 1 (line 11): expected {id: z}, but there was none" in errors


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("size: 2000", "sise: 2000", ":4: steps[1].sell.sise: unknown key; did you mean size?"),
        ("size: 2000", "size: NaN", ":4: steps[1].sell.size: 'NaN' is not a whole number"),
        (
            "price: 1000.00",
            "price: 1000,50",
            ":4: steps[1].sell.price: '1000,50' is not a price; use a",
        ),
        ("price: 1000.00", "price: ", ":4: steps[1].sell: price is empty; for a market order"),
        ("- buy", "- bye", ":5: steps[2].bye: unknown key; did you mean buy?"),
        ("- buy", "  buy", ":4: steps[1]: a step does exactly one thing; start each with a dash"),
        (
            "id: b1,",
            "id: b1, tif: iok,",
            ":5: steps[2].buy.tif: 'iok' is not known; did you mean ioc?",
        ),
        ("cancel: nope", "clock: 09:00:00", ":6: steps[3].clock: the clock never goes back"),
        (
            "cancel: nope",
            "quote: {venue: A, ask: 1.001}",
            ":6: steps[3].quote.ask: 1.001 is off the",
        ),
        (
            "cancel: nope",
            "print: {venue: A, price: 1, symbol: B}",
            ":6: steps[3].print: B is not under",
        ),
        ("{WXYZ:", "{AB: {prior_close: 1}, WXYZ:", ":4: steps[1].sell: needs a symbol"),
        ("trade:", "trades:", ":8: expect.trades: unknown event; did you mean trade?"),
        ("cross:", "cros:", ":8: expect.trade[1].cros: unknown key; did you mean cross?"),
        ("2000, price: 1000.00}", "2000", "from line 4"),
    ],
)
def test_a_mistake_exits_2_and_names_the_line_and_the_fix(play, old, new, message):
    status, out, errors = play(CLEAN.replace(old, new, 1))
    assert (status, out, errors.count("\n")) == (2, "", 1)
    assert message in errors


def test_a_misspelt_name_gets_a_suggestion(cli):
    assert "did you mean book-priority?" in cli("play", "book-prioriti")[2]


def test_a_users_text_cannot_drive_the_terminal(play):
    assert "\x1b" not in play(CLEAN.replace("A test", '"\\e[2J"').replace("nope", '"\\e[2J"'))[1]
