"""Reads a LOBSTER message file: time, type, order id, size, price and direction on each row."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import Any

from openbell.domain.terms import Side
from openbell.domain.times import DAY, SECOND, format_time_of_day, parse_time_of_day
from openbell.errors import InputError
from openbell.infra.files import values
from openbell.infra.files.notices import notify
from openbell.infra.files.table import Schema, TableReader
from openbell.infra.files.text import TextFile
from openbell.tools.replay.messages import SKIPPED, RecordedKind, RecordedMessage
from openbell.tools.replay.statistics import ReplayStatistics

MAX_UNIT_ROWS = 10
MAX_RECORDED_SIZE = 1 << 32


def symbol_of(path: Path) -> str:
    found = re.fullmatch(r"([A-Za-z][A-Za-z0-9.\-^+=$#*]{0,7})_.*|([A-Za-z]{1,6})\..*", path.name)
    if found is None:
        raise InputError(f"{path.name} does not start with a symbol, as AAPL_… does: use --symbol")
    return (found[1] or found[2]).upper()


def date_of(path: Path) -> date | None:
    found = re.search(r"\d{4}-\d\d-\d\d", path.name)
    with suppress(ValueError):
        return values.day(found[0]) if found else None
    return None


def read(
    file: TextFile, symbol: str | None, statistics: ReplayStatistics
) -> Iterator[RecordedMessage]:
    """The messages about displayed orders. The others are counted."""
    for message in _rows(file):
        symbol = symbol or symbol_of(file.path)
        statistics.messages += 1
        if message.kind in SKIPPED:
            statistics.skipped[SKIPPED[message.kind]] += 1
        else:
            yield message._replace(symbol=symbol)


def _rows(file: TextFile) -> Iterator[RecordedMessage]:
    table = TableReader(file, Schema(_HEADINGS, list(_FIELDS), _is_valid_row, _looks_like_data))
    columns = [table.columns[name][0] for name in _FIELDS]
    ambiguous = [name for name in _FIELDS if len(table.columns[name]) > 1]
    widest = table.width
    last: RecordedMessage | None = None
    for count, row in enumerate(table):
        if last is None and count < MAX_UNIT_ROWS and not _looks_like_data(row.cells):
            notify(f"{file.path}:{row.line}: skipped {row.text[:40]!r}, under the header")
            continue
        try:
            for name in ambiguous:
                table.cell(row, name)
            message = _message(row.cells, columns)
            if len(row.cells) > widest and any(row.cells[widest:]):
                if last is not None and re.fullmatch(r"-?[0-9.]+", row.cells[widest]):
                    problem = "the row has more cells than the first; is there a comma in a number?"
                    raise ValueError(problem)
                widest = len(row.cells)
                notify(f"{file.path}:{row.line}: ignored the cells after column {table.width}")
            if last is not None and message.time < last.time:
                raise ValueError(
                    f"time: {format_time_of_day(message.time)} is before the row above, "
                    f"at {format_time_of_day(last.time)}"
                )
        except ValueError as error:
            raise table.error(row.line, f"{error}{_hint(file.path, row.cells, last)}") from None
        yield message
        last = message
    if last is None:
        raise InputError(f"{file.path} has no rows of {', '.join(_FIELDS)}")


def _hint(path: Path, cells: list[str], last: RecordedMessage | None) -> str:
    """Advice to add to a bad row's error, if we can guess what went wrong."""
    is_book = len(cells) % 4 == 0 and all(re.fullmatch(r"-?[0-9]+", cell) for cell in cells)
    if last is None and (is_book or "orderbook" in path.name.lower()):
        return "; replay needs the message file, not the order book file"
    if cells[0][:1].isalpha():
        return "; if the row is a total, a note or a header, delete it"
    return ""


def _is_valid_row(cells: list[str]) -> bool:
    try:
        _message(cells, range(len(_FIELDS)))
    except ValueError:
        return False
    return True


def _message(cells: list[str], columns: Sequence[int]) -> RecordedMessage:
    fields: list[Any] = []
    for (name, convert), column in zip(_FIELDS.items(), columns, strict=True):
        try:
            if column >= len(cells) or not cells[column]:
                raise ValueError("is missing")
            fields.append(convert(cells[column]))
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from None
    message = RecordedMessage(*fields)
    if message.kind <= RecordedKind.EXECUTE:
        for name in ("size", "price"):
            if getattr(message, name) <= 0:
                raise ValueError(f"{name}: {getattr(message, name)} is not above zero")
        if message.size > MAX_RECORDED_SIZE:
            raise ValueError(f"size: {message.size} is more than Nasdaq can record")
    return message


def _time(text: str) -> int:
    pointed = text.replace(",", ".")
    if ":" in text:
        return parse_time_of_day(pointed)
    whole, _, fraction = values.without_exponent(pointed).partition(".")
    if not (text.isascii() and whole.isdigit() and (whole + fraction).isdigit() and len(whole) < 9):
        raise ValueError(f"{text[:40]!r} is not seconds after midnight, such as 34200.5")
    # Digits past the nanosecond are a float's noise.
    time = int(whole) * SECOND + (int(fraction[:10].ljust(10, "0")) + 5) // 10
    if time >= DAY:
        raise ValueError(f"{text[:40]} is more seconds than a day has")
    return time


def _whole(text: str) -> int:
    if len(text) < 20 and text.isascii() and text.isdigit():
        return int(text)
    return values.whole_number(values.without_exponent(text))


def _price(text: str) -> int:
    # 100.00 is dollars, and would be read as one cent.
    if text[-3:-2] != "." or len(text) > 7:
        with suppress(ValueError):
            return _whole(text)
    raise ValueError(f"{text[:40]!r} is not dollars times 10,000, a whole number")


def _kind(text: str) -> RecordedKind:
    kind = _KINDS.get(_whole(text))
    if kind is None:
        raise ValueError(f"{text} is not 1 to 7")
    return kind


def _side(text: str) -> Side:
    direction = -1 if text == "-1" else _whole(text)
    if direction not in (1, -1) or text[0] == "0":  # 001 is the end of 1,001.
        raise ValueError(f"{text} is not 1 (buy) or -1 (sell)")
    return Side.BUY if direction == 1 else Side.SELL


def _looks_like_data(cells: list[str]) -> bool:
    """A row of data with a bad cell in it is still mostly numbers."""
    numbers = sum(bool(re.fullmatch(r"-?[0-9][-+0-9.,:eE]*", cell)) for cell in cells)
    return numbers > 2 or (numbers == 2 and not cells[0][:1].isalpha())


_KINDS = {int(kind): kind for kind in RecordedKind if kind <= RecordedKind.HALT}
_FIELDS: dict[str, Callable[[str], Any]] = {
    "time": _time,
    "type": _kind,
    "order id": _whole,
    "size": _whole,
    "price": _price,
    "direction": _side,
}
_HEADINGS = {
    "time": ["time", "seconds?|secs?", "time(?!zone|inforce).*|ts"],
    "type": [r"(event|message|msg)type", "type", "event|ordertype"],
    "order id": [r"order(id|ref(erence)?(number)?)|oid", r"id", r"order"],
    "size": [r"(order)?size(shares)?", r"(numberof)?shares|quantity|qty", r"volume|vol"],
    "price": [r"(order)?price(x?10000|x?1e4)?|px"],
    "direction": [r"(trade|order)?direction|dir", "side|sign|buysell"],
}
