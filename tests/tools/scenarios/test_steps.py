"""The steps that depend on what has happened earlier in a scenario."""

import json

BREAKS = """
symbols: {WXYZ: {prior_close: 50.00}, ABCD: {prior_close: 10.00}}
steps:
  - sell: {id: s, symbol: WXYZ, size: 300, price: 50.00, short: exempt}
  - cancel: nobody
  - break: s
  - buy: {id: first, symbol: WXYZ, size: 100, price: 50.00}
  - buy: {id: second, symbol: WXYZ, size: 50, price: 50.00}
  - break: s
  - break: second
  - next_day: 09:45:00
  - clock: 09:50:00
  - break: first
expect:
  broken: [{buy: second, sell: s, size: 50, short: exempt}]
  rejected:
    - {id: nobody}
    - {id: s, symbol: WXYZ, reason: unknown_order}
    - {id: second, reason: too_late}
    - {id: first, reason: unknown_order, time: "09:50:00"}
"""


def test_a_break_takes_the_orders_latest_trade_of_the_day(cli, tmp_path):
    (tmp_path / "s.yaml").write_text(BREAKS)
    status, output, errors = cli("play", tmp_path / "s.yaml", "--json")
    assert (status, errors) == (0, "")
    lines = [json.loads(line) for line in output.splitlines()]
    assert {line["id"] for line in lines if line["event"] == "accepted" and "short" in line} == {
        "s"
    }


def test_an_index_level_that_cannot_be_is_a_mistake_in_the_file(cli, tmp_path):
    (tmp_path / "s.yaml").write_text("symbols: {A: {prior_close: 9}}\nsteps:\n- index: 0")
    status, _, errors = cli("play", tmp_path / "s.yaml")
    assert status == 2 and "s.yaml:3: steps[1].index: 0 is not between" in errors
