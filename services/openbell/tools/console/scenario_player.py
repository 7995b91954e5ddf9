"""The shipped scenarios, step by step, each on an exchange of its own in this process."""

from functools import cache
from typing import Any

from openbell.domain.times import MILLISECOND
from openbell.infra.files.yaml_file import YamlFile
from openbell.sdk.client.open_orders import price_units
from openbell.sdk.client.operator import show_book
from openbell.sdk.client.types import Book
from openbell.tools.console.symbol_view import View
from openbell.tools.launcher.job import open_exchange
from openbell.tools.scenarios import narration
from openbell.tools.scenarios.run import step_through
from openbell.tools.scenarios.script import read_script, shipped


@cache
def steps(name: str) -> list[View]:
    """For each step: its text, the narration of what it caused, and the books after it."""
    path = shipped()[name]
    script, played, shown = read_script(path), [], 0
    with open_exchange(script.settings, live=False, record=True) as (transport, recorded):
        as_written = YamlFile(path).content["steps"]
        for (now, _), written in zip(step_through(script, transport), as_written, strict=True):
            lines = [text for _, text in narration.narrate(recorded())]
            books = [_book(show_book(transport, symbol)) for symbol in script.symbols]
            what = {"step": _as_written(written), "time": now // MILLISECOND}
            played.append(what | {"lines": lines[shown:], "books": books})
            shown = len(lines)
    return played


def _as_written(step: dict[str, Any]) -> str:
    [(kind, body)] = step.items()
    if isinstance(body, dict):
        body = ", ".join(f"{key} {value}" for key, value in body.items())
    return f"{kind}: {body}"


def _book(book: Book) -> View:
    bids, asks = (
        [(price_units(str(order.price)), order.size, order.id) for order in side]
        for side in (book.bids, book.asks)
    )
    return {"symbol": book.symbol, "state": book.state, "bids": bids, "asks": asks}
