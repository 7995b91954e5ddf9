"""Makes a new data folder of a backup."""

from pathlib import Path

from openbell.errors import OpenbellError
from openbell.tools.analysis.backup.drafts import copy_file, new_folder, size_of
from openbell.tools.analysis.backup.manifest import BackupManifest, check_file, read_manifest


def restore(backup: Path, data: Path) -> BackupManifest:
    """Each file is checked as it was written, and the backup is left as it is."""
    manifest = read_manifest(backup)
    advice = "stop its exchange and move it away, or pass another --data"
    with new_folder(data, size_of([backup]), advice) as draft:
        for name, digest in manifest.files.items():
            if not (backup / name).is_file():
                raise OpenbellError(f"{backup / name} is missing; nothing was restored")
            with (backup / name).open("rb") as file:
                copy_file(file, draft / name)
            check_file(draft / name, backup / name, digest)
    return manifest
