"""The installer in a real virtual environment, on a small project with a quick "compiler"."""

import os
import signal
import subprocess
import venv
from contextlib import contextmanager
from pathlib import Path

import pytest

from tests.support.running import wait_for

ROOT = Path(__file__).parents[2]

FILES = {
    "pyproject.toml": """
[tool.openbell.compiled]
core = ["core/*.py"]
[tool.setuptools.package-data]
"*" = ["*.pyi"]
"openbell.tools" = ["linked/*.yaml"]
""",
    # Like the real one, it writes nothing if there is no compiler.
    "setup.py": """
import sys, time
from pathlib import Path
source = Path("services/openbell/core/book.py").read_text()
with open("compiles", "a") as log:
    log.write("x")
while Path("slow").exists():
    time.sleep(0.01)
if Path("broken").exists():
    sys.exit(1)
if not Path("no-compiler").exists():
    folder = Path(sys.argv[-1].partition("=")[2], "openbell")
    folder.mkdir(parents=True)
    (folder / "compiled.txt").write_text(source)
""",
    "services/openbell/__init__.py": "",
    "services/openbell/core/book.py": "from openbell import sizes\n",
    "services/openbell/sizes.py": "from .lots import LOT\n",
    "services/openbell/lots.py": "LOT = 100\n",
    "services/openbell/lots.pyi": "LOT: int\n",
    "services/openbell/tools/words.py": "WORD = 'old'\n",
    "services/openbell/tools/notes.txt": "",
    "elsewhere/rules.yaml": "old",
}
WORD = "from openbell.tools.words import WORD; print(WORD)"


class Project:
    def __init__(self, root):
        self.root, self.package = root, root / "services/openbell"
        for name, text in FILES.items():
            (root / name).parent.mkdir(parents=True, exist_ok=True)
            (root / name).write_text(text)
        (self.package / "tools/linked").symlink_to(root / "elsewhere")
        (root / "build_tools").symlink_to(ROOT / "build_tools")
        venv.create(root / ".venv", symlinks=True)

    @contextmanager
    def python(self, *arguments):
        with subprocess.Popen(
            [self.root / ".venv/bin/python", *arguments],
            cwd=self.root,
            env={"LD_LIBRARY_PATH": os.environ.get("LD_LIBRARY_PATH", "")},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            process_group=0,
        ) as process:
            try:
                yield process
            finally:
                process.kill()

    def run(self, *arguments, status=0):
        with self.python(*arguments) as process:
            output = process.communicate()[0]
        assert process.returncode == status, output
        return output.strip()

    def install(self, *flags, status=0):
        return self.run("-m", "build_tools.install", *flags, status=status)

    @contextmanager
    def compiling(self):
        before = self.compiles()
        (self.root / "slow").touch()
        with self.python("-m", "build_tools.install", "--compile") as process:
            try:
                wait_for(lambda: self.compiles() > before, "the compiler")
                yield process
            finally:
                (self.root / "slow").unlink()
                process.wait()

    def installed(self, name):
        path = Path(self.run("-c", "import openbell; print(*openbell.__path__)"), name)
        return path.read_text() if path.exists() else None

    def compiles(self):
        log = self.root / "compiles"
        return len(log.read_text()) if log.exists() else 0


@pytest.fixture
def project(tmp_path):
    return Project(tmp_path)


def test_it_starts_interpreted_and_says_so_until_it_is_compiled(project):
    assert "interpreted" in project.install()
    assert (project.run("-c", WORD), project.compiles()) == ("old", 0)
    project.install("--compile")
    assert project.install() == ""
    assert project.installed("compiled.txt")


def test_an_edit_that_mypyc_does_not_read_keeps_the_compiled_modules(project):
    project.install("--compile")
    words = project.package / "tools/words.py"
    before = words.stat()
    words.write_text("WORD = 'new'\n")
    os.utime(words, ns=(before.st_atime_ns, before.st_mtime_ns))
    project.install("--compile")
    assert (project.run("-c", WORD), project.compiles()) == ("new", 1)
    assert project.installed("compiled.txt")


@pytest.mark.parametrize(
    "name", ["core/book.py", "core/new.py", "sizes.py", "lots.py", "lots.pyi", "../../setup.py"]
)
def test_an_edit_that_mypyc_reads_retires_the_compiled_modules(project, name):
    project.install("--compile")
    with (project.package / name).open("a") as file:
        file.write("# Edited.\n")
    assert "interpreted" in project.install()
    assert project.installed("compiled.txt") is None


def test_a_build_has_just_what_a_wheel_would(project):
    project.install()
    assert project.installed("tools/notes.txt") is None
    (project.root / "elsewhere/rules.yaml").write_text("new")
    project.install()
    assert project.installed("tools/linked/rules.yaml") == "new"
    (project.package / "tools/words.py").rename(project.package / "tools/terms.py")
    project.install()
    assert "ModuleNotFoundError" in project.run("-c", WORD, status=1)


def test_a_running_process_and_its_later_children_keep_their_build(project):
    project.install()
    child = f"subprocess.run([sys.executable, '-c', {WORD!r}])"
    script = f"import subprocess, sys; print(flush=True); input(); {child}; {WORD}"
    with project.python("-c", script) as running:
        running.stdout.readline()
        for word in ("newer", "newest"):
            (project.package / "tools/words.py").write_text(f"WORD = {word!r}\n")
            project.install("--compile")
            assert project.run("-c", WORD) == word
        assert running.communicate("\n")[0].split() == ["old", "old"]
    project.install()
    assert len(list((project.root / ".venv/builds").glob("*/openbell"))) == 2  # One, and its link.


def test_it_starts_during_a_compile_and_an_edit_then_is_not_lost(project):
    with project.compiling():
        (project.package / "core/book.py").write_text("# Edited.\n")
        assert "interpreted" in project.install()
    assert project.installed("compiled.txt") == "# Edited.\n"


def test_ctrl_c_leaves_nothing(project):
    with project.compiling() as process:
        os.killpg(process.pid, signal.SIGINT)
        assert process.wait() == 130
    assert list((project.root / ".venv/extensions").iterdir()) == []


def test_a_failed_compile_fails(project):
    (project.root / "broken").touch()
    assert "did not compile" in project.install("--compile", status=1)
    assert "interpreted" in project.install()


def test_with_no_compiler_it_is_interpreted_until_there_is_one(project):
    (project.root / "no-compiler").touch()
    project.install("--compile")
    assert project.run("-c", WORD) == "old"
    (project.root / "no-compiler").unlink()
    project.install("--compile")
    assert project.installed("compiled.txt")
