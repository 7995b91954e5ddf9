"""Compiles the hot modules with mypyc. Everything else about the package is in pyproject.toml."""

import os
import shlex
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

from setuptools import Extension, setup

HOT = ["domain/**/*.py", "*/core/*.py", "wire/columns.py", "wire/soup.py", "synthetic/steps.py"]

INLINE = ["-fno-semantic-interposition", "-fno-plt", "--param=max-inline-insns-auto=45"]


def can_compile() -> bool:
    compiler = shlex.split(os.environ.get("CC") or sysconfig.get_config_var("CC") or "cc")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "probe.c").write_text("#include <Python.h>\n")
        command = [*compiler, "-c", "probe.c", "-I", sysconfig.get_path("include")]
        try:
            return (
                subprocess.run(command, cwd=folder, capture_output=True, check=False).returncode
                == 0
            )
        except OSError:
            return False


def extensions() -> list[Extension]:
    # Compiled modules left beside their sources would hide later edits.
    if not {"bdist_wheel", "build_ext"} & set(sys.argv):
        return []
    if not can_compile():
        print("No C compiler or Python headers: Openbell will run interpreted.", file=sys.stderr)
        return []
    from mypyc.build import mypycify

    modules = [
        str(path)
        for pattern in HOT
        for path in sorted(Path("services/openbell").glob(pattern))
        if path.name != "__init__.py"
    ]
    flags = ["--no-warn-unused-configs", "--follow-imports=silent", "--cache-dir=build/mypy"]
    built = mypycify([*flags, *modules], opt_level="2", debug_level="0", group_name="openbell.hot")
    if sys.platform == "linux":
        for extension in built:
            # Lets the compiler inline one small function of ours into another.
            extension.extra_compile_args = [*extension.extra_compile_args, *INLINE]
    return built


setup(ext_modules=extensions())
