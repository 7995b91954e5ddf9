"""Symbols and prior closes from a list, as a spreadsheet, a screener or a fund saves it."""

import difflib
import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from openbell.domain.prices import format_price
from openbell.errors import InputError
from openbell.infra.config import list_prices
from openbell.infra.files import values
from openbell.infra.files.notices import counted, listed, notify
from openbell.infra.files.records import Row
from openbell.infra.files.table import Schema, TableReader, plain_heading
from openbell.infra.files.text import TextFile

MAX_ROWS = 100_000
MAX_CHARS = 32 << 20

Listing = dict[str, Any]

_IN_DOLLARS = r"(price)?(in)?(usd)?([0-9]{6,8})?"  # And perhaps a date.
# Each flag's heading, and a looser pattern for a heading that was probably meant as it.
_FLAGS = {
    "guard": (r"(volatility)?guard(ed)?", "guard"),
    "sp500": (r"(is)?(in|memberof)?(the)?s(and|n)?p500(index)?(member|constituent)?", "500|^spx?$"),
    "halted": (r"(is)?halted", "halt"),
    "listed_elsewhere": (r"(is)?listedelsewhere", "elsewhere"),
    "luld_exempt": (r"(is)?luldexempt(ion)?|exemptfromluld|noluld", "luld.*exempt|exempt.*luld"),
    "luld": (r"(has)?(luld|limituplimitdown)(bands)?", "luld|limitup"),
}
_TIER = re.compile(r"(?:tier|t)?[ _-]?([12])(?:[.,]0+)?", re.IGNORECASE)  # Such as 1, T1 or Tier 1.
_HEADINGS = {
    "symbol": [
        r"(stock)?(symbol|ticker(symbol)?)s?",
        r"(nasdaq|trading|holding|issuer|bloomberg|bbg)(symbol|ticker)",
        r"(act|cqs)symbol",
        r"stock|security|instrument|code|sym",
    ],
    "prior_close": [
        rf"(prior|prev|previous|yesterdays?)(days?)?clos(e|ing){_IN_DOLLARS}|pxyestclose|pxclose1d",
        rf"(last|official)?clos(e|ing){_IN_DOLLARS}|closelast|pxclose",
        r"price",
        rf"(last|current|market|regularmarket|share|stock)?price(in)?(usd)?|priceintraday"
        rf"|last(sale|trade|px)?{_IN_DOLLARS}|px(last)?",
        r"adj(usted)?close|ref(erence)?price",
    ],
    **{flag: [heading] for flag, (heading, _) in _FLAGS.items()},
    "tier": [r"(luld|limituplimitdown)tier(indicator)?", r"(nms)?tier"],
    "asset_class": [r"assetclass"],
    "currency": [r"currency|crncy"],
}
_NOT_SYMBOLS = {"TOTAL", "TOTALS", "SUBTOTAL", "AVERAGE", "Sum", "Mean"}  # SUM is a ticker.
_NOT_SHARES = re.compile(
    r"cash(?! equit)|money market|futures|derivativ|forward|swap|^fx$", re.IGNORECASE
)
_BLOOMBERG = re.compile(r"\s+U[SNWQRAPFV](\s+EQUITY)?$|\s+EQUITY$", re.IGNORECASE)
_NO_PRICES = (
    ", or give every symbol one price with `up --prior-close` or the config's default_prior_close"
)


class _UnusableRow(ValueError):
    """A row that can safely be skipped, such as a total. `kind` groups such rows in the notice."""

    def __init__(self, kind: str, problem: object) -> None:
        super().__init__(problem)
        self.kind = kind


def read_symbols(path: Path, default_close: str | None = None) -> dict[str, Listing]:
    """Returns a value for the config's `symbols`. `default_close` is for a list with no prices."""
    schema = Schema(
        _HEADINGS,
        ["symbol", "prior_close"],
        _fits,
        _resembles,
        may_lack="prior_close" if default_close else "",
        labels={"prior_close": "price"},
        advice={"prior_close": f" or 'Prior close'{_NO_PRICES}"},
    )
    with TextFile(path, MAX_CHARS) as file:
        table = TableReader(file, schema)
        rows = list(islice(table, MAX_ROWS + 1))
    if len(rows) > MAX_ROWS:
        raise InputError(f"{path} is over the limit of {MAX_ROWS:,} rows")
    if not table.header and not any(any(row.cells[table.width - 1 :]) for row in rows):
        if not default_close:
            raise InputError(f"{path} has no price column. Add one{_NO_PRICES}")
        del table.columns["prior_close"]
    return _SymbolListReader(table, rows, default_close).symbols()


