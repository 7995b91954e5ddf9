"""Reads a LOBSTER message file: time, type, order id, size, price and direction on each row."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any

from openbell.domain.terms import Side
from openbell.domain.times import DAY, SECOND, format_time_of_day, parse_time_of_day
from openbell.errors import InputError
from openbell.files import table, values
from openbell.files.text import TextFile
from openbell.replay.flow import Kind, Message
from openbell.replay.tally import Tally

MAX_TITLE_ROWS = 10
MAX_RECORDED_SIZE = 1 << 32

_EXPONENT = re.compile(r"-?[0-9]\.?[0-9]*[eE][-+]?[0-9]{1,2}")
_SKIPPED = {
    Kind.EXECUTE_HIDDEN: "executions of hidden orders",
    Kind.CROSS: "cross trades",
    Kind.HALT: "halt indicators",
}


def symbol_of(path: Path) -> str:
    found = re.fullmatch(r"([A-Za-z][A-Za-z0-9.\-]{0,7})_.*|([A-Za-z]{1,6})\..*", path.name)
    if found is None:
        raise InputError(f"{path.name} does not start with a symbol, as AAPL_… does: use --symbol")
    return (found[1] or found[2]).upper()


def date_of(path: Path) -> date | None:
    found = re.search(r"\d{4}-\d\d-\d\d", path.name)
    with suppress(ValueError):
        return values.day(found[0]) if found else None
    return None


def read(file: TextFile, symbol: str | None, tally: Tally) -> Iterator[Message]:
    """The messages about displayed orders. The others are counted."""
    for message in _rows(file):
        symbol = symbol or symbol_of(file.path)
        tally.messages += 1
        if message.kind in _SKIPPED:
            tally.skipped[_SKIPPED[message.kind]] += 1
        else:
            yield message._replace(symbol=symbol)


def _rows(file: TextFile) -> Iterator[Message]:
    columns = list(range(len(_FIELDS)))
    titles = 0
    last: Message | None = None
    for line, cells in table.rows(file, len(_FIELDS)):
        if last is None and titles < MAX_TITLE_ROWS and _is_words(cells):
            columns = _named_columns(cells) or columns
            titles += 1
            continue
        try:
            message = _message(cells, columns)
            if last is not None and message.time < last.time:
                raise ValueError(
                    f"time: {format_time_of_day(message.time)} is before the row above, "
                    f"at {format_time_of_day(last.time)}"
                )
        except ValueError as error:
            book = last is None and "orderbook" in file.path.name.lower()
            hint = "; replay needs the message file, not the order book file" if book else ""
            raise InputError(f"{file.path}:{line}: {error}{hint}") from None
        yield message
        last = message
    if last is None:
        raise InputError(f"{file.path} has no rows of {', '.join(_FIELDS)}")


def _message(cells: list[str], columns: list[int]) -> Message:
    fields: list[Any] = []
    for (name, convert), column in zip(_FIELDS.items(), columns, strict=True):
        try:
            if column >= len(cells) or not cells[column]:
                raise ValueError("is missing")
            fields.append(convert(cells[column]))
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from None
    message = Message(*fields)
    if message.kind <= Kind.EXECUTE:
        for name in ("size", "price"):
            if getattr(message, name) <= 0:
                raise ValueError(f"{name}: {getattr(message, name)} is not above zero")
        if message.size > MAX_RECORDED_SIZE:
            raise ValueError(f"size: {message.size} is more than Nasdaq can record")
    return message


def _time(text: str) -> int:
    text = text.replace(",", ".")
    if ":" in text:
        return parse_time_of_day(text)
    whole, _, fraction = _without_exponent(text).partition(".")
    if not (text.isascii() and whole.isdigit() and (whole + fraction).isdigit() and len(whole) < 9):
        raise ValueError(f"{text[:40]!r} is not seconds after midnight")
    # Digits past the nanosecond are a float's noise.
    time = int(whole) * SECOND + (int(fraction[:10].ljust(10, "0")) + 5) // 10
    if time >= DAY:
        raise ValueError(f"{text[:40]} is more seconds than a day has")
    return time


def _without_exponent(text: str) -> str:
    """NumPy writes 1.8e+01 for 18."""
    return f"{Decimal(text):f}" if _EXPONENT.fullmatch(text) else text


def _whole(text: str) -> int:
    return (
        int(text)
        if len(text) < 20 and text.isascii() and text.isdigit()
        else values.whole_number(_without_exponent(text))
    )


def _price(text: str) -> int:
    try:
        return _whole(text)
    except ValueError:
        raise ValueError(f"{text[:40]!r} is not dollars times 10,000, a whole number") from None


def _kind(text: str) -> Kind:
    kind = _KINDS.get(_whole(text))
    if kind is None:
        raise ValueError(f"{text} is not 1 to 7")
    return kind


def _side(text: str) -> Side:
    direction = -1 if text == "-1" else _whole(text)
    if direction not in (1, -1):
        raise ValueError(f"{text} is not 1 (buy) or -1 (sell)")
    return Side.BUY if direction == 1 else Side.SELL


def _is_words(cells: list[str]) -> bool:
    """A title or header. A row of data with a bad cell in it is still mostly numbers."""
    return sum(bool(re.fullmatch(r"-?[0-9][-+0-9.,:eE]*", cell)) for cell in cells) < 2


def _named_columns(header: list[str]) -> list[int] | None:
    names = [re.sub(r"[^a-z]", "", cell.lower()) for cell in header]
    columns = [
        next((i for i, name in enumerate(names) if re.fullmatch(pattern, name)), -1)
        for pattern in _HEADINGS
    ]
    return None if -1 in columns else columns


_KINDS = {int(kind): kind for kind in Kind if kind <= Kind.HALT}
_FIELDS: dict[str, Callable[[str], Any]] = {
    "time": _time,
    "type": _kind,
    "order id": _whole,
    "size": _whole,
    "price": _price,
    "direction": _side,
}
_HEADINGS = [
    r"time.*|seconds",
    r"(event|message)?type|event",
    r"(order)?id|order",
    r"(order)?size|shares|quantity|qty|volume",
    r"(order)?price",
    r"(trade)?direction|side",
]
