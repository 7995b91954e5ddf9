"""In a fresh clone, each make target installs every package that its command imports."""

import ast
import os
import re
import subprocess
import sys
from functools import cache
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
TARGETS = re.findall(r"^([a-z]+):.*##", (ROOT / "Makefile").read_text(), re.MULTILINE)
PACKAGES = packages_distributions()
PROGRAMS = {"lint-imports": "import-linter", "buf": "buf-bin", "protoc-gen-mypy": "mypy-protobuf"}
OWN = {"openbell": ROOT / "services", "tests": ROOT, "build_tools": ROOT, "deploy": ROOT}


def plain(name):
    return re.sub(r"[-_.]+", "-", name).lower()


@cache
def imports(path):
    """With those inside functions, but not those that only the type checker sees."""
    names, nodes = set(), [ast.parse(path.read_text())]
    while nodes:
        node = nodes.pop()
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            names |= {f"{node.module}.{alias.name}" for alias in node.names}
        elif not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
            nodes += [each for each in ast.iter_child_nodes(node) if not isinstance(each, ast.expr)]
    return names


@cache
def own_files(name):
    parts = name.split(".")
    stems = [OWN[parts[0]].joinpath(*parts[: end + 1]) for end in range(len(parts))]
    files = [file for stem in stems for file in (stem.with_suffix(".py"), stem / "__init__.py")]
    return [file for file in files if file.is_file()]


def outside_imports(files):
    found, seen, files = set(), set(), list(files)
    while files:
        if (file := files.pop()) not in seen:
            seen.add(file)
            for name in imports(file):
                if (top := name.partition(".")[0]) in OWN:
                    files += own_files(name)
                elif top not in sys.stdlib_module_names:
                    found.add(top)
    return found


@pytest.mark.parametrize("target", TARGETS)
def test_a_target_installs_what_it_needs(target, tmp_path):
    venv = tmp_path / "venv"
    command = ["make", "--dry-run", target, f"VENV={venv}"]
    script = subprocess.check_output(command, cwd=ROOT, text=True, env={"PATH": os.environ["PATH"]})
    installed = {"pip", "python", "openbell"}
    for name in re.findall(r"pip install .*-r (\S+)", script):
        installed |= set(map(plain, re.findall(r"^[\w.-]+", (ROOT / name).read_text(), re.M)))
    installed |= set(re.findall(r"pip install .* (\w+)$", script, re.MULTILINE))

    programs = set(re.findall(rf"{venv}/bin/([\w-]+)(?: |$)", script, re.MULTILINE))
    modules = set(re.findall(r"python -m ([\w.]+)", script)) - {"venv", "compileall"}
    files = []
    for module in modules:
        if module.partition(".")[0] in OWN:
            files += own_files(f"{module}.__main__")
    if "openbell" in programs:
        files += own_files("openbell.tools.cli.main")
    if "pytest" in programs or "tests.faults" in modules:
        # Scripts such as the benchmarks are not collected.
        files += [*ROOT.glob("tests/**/test_*.py"), *ROOT.glob("tests/**/conftest.py")]
    needed = outside_imports(files) | {m.partition(".")[0] for m in modules} - OWN.keys()
    needed |= {PROGRAMS.get(program, program) for program in programs}

    assert files or programs - {"python"}
    missing = {
        name for name in needed if not installed & set(map(plain, [name, *PACKAGES.get(name, [])]))
    }
    assert missing == set()
