"""A folder that appears whole or not at all."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from openbell.errors import InputError
from openbell.infra.storage.disk import make_folder, sync_folder


@contextmanager
def new_folder(folder: Path, advice: str) -> Iterator[Path]:
    """Gives a draft, which then takes the place of a folder that is missing or empty."""
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder} is not an empty folder: {advice}")
    if os.path.ismount(folder):
        raise InputError(f"{folder} is a mount point, which cannot be replaced: name one in it")
    target = folder.resolve()
    draft = target.with_name(f".{target.name}.{os.getpid()}")
    try:
        make_folder(draft)
        yield draft
        for each in [draft, *(path for path in draft.rglob("*") if path.is_dir())]:
            sync_folder(each)
        draft.rename(target)
        sync_folder(target.parent)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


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