class _SymbolListReader:
    def __init__(self, table: TableReader, rows: list[Row], default_close: str | None) -> None:
        self._table = table
        self._rows = rows
        self._default_close = default_close
        self._changed: dict[str, list[str]] = defaultdict(list)  # By how, for the notices.
        self._mark: str | None = "."
        if "prior_close" in table.columns and not table.is_workbook:
            at = table.columns["prior_close"][0]
            prices = [row.cells[at] for row in rows if at < len(row.cells)]
            self._mark = list_prices.decimal_mark(prices, table.delimiter)
            if table.header and table.delimiter == ",":
                list_prices.check_not_split(table, rows)

    def symbols(self) -> dict[str, Listing]:
        table = self._table
        self._drop_other_tiers()
        self._check_near_misses()
        symbols: dict[str, Listing] = {}
        skipped: dict[str, list[str]] = defaultdict(list)
        first: InputError | None = None
        for row in self._rows:
            try:
                symbol, listing = self._listing(row)
                if symbols.get(symbol) == listing and table.header:
                    # A portfolio has a row for each lot, so a symbol may come again.
                    raise _UnusableRow("the same as an earlier row", "")
                if symbol in symbols:
                    raise ValueError(f"{symbol} is given twice")
                symbols[symbol] = listing
            except ValueError as error:
                # A list with no header was typed by hand, so a bad row in it is a mistake.
                if not (table.header and isinstance(error, _UnusableRow)):
                    raise table.error(row.line, error) from None
                first = first or table.error(row.line, f"{error}; no other row can be used either")
                name = table.cell(row, "symbol") or row.text
                skipped[error.kind].append(f"{name[:40]} (line {row.line})")
        if not symbols:
            raise first or InputError(f"{table.path} has no rows of a symbol and a prior close")
        for text in self._notices(len(symbols), skipped):
            notify(f"{table.path}: {text}")
        return symbols

    def _notices(self, count: int, skipped: dict[str, list[str]]) -> Iterator[str]:
        if skipped:
            total = sum(map(len, skipped.values()))
            yield f"listed {counted(count, 'symbol')}, and skipped {counted(total, 'row')}"
        for kind, names in skipped.items():
            yield f"skipped {len(names):,}, {kind}: {listed(names)}"
        for how, names in self._changed.items():
            yield f"{how}: {listed(names, 10)}"
        if "prior_close" not in self._table.columns:
            yield f"it has no prices, so every prior close is ${self._default_close}"
        elif self._default_close:
            yield "it has prices, so the default prior close is not used"

    def _listing(self, row: Row) -> tuple[str, Listing]:
        table = self._table
        if any(row.cells[table.width :]):
            problem = (
                f"the row has more than {counted(table.width, 'cell')}; name the columns in a "
                "header, and put quotes round a price with a comma in it"
            )
            # With a number and a short first cell it is a row of data, and not a footnote.
            has_number = any(re.fullmatch(r"\$?[0-9.]+", cell) for cell in row.cells)
            if has_number and len(row.cells[0]) < 60:
                raise ValueError(problem)
            raise _UnusableRow("with more cells than the header", problem)
        cells = {field: table.cell(row, field) for field in table.columns}
        symbol = self._symbol(cells["symbol"])
        if _NOT_SHARES.search(kind := cells.get("asset_class", "")):
            raise _UnusableRow("cash or derivatives", f"{symbol} is {kind[:40]!r}")
        if re.fullmatch(r"(?!USD)[A-Z]{2}[A-Zp]", currency := cells.get("currency", "")):
            raise _UnusableRow("not priced in dollars", f"{symbol} is priced in {currency}")
        listing: Listing = {"prior_close": self._price(symbol, cells.get("prior_close"))}
        for field in _FLAGS:
            if text := cells.get(field):
                try:
                    listing[field] = values.yes_or_no(text)
                except ValueError as error:
                    raise ValueError(f"{field}: {error}") from None
        if listing.pop("luld_exempt", False):
            listing["luld"] = False
        if text := cells.get("tier"):
            if not (tier := _TIER.fullmatch(text)):
                raise ValueError(f"tier: {text[:40]!r} is not 1 or 2")
            if listing.get("sp500") and tier[1] == "2":
                raise ValueError(f"tier: {symbol} is in the S&P 500, and so in tier 1")
            listing["tier"] = tier[1]
        return symbol, listing

    def _symbol(self, text: str) -> str:
        if text in _NOT_SYMBOLS or text.upper() in _NOT_SYMBOLS:
            problem = f"{text.upper()} looks like a spreadsheet's sum: delete the row"
            raise _UnusableRow("a spreadsheet's sum", problem)
        try:
            symbol = _ticker(text)
        except ValueError as error:
            problem = f"symbol: {error if text else 'is missing'}"
            raise _UnusableRow("with no symbol that can be listed", problem) from None
        if symbol != text.upper():
            self._changed["respelled"].append(f"{text[:40]} as {symbol}")
        return symbol

    def _price(self, symbol: str, text: str | None) -> str | None:
        if text is None:
            return self._default_close
        if not text:
            raise _UnusableRow("with no price", "prior_close: is missing")
        try:
            price, rounded = list_prices.read_price(text, self._mark)
        except list_prices.AmbiguousPrice as error:
            raise ValueError(f"prior_close: {error}") from None
        except ValueError as error:
            kind = "out of range" if "between" in str(error) else "that is not a number"
            raise _UnusableRow(f"with a price {kind}", f"prior_close: {error}") from None
        if list_prices.is_regrouped(text, self._mark):
            how = "read as thousands, since other prices have a decimal comma"
            self._changed[how].append(f"{symbol} from {text} to {format_price(price)}")
        if rounded:
            self._changed["rounded"].append(f"{symbol} from {text} to {format_price(price)}")
        return format_price(price)

    def _drop_other_tiers(self) -> None:
        """A list may have a "Tier" of another kind, such as OTCQX or Global Select."""
        table = self._table
        if "tier" not in table.columns:
            return
        at = table.columns["tier"][0]
        cells = "".join("".join(row.cells[at : at + 1]) for row in self._rows)
        if plain_heading(table.header[at]) == "tier" and cells and not re.search(r"[0-9]", cells):
            del table.columns["tier"]
            notify(f"{table.path}: ignored the column {table.header[at]!r}, which has no 1 or 2")

    def _check_near_misses(self) -> None:
        """A column that is headed almost as a field is, and has its values, was meant as it."""
        table = self._table
        flags = {plain_heading(flag): flag for flag in _FLAGS if flag not in table.columns}
        for column in table.ignored() if table.header else ():
            name = plain_heading(table.header[column][:100])
            near = [f for f in flags if re.search(_FLAGS[flags[f]][1], name)]
            near += difflib.get_close_matches(name, flags, n=1, cutoff=0.75)
            like_tier = "tier" not in table.columns and re.search("tier|teir", name)
            if not near and not like_tier:
                continue
            seen = {"".join(row.cells[column : column + 1]).lower() for row in self._rows} - {""}
            if like_tier and seen and all(map(_TIER.fullmatch, seen)):
                meant = "tier"
            elif near and seen and seen <= values.YES | values.NO:
                meant = flags[near[0]]
            else:
                continue
            raise InputError(
                f"{table.path}: the column {table.header[column][:40]!r} is not known; "
                f"did you mean {meant}? If not, delete it"
            )


def _ticker(text: str) -> str:
    """The symbol without Bloomberg's "US Equity", and with "BRK B" written as "BRK.B"."""
    short = re.sub(r"^([A-Z]+) ([A-Z])$", r"\1.\2", _BLOOMBERG.sub("", text[:80]))
    return values.symbol(short)


def _fits(cells: list[str]) -> bool:
    try:
        _ticker(cells[0])
        list_prices.read_price(cells[1], ".")
    except (ValueError, IndexError):
        return False
    return True


def _resembles(cells: list[str]) -> bool:
    """A ticker with a bad price is still a row, and so is a bad ticker with a price."""
    has_price = any(re.fullmatch(r"[$ ]*-?[0-9.,]+", cell) for cell in cells[1:])
    return has_price or _fits(cells) or bool(re.fullmatch(r"[A-Z.\-/^]{1,8}", cells[0]))
