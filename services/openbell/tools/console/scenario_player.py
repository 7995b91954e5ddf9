"""The shipped scenarios, step by step, each on an exchange of its own in this process."""

from functools import cache
from typing import Any

from openbell.domain.terms import Side, State
from openbell.domain.times import MILLISECOND
from openbell.infra.files.yaml_file import YamlFile
from openbell.tools.console.symbol_view import View, units
from openbell.tools.launcher.job import open_exchange
from openbell.tools.scenarios import narration
from openbell.tools.scenarios.run import step_through
from openbell.tools.scenarios.script import read_script, shipped
from openbell.wire.v1.orders_pb2 import Report


@cache
def steps(name: str) -> list[View]:
    path = shipped()[name]
    script, played, told = read_script(path), [], 0
    with open_exchange(script.settings, live=False, record=True) as (line, recorded):
        as_written = YamlFile(path).content["steps"]
        for now, written in zip(step_through(script, line), as_written, strict=True):
            lines = [text for _, text in narration.narrate(recorded())]
            books = [_book(line.send([{"show_book": {"symbol": s}}])) for s in script.symbols]
            what = {"step": _as_written(written), "time": now // MILLISECOND}
            played.append(what | {"lines": lines[told:], "books": books})
            told = len(lines)
    return played


def _as_written(step: dict[str, Any]) -> str:
    [(kind, body)] = step.items()
    if isinstance(body, dict):
        body = ", ".join(f"{key} {value}" for key, value in body.items())
    return f"{kind}: {body}"


def _book(reports: list[Report]) -> View:
    orders = [report.resting for report in reports if report.HasField("resting")]
    sides = {
        name: [(units(each.price), each.size, each.id) for each in orders if each.side == int(side)]
        for name, side in (("bids", Side.BUY), ("asks", Side.SELL))
    }
    end = reports[-1]
    return {"symbol": end.symbol, "state": State(end.book_end.state).name.lower(), **sides}
