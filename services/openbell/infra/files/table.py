"""The one reader of tables: finds the delimiter, the header and each field's column.

Under a header a column is found by its name alone. Only a file with none is read by position.
Whatever is left out, a row or a column, is named in a notice.

Everything is decided from a sample of the first lines. The delimiter is the one under which they
look most like the table that the `Schema` describes. The header is the first row that names every
field, or else the one that names most, and the rows above it are titles. Files are often joined
end to end, so a header may come again, or have data above it.
"""

import dataclasses
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from itertools import chain, islice

from openbell.errors import InputError
from openbell.infra.files import formats, records
from openbell.infra.files.notices import counted, listed, notify
from openbell.infra.files.records import Row
from openbell.infra.files.text import MAX_LINE_CHARS, TextFile

SAMPLE_LINES = 100  # The header or the first row is among these.

_DELIMITERS = "\t;|,"  # The comma is last: beside another delimiter it is a decimal mark.
_SEP_LINE = re.compile(r'"?sep=(.)"?[,;\t]*', re.IGNORECASE)
_NUMBER = re.compile(r"[$ ]*-?[0-9][0-9.,]*")
# What pandas, R, polars and Excel call columns that have no names.
_NUMBERED = re.compile(r"(v|x|col|column|field|var|)[_ ]?([0-9]{1,3})", re.IGNORECASE)
_INDEX = re.compile(r"|index|unnamed: ?0", re.IGNORECASE)
_SECOND_HEADER = "a second header has other columns than the first"

Columns = dict[str, list[int]]  # More than one, where headings have an equal claim to a field.


@dataclasses.dataclass(frozen=True)
class Schema:
    """Describes the table that a caller expects."""

    headings: dict[str, list[str]]
    """For each field, patterns of its heading in lower-case letters and digits. The best first."""
    order: list[str]
    """The fields of a file with no header."""
    fits: Callable[[list[str]], bool]
    """Whether these cells, in that order, are a good row."""
    resembles: Callable[[list[str]], bool]
    """Whether they are meant as a row, good or bad, and so are no title."""
    may_lack: str = ""
    """A field of `order` that the caller can do without."""
    labels: Mapping[str, str] = dataclasses.field(default_factory=dict)
    """What to call a field's column, where that is not its name."""
    advice: Mapping[str, str] = dataclasses.field(default_factory=dict)
    """What else a user can do, if that column is missing."""


def plain_heading(cell: str) -> str:
    """Only its letters and digits. % and delta become "change", so "Close %" is not "Close"."""
    return re.sub(r"[^a-z0-9]", "", re.sub("[%\u03b4\u2206]", "change", cell.lower()))


