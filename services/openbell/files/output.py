"""Writes a result file whole or not at all, so that a failed run keeps the last good one."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from openbell.errors import InputError


@contextmanager
def open_output(path: Path) -> Iterator[TextIO]:
    direct = path.exists() and not path.is_file()  # A pipe or a terminal cannot be swapped.
    target = path.resolve()
    draft = path if direct else target.with_name(f".{target.name}.{os.getpid()}")
    try:
        file = draft.open("w", encoding="utf-8", newline="")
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
