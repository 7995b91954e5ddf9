"""Writes a result file whole or not at all, so that a failed run keeps the last good one."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from openbell.errors import InputError


@contextmanager
def open_output(path: Path) -> Iterator[TextIO]:
    # A pipe, a terminal or our own redirected output cannot be swapped for another file.
    direct = path.exists() and (not path.is_file() or _is_our_output(path))
    target = path.resolve()
    draft = path if direct else target.with_name(f".{target.name}.{os.getpid()}")
    try:
        file = draft.open(
            "a" if direct else "w", encoding="utf-8", errors="backslashreplace", newline=""
        )
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    try:
        with file:
            yield file
        if not direct:
            draft.replace(target)
    finally:
        if not direct:
            draft.unlink(missing_ok=True)


def _is_our_output(path: Path) -> bool:
    return any(os.path.samestat(path.stat(), os.fstat(descriptor)) for descriptor in (1, 2))
