"""The copies of the package in .venv/builds. A build is never changed, nor removed while in use."""

import compileall
import fcntl
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.util import cache_from_source
from pathlib import Path

from build_tools.sources import Sources


@contextmanager
def locked(path: Path, flags: int = 0) -> Iterator[None]:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | flags)
        yield
    finally:
        os.close(descriptor)


@contextmanager
def making(folder: Path) -> Iterator[Path]:
    """Yields an empty folder, and renames it to `folder` only once the block has succeeded."""
    part = folder.with_name(".part")
    shutil.rmtree(part, ignore_errors=True)
    part.mkdir()
    try:
        yield part
        part.rename(folder)
    finally:
        shutil.rmtree(part, ignore_errors=True)


def publish(builds: Path, sources: Sources, extensions: Path | None) -> None:
    """Makes these sources the build that new processes use. The caller has locked `builds`."""
    kind = "interpreted" if extensions is None else f"compiled-{sources.compiled_digest}"
    build, current = builds / f"{kind}-{sources.digest}", builds / "current"
    if not build.exists():
        with making(build) as part:
            _write(sources, part, current)
            if extensions is not None:
                shutil.copytree(extensions, part, dirs_exist_ok=True)
    link = builds / ".next"
    link.unlink(missing_ok=True)
    link.symlink_to(build.name)
    link.replace(current)
    for other in set(builds.iterdir()) - {build, current}:
        with suppress(BlockingIOError), locked(other, fcntl.LOCK_NB):
            # Renamed first, so that Ctrl-C cannot leave half a build under a whole one's name.
            shutil.rmtree(other.rename(builds / f".old{other.name}"))


def _write(sources: Sources, folder: Path, previous: Path) -> None:
    for path, content in sources.files.items():
        old, new = previous / path, folder / path
        new.parent.mkdir(parents=True, exist_ok=True)
        new.write_bytes(content)
        if path.suffix == ".py" and old.is_file() and old.read_bytes() == content:
            with suppress(FileNotFoundError):  # Its bytecode is still good, if its time is kept.
                bytecode = Path(cache_from_source(str(new)))
                bytecode.parent.mkdir(parents=True, exist_ok=True)
                shutil.copy(cache_from_source(str(old)), bytecode)
                shutil.copystat(old, new)
    # Write the bytecode once, or each of the exchange's processes would compile it as it starts.
    compileall.compile_dir(folder, quiet=2)
