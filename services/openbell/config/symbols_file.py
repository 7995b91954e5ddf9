"""Symbols and prior closes from a CSV, as a spreadsheet saves it."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from openbell.domain.prices import format_price
from openbell.errors import InputError
from openbell.files import table, values
from openbell.files.text import TextFile

MAX_TITLE_ROWS = 10

_HEADINGS = {
    "symbol": r"symbol|ticker(symbol)?|stock",
    "prior_close": r"(prior|prev|previous|last)?clos(e|ing)(price)?(usd)?|price",
    "guard": r"(volatility)?guard",
    "sp500": r"sp500",
    "halted": r"halted",
    "listed_elsewhere": r"listedelsewhere",
}
_SUMS = {"TOTAL", "TOTALS", "SUBTOTAL", "AVERAGE"}
_YES, _NO = {"true", "yes", "y", "1", "x"}, {"false", "no", "n", "0"}


def read_symbols(path: Path) -> dict[str, dict[str, Any]]:
    """As the config's `symbols`. With no header, the columns are the symbol and the prior close."""
    symbols: dict[str, dict[str, Any]] = {}
    columns: dict[str, int] = {}
    width = 0
    with TextFile(path) as file:
        rows = table.rows(file, 2, lambda cells: bool(_named(cells)) or _is_listing(cells))
        for count, (line, cells) in enumerate(rows):
            if not columns:
                columns, width = _named(cells), len(cells)
                if columns or (count < MAX_TITLE_ROWS and _is_title(cells)):
                    continue
                columns, width = {"symbol": 0, "prior_close": 1}, 2
            elif _named(cells) == columns:
                continue  # The header again, where two files were joined.
            try:
                if any(cells[width:]):
                    raise ValueError(
                        f"the row has more than {width} cells; name the columns in a header, "
                        "and put quotes round a price with a comma in it"
                    )
                listing = _listing(cells, columns)
                if (symbol := listing.pop("symbol")) in symbols:
                    raise ValueError(f"{symbol} is given twice")
                if symbol in _SUMS:
                    raise ValueError(f"{symbol} looks like a spreadsheet's sum: delete the row")
            except ValueError as error:
                raise InputError(f"{path}:{line}: {error}") from None
            symbols[symbol] = listing
    if not symbols:
        raise InputError(f"{path} has no rows of a symbol and a prior close")
    return symbols


def _listing(cells: list[str], columns: dict[str, int]) -> dict[str, Any]:
    listing: dict[str, Any] = {}
    for name, column in columns.items():
        text = cells[column] if column < len(cells) else ""
        try:
            if text:
                listing[name] = _REQUIRED.get(name, _yes_or_no)(text)
            elif name in _REQUIRED:
                raise ValueError("is missing")
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from None
    return listing


def _named(header: list[str]) -> dict[str, int]:
    names = [re.sub(r"[^a-z0-9]", "", cell.lower()) for cell in header]
    columns = {}
    for field, pattern in _HEADINGS.items():
        found = [index for index, name in enumerate(names) if re.fullmatch(pattern, name)]
        if found:  # Of "Close" and "Prior close", the second is the one meant.
            columns[field] = min(
                found, key=lambda index: not names[index].startswith(("prior", "prev"))
            )
    return columns if _REQUIRED.keys() <= columns.keys() else {}


def _is_listing(cells: list[str]) -> bool:
    return len(cells) > 1 and not _is_title(cells)


def _is_title(cells: list[str]) -> bool:
    """A ticker with a bad price is still a row, and so is a bad ticker with a price."""
    has_ticker = re.fullmatch(r"[A-Z.\-]{1,8}", cells[0]) and any(cells[1:])
    return not has_ticker and not any(re.fullmatch(r"[$ ]*-?[0-9.,]+", cell) for cell in cells[1:])


def _price(text: str) -> str:
    if re.fullmatch(r"\$?[1-9][0-9]{0,2},[0-9]{3}", text):
        raise ValueError(f"{text} could have a decimal comma or a thousands one; add the cents")
    if re.fullmatch(r"\$?([0-9]+|[0-9]{1,3}(\.[0-9]{3})+),[0-9]+", text):
        text = text.replace(".", "").replace(",", ".")
    return format_price(values.price(text))


def _yes_or_no(text: str) -> bool:
    if text.lower() not in _YES | _NO:
        raise ValueError(f"{text[:40]!r} is not yes or no")
    return text.lower() in _YES


_REQUIRED: dict[str, Callable[[str], Any]] = {"symbol": values.symbol, "prior_close": _price}
