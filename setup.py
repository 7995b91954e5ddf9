"""Compiles the hot modules with mypyc. Everything else about the package is in pyproject.toml."""

import gc
import hashlib
import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import threading
import tomllib
from concurrent.futures import ThreadPoolExecutor
from importlib import metadata
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build import build
from setuptools.command.build_ext import build_ext

Groups = list[tuple[list[str], str | None]]  # Each library's Python files, and its name.
CFiles = list[list[tuple[str, str]]]  # For each library, the names and texts of its C files.

PACKAGE = Path("services/openbell")
CACHE = Path("build/libraries")
CORES = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1

MYPY_FLAGS = [
    *("--no-warn-unused-configs", "--follow-imports=silent", f"--cache-dir={os.devnull}"),
    # Its imports for type checkers would have mypy read most of the package, for nothing.
    *("--shadow-file", str(PACKAGE / "__init__.py"), os.devnull),
]
# These let GCC inline one small function of ours into another.
INLINE = [
    *("-fno-semantic-interposition", "-fno-plt", "--param=max-inline-insns-auto=45"),
    *("--param=inline-unit-growth=100", "--param=early-inlining-insns=20"),
]
# Link-time optimization drops what a library does not use, and compiles the rest on every core.
LTO = [f"-flto={CORES}"]
# A third of the C runs once, on import, and is not worth optimizing.
RUNS_ONCE = re.compile(r"^(?=char CPyDef_\w+__top_level__\(void\) \{|static int CPyExec_)", re.M)
UNOPTIMIZED = '__attribute__((optimize("O0"))) '


def compiles(*flags: str, code: str = "") -> bool:
    compiler = shlex.split(os.environ.get("CC") or sysconfig.get_config_var("CC") or "cc")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "probe.c").write_text(f"#include <Python.h>\n{code}\n")
        command = [*compiler, *flags, "probe.c", "-I", sysconfig.get_path("include")]
        try:
            return not subprocess.run(
                command, cwd=folder, capture_output=True, check=False
            ).returncode
        except OSError:
            return False


def read_groups() -> Groups:
    table = tomllib.loads(Path("pyproject.toml").read_text())["tool"]["openbell"]["compiled"]
    groups: Groups = []
    for name, patterns in sorted(table.items()):
        for pattern in patterns:
            if not any(PACKAGE.glob(pattern)):
                sys.exit(f"pyproject.toml: tool.openbell.compiled.{name}: no file is {pattern}")
        paths = sorted(path for pattern in patterns for path in PACKAGE.glob(pattern))
        if files := [str(path) for path in paths if path.name != "__init__.py"]:
            groups.append((files, f"openbell.{name}"))
    return groups


def generate_c(arguments: list[str], groups: Groups) -> CFiles:
    """Optimizes all the modules as one program, and only then divides the C between the groups.

    mypyc's own `separate` mode gives up direct method calls and unchecked attribute reads, since
    it cannot know a class's subclasses. These are the steps of its `generate_c`.
    """
    from mypy.errors import CompileError
    from mypy.fscache import FileSystemCache
    from mypyc.build import construct_groups, get_mypy_config
    from mypyc.codegen import emitmodule
    from mypyc.errors import Errors
    from mypyc.irbuild.mapper import Mapper
    from mypyc.options import CompilerOptions

    gc.disable()  # Nearly all that mypy makes lives to the end.
    whole, divided, files = CompilerOptions(), CompilerOptions(separate=True), FileSystemCache()
    sources, _, options = get_mypy_config(arguments, None, whole, files)
    try:
        checked = emitmodule.parse_and_typecheck(sources, options, whole, [(sources, "all")], files)
    except CompileError as error:
        sys.exit("\n".join(error.messages))
    libraries = construct_groups(sources, groups, True, None)
    mapper = Mapper({source.module: name for members, name in libraries for source in members})
    errors = Errors(options)
    modules = emitmodule.compile_modules_to_ir(checked, mapper, whole, errors)
    if errors.num_errors:
        sys.exit("\n".join(errors.new_messages()))
    texts = emitmodule.compile_ir_to_c(libraries, modules, checked, mapper, divided)
    return [texts[name] for _, name in libraries]


def extensions() -> list[Extension]:
    # Compiled modules left beside their sources would hide later edits.
    if not {"bdist_wheel", "build_ext"} & set(sys.argv):
        return []
    if not compiles("-c"):
        print("No C compiler or Python headers: Openbell will run interpreted.", file=sys.stderr)
        return []
    from mypyc.build import mypycify

    groups = read_groups()
    arguments = [*MYPY_FLAGS, *(file for files, _ in groups for file in files)]
    c_files = generate_c(arguments, groups)
    gcc = compiles("-shared", "-fPIC", "-Werror", *LTO, code=UNOPTIMIZED + "void once(void) {}")
    if gcc:
        c_files = [[(name, RUNS_ONCE.sub(UNOPTIMIZED, c)) for name, c in each] for each in c_files]
    built = mypycify(
        arguments, opt_level="2", debug_level="0", separate=groups, skip_cgen_input=(c_files, [])
    )
    flags = (INLINE if sys.platform == "linux" else []) + (LTO if gcc else [])
    for library in built:
        if library.name.endswith("__mypyc"):  # The others only import their module from one.
            library.extra_compile_args = [*library.extra_compile_args, *flags]
            library.extra_link_args = library.extra_compile_args
    return built


class CleanBuild(build):
    def run(self) -> None:
        # setuptools only adds to this folder, so a deleted module would still reach the wheel.
        shutil.rmtree(self.build_lib, ignore_errors=True)
        super().run()


class CachedBuildExt(build_ext):
    """Builds on every core, and only the extensions whose C has changed."""

    def build_extensions(self) -> None:
        self.force = True  # Contents decide, and not times.
        stopped = threading.Event()

        def build_unless_stopped(extension: Extension) -> None:
            try:
                if not stopped.is_set():
                    self.build_or_reuse(extension)
            except BaseException:
                stopped.set()
                raise

        # The largest go first, so that no core is left with one at the end.
        queue = sorted(self.extensions, key=lambda each: -Path(each.sources[0]).stat().st_size)
        with ThreadPoolExecutor(CORES) as pool:
            list(pool.map(build_unless_stopped, queue))

    def build_or_reuse(self, extension: Extension) -> None:
        target = Path(self.get_ext_fullpath(extension.name))
        cached = CACHE / extension.name / self.fingerprint(extension)
        target.parent.mkdir(parents=True, exist_ok=True)
        if cached.exists():
            shutil.copy(cached, target)
            return
        self.build_extension(extension)
        shutil.rmtree(cached.parent, ignore_errors=True)
        cached.parent.mkdir(parents=True)
        Path(shutil.copy(target, cached.with_suffix(".part"))).replace(cached)

    def fingerprint(self, extension: Extension) -> str:
        commands = [self.compiler.compiler_so, self.compiler.linker_so]
        tools = [sys.version, metadata.version("mypy"), commands, extension.extra_compile_args]
        digest = hashlib.sha256(repr(tools).encode())
        for file in [*extension.sources, *extension.depends]:
            digest.update(Path(file).read_bytes())
        return digest.hexdigest()


setup(ext_modules=extensions(), cmdclass={"build": CleanBuild, "build_ext": CachedBuildExt})
