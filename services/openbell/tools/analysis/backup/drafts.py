"""A folder that appears whole or not at all."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from openbell.errors import InputError
from openbell.infra.storage.disk import sync_folder

SPARE_BYTES = 256 << 20
"""Left free, since the disk may be a running exchange's, which stops if it is full."""


@contextmanager
def new_folder(folder: Path, size: int, advice: str) -> Iterator[Path]:
    """Gives a draft, which then takes the place of a folder that is missing or empty."""
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder} is not an empty folder: {advice}")
    target = folder.resolve()
    if os.path.ismount(target) or target == Path.cwd():
        what = "the current folder" if target == Path.cwd() else "a mount point"
        raise InputError(f"{folder} is {what}, which cannot be replaced: name a folder in it")
    target.parent.mkdir(parents=True, exist_ok=True)
    _check_room(target.parent, size)
    draft = Path(tempfile.mkdtemp(prefix=f".{target.name}.", dir=target.parent))
    try:
        yield draft
        for each in [draft, *(path for path in draft.rglob("*") if path.is_dir())]:
            sync_folder(each)
        draft.rename(target)
        sync_folder(target.parent)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def size_of(folders: list[Path]) -> int:
    size = 0
    for path in [path for folder in folders for path in folder.rglob("*")]:
        with suppress(FileNotFoundError):
            size += path.stat().st_size
    return size


def _check_room(folder: Path, size: int) -> None:
    if (free := shutil.disk_usage(folder).free) < size + SPARE_BYTES:
        needed = (size + SPARE_BYTES) >> 20
        raise InputError(f"{folder} has {free >> 20:,} MiB free, and this needs {needed:,}")


def copy_file(source: BinaryIO, to: Path, size: int = -1) -> None:
    """Its first `size` bytes, or all. Only the owner can read the copy."""
    to.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
    source.seek(0)
    with os.fdopen(os.open(to, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600), "wb") as copy:
        shutil.copyfileobj(source, copy)
        if size >= 0:
            copy.truncate(size)
        copy.flush()
        os.fsync(copy.fileno())
