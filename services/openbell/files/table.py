"""Rows of a delimited file, whichever delimiter its program chose."""

import csv
from collections.abc import Callable, Iterator

from openbell.errors import InputError
from openbell.files.text import TextFile

_DELIMITERS = "\t;|,"  # The comma is last: beside another delimiter it is a decimal mark.


def rows(
    file: TextFile, columns: int, is_table: Callable[[list[str]], bool] = any
) -> Iterator[tuple[int, list[str]]]:
    """Each row that is not blank or a comment, with its line number.

    The delimiter is taken from the first line that it splits into `columns` cells or more, and
    that `is_table` takes for no mere title.
    """
    settled = None
    for number, line in enumerate(file.lines(), 1):
        if line.split()[:1] == ["#"]:  # With a space after it: #N/A is a bad cell.
            continue
        delimiter = settled or _delimiter(line, columns)
        if delimiter == " ":
            cells = line.split()
        elif '"' in line:
            try:
                cells = next(csv.reader([line], delimiter=delimiter or ",", skipinitialspace=True))
            except csv.Error as error:
                raise InputError(f"{file.path}:{number}: {error}") from None
        else:
            cells = line.split(delimiter or ",")
        cells = [cell.strip() for cell in cells]
        if settled is None and is_table(cells):
            settled = delimiter
        if any(cells):
            yield number, cells


def _delimiter(line: str, columns: int) -> str | None:
    for delimiter in _DELIMITERS:
        if line.count(delimiter) >= columns - 1:
            return delimiter
    words = line.split()
    return (
        " "
        if len(words) >= columns and words[-1].lstrip("-").isdigit() and words[0][0].isdigit()
        else None
    )
