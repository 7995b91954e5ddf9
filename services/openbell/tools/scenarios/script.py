"""Finds a scenario file, checks it, and turns its steps into native requests."""

from functools import cache
from importlib import resources
from pathlib import Path
from typing import NamedTuple

from openbell.domain.prices import format_price
from openbell.domain.terms import Mark
from openbell.domain.times import DAY, format_time_of_day
from openbell.errors import InputError
from openbell.infra.config.load import Settings
from openbell.infra.config.market import MarketSection
from openbell.infra.files.values import suggest
from openbell.infra.files.yaml_file import Place, YamlFile
from openbell.protocols.native.values import Fields
from openbell.sdk.client import requests
from openbell.sdk.client.types import Order
from openbell.tools.scenarios import expectations
from openbell.tools.scenarios.expectations import Expected
from openbell.tools.scenarios.model import OrderSection, Scenario, Step

DATE = "2010-08-02"  # Any full trading day will do.
LIBRARY = Path(str(resources.files("openbell.tools.scenarios") / "library"))


class Break(NamedTuple):
    """Breaks an order's latest trade, whose match number is known only once it has happened."""

    id: str


class ScenarioScript(NamedTuple):
    title: str
    settings: Settings
    symbols: list[str]
    steps: list[Fields | Break | int]  # An int moves the clock, from the first day's midnight.
    expected: Expected


def shipped() -> dict[str, Path]:
    """The library's scenarios by name. Its folders only group them, and are no part of a name."""
    files = sorted(LIBRARY.glob("*/*.yaml"), key=lambda path: path.name)
    return {path.stem: path for path in files}


@cache
def titles() -> dict[str, str]:
    return {name: YamlFile(path).content["title"] for name, path in shipped().items()}


def titles_by_subject() -> dict[str, dict[str, str]]:
    """The titles by name, under the name of their folder in words."""
    subjects: dict[str, dict[str, str]] = {}
    for name, path in sorted(shipped().items(), key=lambda each: each[1]):
        subject = path.parent.name.replace("_", " ").capitalize()
        subjects.setdefault(subject, {})[name] = titles()[name]
    return subjects


def find(name: str) -> Path:
    """A file if there is one, or else a shipped scenario."""
    path, library = Path(name), shipped()
    if path.exists() or len(path.parts) > 1:
        return path
    if path.stem not in library:
        hint = suggest(path.stem, list(library), otherwise="`openbell play --list` names them")
        raise InputError(f"{name} is neither a file nor a shipped scenario; {hint}")
    return library[path.stem]


def read_script(path: Path) -> ScenarioScript:
    file = YamlFile(path)
    scenario = file.parse(Scenario)
    steps: list[Fields | Break | int] = []
    now = scenario.start
    for index, step in enumerate(scenario.steps):
        place = ("steps", index, step.kind)
        today = now - now % DAY
        if step.kind == "break":
            steps.append(Break(getattr(step, "break")))
        elif step.next_day is not None:
            steps.append(now := today + DAY + step.next_day)
        elif step.clock is None:
            steps.append(_request(step, _symbol(file, place, step, list(scenario.symbols))))
        elif today + step.clock < now:
            raise file.error(
                place, f"the clock never goes back, and it is {format_time_of_day(now)} by now"
            )
        else:
            steps.append(now := today + step.clock)
    settings = {key: file.content[key] for key in MarketSection.model_fields if key in file.content}
    settings["clock"] = {"date": DATE, "start": format_time_of_day(scenario.start)}
    expected = expectations.read(file, scenario.expect)
    return ScenarioScript(scenario.title, settings, list(scenario.symbols), steps, expected)


def _symbol(file: YamlFile, place: Place, step: Step, listed: list[str]) -> str:
    """The step's symbol, which it may leave out if only one is listed. Empty if it needs none."""
    body = getattr(step, step.kind)
    symbol = step.halt or step.resume or getattr(body, "symbol", "")
    if symbol is None:
        if len(listed) > 1:
            raise file.error(place, f"needs a symbol, since there are {len(listed)}")
        return listed[0]
    if symbol and symbol not in listed and not isinstance(body, OrderSection):
        raise file.error(place, f"{symbol} is not under symbols")
    return str(symbol)


def _request(step: Step, symbol: str) -> Fields:
    if order := step.buy or step.sell:
        keys: Fields = dict(order, symbol=symbol)
        return requests.new_order(Order(step.kind, **keys))
    if change := step.replace:
        return requests.replace(change.id, change.size, change.price, stop=change.stop)
    if step.index:
        return requests.set_index(format_price(step.index))
    if quote := step.quote:
        bid, ask = (format_price(price) if price else None for price in (quote.bid, quote.ask))
        return requests.away_quote(symbol, quote.venue, bid, quote.bid_size, ask, quote.ask_size)
    if away := step.print:
        return requests.away_print(symbol, away.venue, format_price(away.price), away.size)
    if close := step.official_close:
        return requests.set_mark(symbol, Mark.OFFICIAL_CLOSE, format_price(close.price))
    if step.halt or step.resume:
        return requests.halt(symbol) if step.halt else requests.resume(symbol)
    assert step.cancel is not None
    return requests.cancel(step.cancel)
