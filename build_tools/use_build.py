"""Run by every Python of .venv as it starts. It keeps a process and its children on one build."""

import fcntl
import os
import sys

# It uses os.path, since pathlib would slow every start.
# ruff: noqa: PTH112, PTH118, PTH119, PTH120

VARIABLE = "OPENBELL_BUILD"


def use_build() -> None:
    builds = os.path.join(sys.prefix, "builds")
    for name in (os.environ.get(VARIABLE) or "current", "current"):
        build = os.path.realpath(os.path.join(builds, name))
        try:
            # Held until the process ends, so that no later build removes this one.
            fcntl.flock(os.open(build, os.O_RDONLY), fcntl.LOCK_SH)
        except OSError:
            continue
        if os.path.isdir(build):
            os.environ[VARIABLE] = os.path.basename(build)
            # After PYTHONPATH, and before any other installation.
            sys.path.insert(sys.path.index(os.path.dirname(__file__)), build)
            return


use_build()
