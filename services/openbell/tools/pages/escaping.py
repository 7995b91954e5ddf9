"""Stops a user's text from acting as a terminal's escape code or a spreadsheet's formula."""

import re

_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?")


def printable(text: str) -> str:
    """Text that cannot move the cursor or start a line of its own."""
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)


def safe_cell(cell: int | str | None) -> int | str | None:
    """A spreadsheet would run text that starts like a formula. A negative number is not one."""
    if not isinstance(cell, str) or _NUMBER.fullmatch(cell):
        return cell
    return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell
