"""Printing for people and for programs."""

import json
from datetime import datetime
from decimal import Decimal


def printable(text: str) -> str:
    """Text that cannot move the cursor or start a line of its own."""
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)


def print_json(value: object) -> None:
    print(json.dumps(value, default=_plain))


def clock_text(time: datetime) -> str:
    return f"{time:%H:%M:%S.%f}".removesuffix("000").removesuffix(".000")


def _plain(value: object) -> str:
    if isinstance(value, datetime):
        return clock_text(value)
    assert isinstance(value, Decimal)
    return str(value)
