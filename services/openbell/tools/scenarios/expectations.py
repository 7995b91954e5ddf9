"""A scenario's `expect`: for each kind that it names, the complete list of events."""

import json
from collections.abc import Callable
from itertools import zip_longest
from typing import Any, NamedTuple

from pydantic import TypeAdapter, ValidationError

from openbell.domain.prices import format_price
from openbell.domain.times import format_time_of_day, parse_time_of_day
from openbell.infra.files import values
from openbell.infra.files.yaml_file import Place, YamlFile
from openbell.tools.scenarios.outcome import KINDS, PRICES, Outcome


class Expectation(NamedTuple):
    line: int
    fields: Outcome  # Normalized as outcomes are, so that 10 and 10.00 compare equal.


Expected = dict[str, list[Expectation]]


def read(file: YamlFile, given: dict[str, list[dict[str, Any]]]) -> Expected:
    expected: Expected = {}
    for kind, items in given.items():
        place = ("expect", kind)
        if kind not in KINDS:
            raise file.error(place, f"unknown event; {values.suggest(kind, list(KINDS))}")
        expected[kind] = [
            _expectation(file, (*place, index), kind, item) for index, item in enumerate(items)
        ]
    return expected


def differences(expected: Expected, outcomes: list[Outcome]) -> list[str]:
    found = []
    for kind, wanted in expected.items():
        actual = [outcome for outcome in outcomes if outcome["event"] == kind]
        for number, (want, got) in enumerate(zip_longest(wanted, actual), 1):
            where = f"{kind} {number}" + (f" (line {want.line})" if want else "")
            if want is None:
                found.append(f"{where}: not expected, but there was {_show(got)}")
            elif got is None:
                found.append(f"{where}: expected {_show(want.fields)}, but there was none")
            else:
                found += [
                    f"{where}: expected {name} {_plain(value)}, but it was {_plain(got.get(name))}"
                    for name, value in want.fields.items()
                    if got.get(name) != value
                ]
    return found


def _expectation(file: YamlFile, place: Place, kind: str, item: dict[str, Any]) -> Expectation:
    known = ["time", "symbol", *KINDS[kind][1]]
    fields = {}
    for name, value in item.items():
        if name not in known:
            raise file.error((*place, name), f"unknown key; {values.suggest(name, known)}")
        try:
            fields[name] = _side_of_book(value) if name in ("bids", "asks") else _value(name, value)
        except ValueError as error:
            raise file.error((*place, name), str(error)) from None
    return Expectation(file.line(place), fields)


def _value(name: str, given: Any) -> Any:
    if given is None:
        return None
    if not isinstance(given, str):
        raise ValueError("must be a single value")
    return _NORMALIZERS.get(name, str.lower)(given)


def _side_of_book(given: Any) -> list[list[Any]]:
    rows = given or []
    if not (isinstance(rows, list) and all(isinstance(r, list) and len(r) == 3 for r in rows)):
        raise ValueError("must be a list of [id, price, size]")
    return [list(map(_value, ("id", "price", "size"), row)) for row in rows]


def _truth(text: str) -> bool:
    try:
        return TypeAdapter(bool).validate_python(text)
    except ValidationError:
        raise ValueError(f"{text[:40]!r} is not true or false") from None


def _show(fields: Outcome) -> str:
    shown = [f"{name}: {_plain(value)}" for name, value in fields.items() if name != "event"]
    return "{" + ", ".join(shown) + "}"


def _plain(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False).replace('"', "")


_NORMALIZERS: dict[str, Callable[[str], Any]] = {
    "time": lambda text: format_time_of_day(parse_time_of_day(text)),
    **dict.fromkeys(PRICES, lambda text: format_price(values.amount(text))),
    **dict.fromkeys(["size", "open", "paired", "imbalance"], values.whole_number),
    **dict.fromkeys(["extension", "level"], values.whole_number),
    "active": _truth,
    "short": lambda text: {"true": "short", "false": None}.get(text.lower(), text.lower()),
    **dict.fromkeys(["id", "buy", "sell", "detail"], str),
    **dict.fromkeys(["symbol", "venue", "firm"], str.upper),
}