class TableReader:
    def __init__(self, file: TextFile, schema: Schema) -> None:
        self.path = file.path
        self.header: list[str] = []  # Empty if the columns have no names.
        self.columns: Columns = {}
        self.width = 0
        self._schema = schema
        self.is_workbook = formats.binary_format(file.start) == formats.ZIP
        source = records.workbook_lines(file) if self.is_workbook else file.lines()
        lines = records.bounded_lines(file, source)
        sample, declared = _sample(lines)
        self.delimiter = "\t" if self.is_workbook else declared or self._find_delimiter(sample)
        rows = self._parsed(sample, self.delimiter)
        if not self._shows_table(rows) and (name := formats.text_format("\n".join(sample[:20]))):
            raise InputError(f"{self.path} is {name}, not a table of {self._fields()}")
        self._rows = records.parse(chain(sample, lines), self.delimiter, self.path)
        self._titles: set[int] = set()
        self._header_line = 0
        self._find_columns(rows)

    def __iter__(self) -> Iterator[Row]:
        """Each row of data. Its cells may be fewer or more than `width`."""
        comments: list[str] = []
        after_data = False
        for row in self._rows:
            if row.line in self._titles or row.line == self._header_line:
                continue
            if row.is_comment:
                if len(row.cells) >= self.width > 1:
                    comments.append(str(row.line))
            # The header comes again where two files were joined.
            elif any(row.cells) and not (self.header and self._repeats_header(row, after_data)):
                after_data = after_data or self._schema.resembles(row.cells)
                yield row
        if comments:
            notify(
                f"{self.path}: skipped {counted(len(comments), 'row')} starting with #: "
                f"line {listed(comments, 20)}"
            )

    def cell(self, row: Row, field: str) -> str:
        """Raises ValueError if two columns claim the field and differ."""
        first, *others = self.columns[field]
        text = row.cells[first] if first < len(row.cells) else ""
        for other in others:
            if row.cells[other : other + 1] != [text] and (text or other < len(row.cells)):
                raise ValueError(
                    f"the columns {self.header[first]!r} and {self.header[other]!r} could each be "
                    f"the {field}, and they differ; rename or delete one"
                )
        return text

    def ignored(self) -> list[int]:
        used = set(chain(*self.columns.values()))
        return [column for column in range(self.width) if column not in used]

    def error(self, line: int, problem: object) -> InputError:
        return InputError(f"{self.path}:{line}: {problem}")

    def _find_delimiter(self, sample: list[str]) -> str:
        parsed = {each: self._parsed(sample, each) for each in _DELIMITERS}

        def score(delimiter: str) -> tuple[bool, int, int]:
            rows = [row for row in parsed[delimiter] if not row.is_comment]
            return (
                any(self._names_all(row) for row in rows),
                sum(len(row.cells) > 1 and self._offset(row) is not None for row in rows),
                sum(len(row.cells) > 1 for row in rows),
            )

        best = max(_DELIMITERS, key=score)
        # Words have spaces too, so spaces part cells only where nothing else makes a table.
        if not any(score(best)[:2]):
            parsed[" "] = self._parsed(sample, " ")
            if score(" ")[1]:
                return " "
        return best if score(best)[2] else ","

    def _parsed(self, sample: list[str], delimiter: str) -> list[Row]:
        rows = []
        with suppress(InputError):  # If this is the delimiter, the real pass raises it again.
            for row in records.parse(sample, delimiter, self.path):
                rows.append(row)
        return rows

    def _shows_table(self, rows: list[Row]) -> bool:
        return any(self._names_all(row) or self._offset(row) is not None for row in rows)

    def _find_columns(self, rows: list[Row]) -> None:
        data = [row for row in rows if not row.is_comment and not _is_numbered_header(row)]
        data = [row for row in data if self._schema.resembles(row.cells)]
        # A word by itself is a title, unless the whole table is one column.
        first = min(data, key=lambda row: len(row.cells) == 1, default=None)
        # A comment is a header only where NumPy writes one: above the rows, and as wide.
        rows = [row for row in rows if not row.is_comment or self._is_header_comment(row, first)]
        named = [row for row in rows if self._names_all(row)]
        header = min(named, key=lambda row: row.is_comment, default=None)
        if header := header or self._partial_header(rows, first):
            self._use_header(header)
            above = self._titles_among([row for row in rows if row.line < header.line])
        elif first is not None:
            above = [row for row in rows if row.line < first.line]
            self._use_positions(first, above)
            above = [row for row in above if row.line != self._header_line]
        else:
            list(islice(self._rows, len(rows) + 1))  # If a bad quote ended the sample, say so.
            found = f"; it starts with {rows[0].text[:60]!r}" if rows else ""
            raise InputError(f"{self.path} has no rows of {self._fields()}{found}")
        self._titles = {row.line for row in above}
        titles = [f"{r.text.strip()[:40]!r} (line {r.line})" for r in above if not r.is_comment]
        if titles:
            count = counted(len(titles), "row")
            notify(f"{self.path}: skipped {count} above the table: {listed(titles)}")

    def _is_header_comment(self, comment: Row, first: Row | None) -> bool:
        above = first is None or comment.line < first.line
        return _looks_like_header(comment, first) or (above and self._names_all(comment))

    def _partial_header(self, rows: list[Row], first: Row | None) -> Row | None:
        """The row that names the most fields, where none names them all."""

        def score(row: Row) -> tuple[int, int]:
            return len(self._columns_named(row).keys() & set(self._schema.order)), _filled(row)

        candidates = [
            row
            for row in rows
            if not any(_NUMBER.fullmatch(cell) or cell.endswith(":") for cell in row.cells)
            and (first is None or row.line <= first.line or _filled(row) > _filled(first))
            and score(row)[0] * 2 >= len(self._schema.order)
            and (first is None or _filled(row) > 1 or _filled(first) == 1 or not row.cells[0])
        ]
        return max(candidates, key=score, default=None)

    def _use_header(self, header: Row) -> None:
        self.header, self.columns = header.cells, self._columns_named(header)
        self.width, self._header_line = len(header.cells), header.line
        key, *rest = self._schema.order
        if not self.header[0] and self.width == 1 + len(rest) and self.columns.keys() == {*rest}:
            self.columns[key] = [0]  # pandas gives its index no heading.
            notify(f"{self.path}: took the first column, which has no heading, for the {key}")
        needed = [field for field in self._schema.order if field != self._schema.may_lack]
        if missing := [field for field in needed if field not in self.columns]:
            raise self._lacks(header, missing)
        if names := [repr(self.header[c][:40]) for c in self.ignored() if self.header[c]]:
            notify(f"{self.path}: ignored {counted(len(names), 'column')}: {listed(names)}")

    def _titles_among(self, above: list[Row]) -> list[Row]:
        """The rows above the header that are not data.

        Data there may have a header of its own. If that lacks a field, its columns may differ.
        """
        last = max((row.line for row in above if self._is_data_above_header(row)), default=0)
        for row in above:
            if row.line < last and self._is_other_header(row):
                raise self._lacks(row, self._unnamed(row))
        return [row for row in above if not self._is_data_above_header(row)]

    def _is_other_header(self, row: Row) -> bool:
        """Whether it is a header with the first field in the same column, but lacking another."""
        key = self._schema.order[0]
        return (
            self._columns_named(row).get(key) == self.columns[key]
            and _filled(row) > 1
            and not any(map(_NUMBER.match, row.cells))
            and not self._names_all(row)
        )

    def _use_positions(self, first: Row, above: list[Row]) -> None:
        order = self._schema.order
        offset = self._offset(first) or 0
        for row in above:
            if _is_numbered_header(row):
                self._header_line, offset = row.line, int(bool(_INDEX.fullmatch(row.cells[0])))
            elif not row.is_comment and _looks_like_header(row, first) and _filled(row) > 1:
                raise self._lacks(row, self._unnamed(row), maybe_title=True)
        self.columns = {field: [offset + place] for place, field in enumerate(order)}
        self.width = offset + len(order)
        if offset:
            notify(f"{self.path}: ignored the first column, which numbers the rows")

    def _lacks(self, header: Row, missing: list[str], maybe_title: bool = False) -> InputError:
        names = [self._schema.labels.get(field, field) for field in missing]
        has = listed([repr(cell[:40]) for cell in header.cells if cell], 20)
        return self.error(
            header.line,
            f"the header has no {' or '.join(names)} column, only {has}. Name one "
            f"{' and one '.join(repr(name.capitalize()) for name in names)}"
            f"{self._schema.advice.get(missing[0], '') if len(missing) == 1 else ''}"
            f"{', or delete the line if it is a title' if maybe_title else ''}",
        )

    def _columns_named(self, row: Row) -> Columns:
        names = [plain_heading(cell[:100]) for cell in row.cells]
        columns = {}
        for field, patterns in self._schema.headings.items():
            for pattern in map(re.compile, patterns):
                if found := [index for index, name in enumerate(names) if pattern.fullmatch(name)]:
                    columns[field] = found
                    break
        return columns

    def _unnamed(self, row: Row) -> list[str]:
        """The required fields that this row, taken as a header, has no column for."""
        named = self._columns_named(row)
        return [field for field in self._schema.order if field not in named]

    def _names_all(self, row: Row) -> bool:
        return len(row.cells) >= len(self._schema.order) and not self._unnamed(row)

    def _repeats_header(self, row: Row, after_data: bool) -> bool:
        column = self.columns[self._schema.order[0]][0]
        if column >= len(row.cells) or not row.cells[column][:1].isalpha():
            return False
        if plain_heading(row.cells[column]) == plain_heading(self.header[column]) or (
            not any(map(_NUMBER.match, row.cells)) and self._names_all(row)
        ):
            if (named := self._columns_named(row)) == self.columns:
                return True
            if len(named) > 1 or (len(row.cells) > 1 and not self._schema.fits(row.cells)):
                raise self.error(row.line, _SECOND_HEADER)
        # A row of units may follow the header, and SYM is a ticker.
        elif after_data and not row.cells[column].isupper() and self._is_other_header(row):
            raise self.error(row.line, _SECOND_HEADER)
        return False

    def _is_data_above_header(self, row: Row) -> bool:
        """A row above the header is data, if a file with no header was put before one with."""
        in_order = all(self.columns.get(f) == [at] for at, f in enumerate(self._schema.order))
        return (
            in_order
            and not row.is_comment
            and len(row.cells) == self.width
            and not row.cells[0].istitle()
            and self._schema.fits(row.cells)
        )

    def _offset(self, row: Row) -> int | None:
        """Where a good row's fields start: at 1 if a number for the row comes first."""
        if self._schema.fits(row.cells):
            return 0
        return 1 if row.cells[0].isdigit() and self._schema.fits(row.cells[1:]) else None

    def _fields(self) -> str:
        return ", ".join(self._schema.order).replace("_", " ")


