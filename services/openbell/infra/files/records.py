"""A file's records, as Python's CSV parser or a workbook's first sheet gives them."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import closing
from typing import NamedTuple

from openbell.errors import InputError
from openbell.infra.files.notices import listed, notify
from openbell.infra.files.text import TextFile

MAX_BLANK_LINES = 1_100_000  # More than a spreadsheet has rows.
MAX_COLUMNS = 1000
MAX_WORKBOOK_BYTES = 64 << 20

_BLANK = ' \t,;|"\0\xa0'
_NUMBER = re.compile(r"[-$ ]*[0-9.]+ *").fullmatch


class Row(NamedTuple):
    line: int
    cells: list[str]
    text: str  # Its first line, as written.
    is_comment: bool = False


def is_blank(line: str) -> bool:
    return not line.strip(_BLANK)


def bounded_lines(file: TextFile, lines: Iterable[str]) -> Iterator[str]:
    """The same lines, but a file of endless blanks or comments is an error.

    Each counts by the work that it costs, and each line of data takes a little off the count.
    """
    blanks = 0
    for number, line in enumerate(lines, 1):
        if not line.strip(_BLANK):
            blanks += 1 + len(line) // 32
        elif line.lstrip().startswith("#"):
            blanks += 8 + len(line) // 8
        elif blanks:
            blanks = max(blanks - 2, 0)
        if blanks > MAX_BLANK_LINES:
            raise InputError(f"{file.path}:{number}: too many lines are blank or comments")
        yield line


def parse(lines: Iterable[str], delimiter: str, where: object) -> Iterator[Row]:
    """Each record that is not blank. A quoted cell may hold line breaks."""
    record: list[str] = []
    number, comment = 0, False

    def feed() -> Iterator[str]:
        nonlocal number, comment
        for line in lines:
            number += 1
            if not record:
                if not line.strip(_BLANK):
                    continue
                # A comment has a space after its #, so that #N/A is read as a cell.
                comment = "#" in line and line.lstrip()[:2] in ("#", "# ")
            record.append(line)
            yield (line.lstrip("# ").replace('"', "") if comment else line) + "\n"

    reader = csv.reader(feed(), delimiter=delimiter, skipinitialspace=True, strict=True)
    while True:
        record.clear()
        try:
            cells = next(reader, None)
            if cells is None:
                return
            if len(record) > 1 and _swallows_rows(record, cells, delimiter):
                raise csv.Error
        except csv.Error as error:
            cells = _reparse(record, delimiter, error, f"{where}:{number - len(record) + 1}")
        first = number - len(record) + 1
        if len(cells) > MAX_COLUMNS:
            if any(cells[MAX_COLUMNS:]):
                raise InputError(f"{where}:{first}: there are more than {MAX_COLUMNS:,} columns")
            del cells[MAX_COLUMNS:]
        yield Row(first, [cell.strip() for cell in cells] or [""], record[0], comment)


def _swallows_rows(record: list[str], cells: list[str], delimiter: str) -> bool:
    """Whether two stray quotes, such as ditto marks, have made one cell of the rows between."""
    first, *rest = (line.split(delimiter) for line in record)
    numbers = [at for at, cell in enumerate(first) if _NUMBER(cell)]
    return len(first) == len(cells) > 1 and any(
        len(other) == len(cells) and all(_NUMBER(other[at] or "0") for at in numbers)
        for other in rest
    )


def _reparse(record: list[str], delimiter: str, error: csv.Error, place: str) -> list[str]:
    """Parses, less strictly, a record that the strict parser refused.

    Text after a closing quote is harmless. An open quote is an error, as it would hide rows.
    """
    if len(record) > 1 or record[0].count('"') % 2:
        raise InputError(f"{place}: a quote opens on this line and does not close where it should")
    try:
        return next(csv.reader(record, delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        raise InputError(f"{place}: {error}") from None


def workbook_lines(file: TextFile) -> Iterator[str]:
    """The first sheet of an .xlsx file, as tab-separated lines."""
    packed = io.BytesIO()
    too_large = InputError(
        f"{file.path} is over the limit of {MAX_WORKBOOK_BYTES >> 20} MiB for a workbook, "
        "unpacked: save it as CSV"
    )
    try:
        for block in file.blocks(1 << 16):
            if packed.tell() + packed.write(block) > MAX_WORKBOOK_BYTES:
                raise too_large
        with zipfile.ZipFile(packed) as archive:
            parts = {part.filename: part.file_size for part in archive.infolist()}
    except (zipfile.BadZipFile, EOFError, NotImplementedError, UnicodeError):
        parts = {}
    if "xl/workbook.xml" not in parts:
        raise InputError(
            f"{file.path} is a zip archive, and no .xlsx workbook: unpack it or save it as CSV"
        )
    if sum(parts.values()) > MAX_WORKBOOK_BYTES:
        raise too_large
    try:
        yield from _sheet_lines(packed, file)
    except InputError:
        raise
    except Exception as error:  # openpyxl raises whatever the damage leads to.
        raise InputError(f"{file.path} is a damaged workbook: {str(error)[:80]}") from None


def _sheet_lines(packed: io.BytesIO, file: TextFile) -> Iterator[str]:
    import openpyxl  # Slow to import, and most lists are text.

    with warnings.catch_warnings(action="ignore"):  # About styles and the like.
        workbook = openpyxl.load_workbook(packed, read_only=True, data_only=True)
    with closing(workbook):
        sheet, *others = sorted(workbook.worksheets, key=lambda each: each.sheet_state != "visible")
        if others:
            names = listed([repr(each.title) for each in others], 10)
            notify(f"{file.path}: read the sheet {sheet.title!r}, and ignored {names}")
        sheet.reset_dimensions()  # Some programs write wrong ones, which would cut rows off.
        for values in sheet.iter_rows(values_only=True):
            yield "\t".join(map(_cell, values))


def _cell(value: object) -> str:
    if value is None:
        return ""
    text = " ".join(str(value).split())
    return '"' + text.replace('"', '""') + '"' if '"' in text else text
