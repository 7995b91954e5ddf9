"""The numbers of a symbol list or a roster, whose separators depend on who saved it."""

import re
from decimal import ROUND_HALF_EVEN, Decimal

from openbell.infra.files import values
from openbell.infra.files.notices import listed, notify
from openbell.infra.files.records import Row
from openbell.infra.files.table import TableReader, plain_heading

_CURRENCY = re.compile(r"^(US\$|\$|USD)\s*|\s*(\$|USD)$")
_SPACED = re.compile(r"[1-9][0-9]{0,2}([\s'\u2019][0-9]{3})+([.,][0-9]+)?")
_AMBIGUOUS = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")  # 1,250 may be 1250 or 1.25.
_DECIMAL_COMMA = re.compile(r"([0-9]+|[0-9]{1,3}(\.[0-9]{3})+),[0-9]+")
_FIGURE = re.compile(r"[-+$]*[0-9][0-9,]*(\.[0-9]*)?[%KMBT]?")
_NOTHING = re.compile(r"-*|#?n/?a|nan|null|none", re.IGNORECASE)
# Headings of columns that hold words, and of those that hold prices.
_WORDS = re.compile(r".*(note|comment|remark|name|description|sector|industry|company|exchange)s?")
_PRICES = re.compile(r".*(open|high|low|bid|ask|price|close|last|change|value|cap|weight).*")


class AmbiguousPrice(ValueError):
    """The cell is a price, but could be either of two."""


def _bare_number(text: str) -> str:
    """With no currency sign, and no spaces between the thousands."""
    text = _CURRENCY.sub("", text[:80])
    return re.sub(r"[\s'\u2019]", "", text) if _SPACED.fullmatch(text) else text


def decimal_mark(prices: list[str], delimiter: str) -> str | None:
    """The list's decimal mark, "." or ",", going by the prices that can be read only one way.

    If none shows a mark it is "", unless semicolons part the cells, as they do where a comma is
    the mark. Then, or if both marks appear, it is None: unknown.
    """
    marks = set()
    for text in map(_bare_number, prices):
        found = re.fullmatch(r"[0-9.,]*([.,])[0-9]+", text)
        if found and text.count(found[1]) == 1 and not _AMBIGUOUS.fullmatch(text):
            marks.add(found[1])
    if not marks and delimiter != ";":
        return ""
    return marks.pop() if len(marks) == 1 else None


def is_regrouped(text: str, mark: str | None) -> bool:
    """Whether 1.250, say, is read as 1250, because the list's decimal mark is the comma."""
    return mark == "," and "." in text and bool(_AMBIGUOUS.fullmatch(_bare_number(text)))


def read_price(text: str, mark: str | None = "") -> tuple[int, bool]:
    """The price, and whether it had to be rounded."""
    exact = _read_number(text, mark, "a price")
    rounded = _rounded(exact) if abs(exact) < 10**9 else exact
    return values.price(f"{rounded:f}"), rounded != exact


def read_amount(text: str, mark: str | None) -> Decimal:
    """Cash or shares. Neither has three decimals, so 10,000 is ten thousand in any file."""
    if _AMBIGUOUS.fullmatch(plain := _bare_number(text)):
        if "." in plain and mark != ",":
            raise ValueError(f"{text} could have a decimal point or a thousands one; leave it out")
        return Decimal(re.sub("[.,]", "", plain))
    return _read_number(text, mark, "a number")


def _read_number(text: str, mark: str | None, kind: str) -> Decimal:
    plain = _bare_number(text)
    has_decimal_comma = bool(_DECIMAL_COMMA.fullmatch(plain))
    if _AMBIGUOUS.fullmatch(plain):
        if mark is None or (not mark and "," in plain):
            sign = "comma" if "," in plain else "point"
            raise AmbiguousPrice(
                f"{text} could have a decimal {sign} or a thousands one; add the cents"
            )
        has_decimal_comma = mark == ","
    if has_decimal_comma:
        plain = plain.replace(".", "").replace(",", ".")
    try:
        return values.number(values.without_exponent(plain))
    except ValueError:
        raise ValueError(f"{text[:40]!r} is not {kind}") from None


def _rounded(price: Decimal) -> Decimal:
    """Yahoo's prices have been through a 32-bit float, so 1234.56 comes as 1234.560059."""
    finest, cents = (price.quantize(Decimal(step), ROUND_HALF_EVEN) for step in ("1e-4", "1e-2"))
    return cents if price != finest and abs(price - cents) <= price / (1 << 23) else finest


def check_not_split(table: TableReader, rows: list[Row]) -> None:
    """A comma with no quotes round it cuts 1,234.50 in two, and the second half fills a cell.

    So a whole price with a number after it is believed only if that column is one of numbers.
    """
    at = table.columns["prior_close"][0]
    has_flag_next = [at + 1] in table.columns.values()
    # A suspect is a whole price with a number after it. The others show what that column holds.
    suspects, others, doubts = [], [], []
    for row in rows:
        price, after = [*row.cells[at : at + 2], "", ""][:2]
        if has_flag_next and after in ("0", "1"):
            continue
        if re.fullmatch(r"\$?[0-9]{1,6}", price) and re.fullmatch(r"[0-9]+(\.[0-9]+)?", after):
            suspects.append((row, price, after))
        elif re.search(r"[0-9]", price):
            others.append("" if _NOTHING.fullmatch(after) else after)
    heading = plain_heading("".join(table.header[at + 1 : at + 2]))
    figures = [each for each in others if _FIGURE.fullmatch(each)]
    has_fractions = any("." in each for each in figures) or bool(_PRICES.fullmatch(heading))
    has_numbers = bool(figures) or not (any(others) or _WORDS.fullmatch(heading))
    priced = [row for row in rows if row.cells[at:]]
    longest = max([table.width, *(len(row.cells) for row in priced if "." in row.cells[at])])
    whole_prices = sum(row.cells[at].lstrip("$").isdigit() for row in priced)
    for row, price, after in suspects:
        # Could the number be the rest of a price that was cut after its thousands?
        is_group = bool(re.fullmatch(r"[0-9]{3}\.[0-9]+", after))
        dollars = int(price.lstrip("$"))
        # One that is near the price is more likely the day's open, high or low.
        is_doubtful = is_group and dollars * 2 < Decimal(after)
        if (
            not has_numbers
            or (is_doubtful and dollars < 10 and whole_prices == 1)
            or (is_group and not has_fractions)
            or len(row.cells) > longest
        ):
            raise table.error(
                row.line,
                f"prior_close: {price},{after} could be one price or two cells; put quotes round "
                f"a price with a comma in it, or write {price}.00",
            )
        if is_doubtful:
            doubts.append(f"{price},{after} (line {row.line})")
    if doubts:
        notify(
            f"{table.path}: read as a price and the next cell, for want of quotes round them: "
            f"{listed(doubts, 10)}"
        )
