"""A backup's list of its files. The name and keys are a released format:

made     when the backup began, in UTC
records  each shard's last record
files    each file's SHA-256, by its path within the backup
"""

import hashlib
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from openbell.errors import InputError, OpenbellError
from openbell.infra.storage.disk import read_json, write_json

VERSION = 1
NAME = "backup.json"


class BackupManifest(NamedTuple):
    made: str
    records: list[int]
    files: dict[str, str]


def write_manifest(folder: Path, made: str, records: list[int]) -> BackupManifest:
    paths = sorted(path for path in folder.rglob("*") if path.is_file())
    files = {path.relative_to(folder).as_posix(): _digest(path) for path in paths}
    manifest = BackupManifest(made, records, files)
    write_json(folder / NAME, VERSION, manifest._asdict())
    return manifest


def read_manifest(folder: Path) -> BackupManifest:
    path = folder / NAME
    if not path.is_file():
        raise InputError(f"{folder} is not a backup: it has no {NAME}")
    stored = read_json(path, VERSION)
    made, records, files = (stored.get(key) for key in BackupManifest._fields)
    if not (isinstance(made, str) and isinstance(records, list) and isinstance(files, dict)):
        raise InputError(f"{path} is damaged: it lacks made, records or files")
    for name in files:
        if PurePosixPath(name).is_absolute() or ".." in PurePosixPath(name).parts:
            raise InputError(f"{path} is damaged: {name[:80]!r} is not within the backup")
    return BackupManifest(made, records, files)


def check_file(copy: Path, original: Path, digest: str) -> None:
    if _digest(copy) != digest:
        raise OpenbellError(
            f"{original} has changed since the backup was made; nothing was restored"
        )


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
