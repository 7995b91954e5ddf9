"""Puts the sources in this virtual environment, with their compiled modules if those are current.

With --compile it first makes them current.
"""

import argparse
import shutil
import signal
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

from build_tools.builds import locked, publish
from build_tools.sources import read_sources

BUILDS = Path(sys.prefix, "builds")
EXTENSIONS = Path(sys.prefix, "extensions")


def compile_extensions(root: Path) -> None:
    """Puts them in a folder named by the digest of their sources, if there is a compiler."""
    while not (folder := EXTENSIONS / read_sources(root).compiled_digest).exists():
        print("Compiling Openbell's core. The first time takes a few minutes.", file=sys.stderr)
        with tempfile.TemporaryDirectory(dir=EXTENSIONS) as scratch:
            output = Path(scratch, "output")
            command = [sys.executable, "setup.py", "--quiet", "build_ext", f"--build-lib={output}"]
            if subprocess.run(command, cwd=root, stdout=sys.stderr, check=False).returncode:
                sys.exit("Openbell did not compile. `make run` still runs it interpreted.")
            if not output.exists():
                return  # There is no compiler, and setup.py has said so.
            if read_sources(root).compiled_digest != folder.name:
                continue  # A file was edited meanwhile.
            with locked(BUILDS):
                for old in set(EXTENSIONS.iterdir()) - {Path(scratch)}:
                    old.rename(Path(scratch, old.name))
                output.rename(folder)


def install(root: Path) -> bool:
    """Returns whether the build is compiled."""
    with locked(BUILDS):
        sources = read_sources(root)
        extensions = EXTENSIONS / sources.compiled_digest
        compiled = extensions.exists()
        publish(BUILDS, sources, extensions if compiled else None)
        _hook_into_python()
    return compiled


def _hook_into_python() -> None:
    site = Path(sysconfig.get_path("purelib"))
    part = site / "_openbell_build.part"
    shutil.copy(Path(__file__).with_name("use_build.py"), part)
    part.replace(site / "_openbell_build.py")
    part.write_text("import _openbell_build\n")
    part.replace(site / "_openbell_build.pth")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m build_tools.install", description=__doc__)
    parser.add_argument("--compile", action="store_true")
    given = parser.parse_args()
    if sys.prefix == sys.base_prefix:
        sys.exit("This is for a virtual environment's Python: run `make install`.")
    BUILDS.mkdir(exist_ok=True)
    EXTENSIONS.mkdir(exist_ok=True)
    if given.compile:
        with locked(EXTENSIONS):  # Not BUILDS, so that `make run` never waits for a compiler.
            compile_extensions(Path.cwd())
    if not install(Path.cwd()) and not given.compile:
        print(
            "Starting interpreted. For the compiled build, run `make install` and start again.",
            file=sys.stderr,
        )


if __name__ == "__main__":
    try:
        main()
    except KeyboardInterrupt:
        sys.exit(128 + signal.SIGINT)
