"""Tells the user what a reader left out of a file, or changed, without stopping."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

MAX_NAMED = 1000

# With no handler, as in most programs, Python prints a warning on standard error.
_log = logging.getLogger("openbell")
_collectors: list[list[str]] = []


def notify(text: str) -> None:
    text = "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)
    if _collectors:
        _collectors[-1].append(text)
    else:
        _log.warning("openbell: %s", text)


@contextmanager
def collected() -> Iterator[list[str]]:
    """Keeps the notices for a caller that has its own way to tell them."""
    _collectors.append([])
    try:
        yield _collectors[-1]
    finally:
        _collectors.pop()


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: list[str], most: int = MAX_NAMED) -> str:
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more
