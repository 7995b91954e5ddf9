"""Writes a result file whole or not at all, so that a failed run keeps the last good one."""

import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Literal, TextIO

from openbell.errors import InputError

_DESCRIPTOR = re.compile(r"/(?:dev|proc/self)/fd/([0-9]{1,9})")


def is_stream(path: Path) -> bool:
    """Whether it is a pipe, a terminal or our own output, which a rename cannot replace."""
    return _descriptor(path) is not None or (path.exists() and not path.is_file())


@contextmanager
def open_output(path: Path) -> Iterator[TextIO]:
    """A file is written as a draft, and renamed at the end. `-` is standard output."""
    direct = is_stream(path)
    target = path.resolve()
    draft = path if direct else target.with_name(f".{target.name}.{os.getpid()}")
    try:
        where: Path | int = draft
        if (descriptor := _descriptor(path)) is not None:
            # Opened afresh it would have its own offset, and later output would overwrite ours.
            sys.stdout.flush()
            where = os.dup(descriptor)
        mode: Literal["a", "w"] = "a" if direct and descriptor is None else "w"
        file = open(where, mode, encoding="utf-8", errors="backslashreplace", newline="")  # noqa: PTH123, SIM115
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


def _descriptor(path: Path) -> int | None:
    """The open file of this process that the path stands for."""
    if str(path) == "-":
        return 1
    if found := _DESCRIPTOR.fullmatch(str(path)):
        return int(found[1])
    for descriptor in (1, 2):
        with suppress(OSError):
            if os.path.samestat(path.stat(), os.fstat(descriptor)):
                return descriptor
    return None