def _sample(lines: Iterator[str]) -> tuple[list[str], str | None]:
    """The first lines, and the delimiter if the file declares it in Excel's way, as `sep=;`."""
    sample: list[str] = []
    declared, count, chars = None, 0, 0
    for line in lines:
        if count == 0 and (found := _SEP_LINE.fullmatch(line)) and found[1] != '"':
            declared, line = found[1], ""  # noqa: PLW2901
        sample.append(line)
        if not records.is_blank(line):
            count += not line.startswith("# ") or len(sample) > 10 * SAMPLE_LINES
            chars += len(line)
            if count == SAMPLE_LINES or chars > MAX_LINE_CHARS:
                break
    return sample, declared


def _filled(row: Row) -> int:
    return sum(map(bool, row.cells))


def _looks_like_header(row: Row, first: Row | None) -> bool:
    """Whether it is above the first row of data, about as wide, and not a sentence.

    It is taken for a sentence if it has a space after a comma, and the data does not.
    """
    if first is None:
        return True
    prose = ", " in row.text and ", " not in first.text
    if row.is_comment:
        prose = ", " in row.text and any(len(cell.split()) > 1 for cell in row.cells)
    return row.line < first.line and _filled(row) >= min(_filled(first), 6) and not prose


def _is_numbered_header(row: Row) -> bool:
    """A header such as 0,1,2 or V1,V2,V3, perhaps after a column of row numbers."""
    cells = row.cells[1:] if _INDEX.fullmatch(row.cells[0]) else row.cells
    found = [_NUMBERED.fullmatch(cell) for cell in cells]
    if len({each[1].lower() for each in found if each}) > 1:
        return False
    numbers = [int(each[2]) if each else -1 for each in found]
    return len(cells) > 1 and numbers in ([*range(len(cells))], [*range(1, len(cells) + 1)])
