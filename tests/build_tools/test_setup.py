"""The real setup.py, with mypyc and the C compiler, on a package of a few lines."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from openbell.infra.service.build import is_compiled

ROOT = Path(__file__).parents[2]

COMPILED = """
domain = ["domain/*.py"]
load = ["load/core/*.py"]
risk = ["risk/core/*.py"]

"""
SHAPE = """
class Shape:
    def sides(self) -> int:
        return 0

def sides_of(shape: Shape) -> int:
    return shape.sides()
"""
SQUARE = """
from openbell.domain.shape import Shape

class Square(Shape):
    def sides(self) -> int:
        return {}
"""
SIDES = """
from openbell.domain import shape
from openbell.risk.core.square import Square
print(shape.sides_of(Square()), shape.__file__.rpartition(".")[2])
"""


@pytest.fixture
def package(tmp_path):
    for name in ("setup.py", "pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, tmp_path)
    project = tmp_path / "pyproject.toml"
    table = r"(?s)(?<=\[tool\.openbell\.compiled\]\n).*?\n\n"
    project.write_text(re.sub(table, COMPILED, project.read_text()))
    package = tmp_path / "services/openbell"
    for folder in ("", "domain", "load", "load/core", "risk", "risk/core"):
        (package / folder).mkdir(parents=True)
        (package / folder / "__init__.py").touch()
    (package / "domain/shape.py").write_text(SHAPE)
    (package / "risk/core/square.py").write_text(SQUARE.format(4))
    return package


def build(root, **variables):
    """What it said, and what its wheel then answers."""
    environment = os.environ | variables
    command = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "-x"]
    options = {"cwd": root, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    built = subprocess.run(command, env=environment, check=False, **options)
    assert built.returncode == 0, built.stdout
    shutil.rmtree(root / "unpacked", ignore_errors=True)
    shutil.unpack_archive(*(root / "dist").iterdir(), root / "unpacked", "zip")
    environment["PYTHONPATH"] = str(root / "unpacked")
    answer = subprocess.run([sys.executable, "-c", SIDES], env=environment, check=False, **options)
    return built.stdout, answer.stdout.split()


@pytest.mark.skipif(not is_compiled(), reason="needs a C compiler")
@pytest.mark.long
def test_an_edit_rebuilds_one_library_and_a_deleted_module_leaves_the_wheel(tmp_path, package):
    (package / "gone.py").touch()
    (package / "load/core/gone.py").touch()
    said, answer = build(tmp_path)
    assert "building 'openbell.domain__mypyc'" in said
    assert answer == ["4", "so"]  # So one library knew of a subclass in another.
    assert len(list(tmp_path.glob("unpacked/**/gone.*"))) == 3

    (package / "gone.py").unlink()
    (package / "load/core/gone.py").unlink()
    (package / "risk/core/square.py").write_text(SQUARE.format(5))
    said, answer = build(tmp_path)
    assert "building 'openbell.domain__mypyc'" not in said
    assert answer == ["5", "so"]
    assert [*tmp_path.glob("unpacked/**/gone.*"), *tmp_path.glob("unpacked/*/load__*")] == []


def test_with_no_compiler_the_wheel_is_interpreted(tmp_path, package):
    said, answer = build(tmp_path, CC=str(tmp_path / "missing"))
    assert "will run interpreted" in said
    assert answer == ["4", "py"]
