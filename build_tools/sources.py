"""The package's files as they are now, and which of them the compiled code depends on."""

import ast
import hashlib
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from importlib.util import resolve_name
from pathlib import Path

Files = dict[Path, bytes]  # By their paths under services/.


@dataclass(frozen=True)
class Sources:
    files: Files
    digest: str
    compiled_digest: str  # Changes only with what mypyc reads.


def read_sources(root: Path) -> Sources:
    """The files that a wheel would have."""
    services = root / "services"
    package = services / "openbell"
    recipe = {Path(name): (root / name).read_bytes() for name in ("pyproject.toml", "setup.py")}
    tool = tomllib.loads(recipe[Path("pyproject.toml")].decode())["tool"]
    paths = list(package.rglob("*.py"))
    for name, patterns in tool["setuptools"]["package-data"].items():
        for pattern in patterns:
            folder = services.joinpath(*name.split("."))
            paths += package.rglob(pattern) if name == "*" else folder.glob(pattern)
    files = {path.relative_to(services): path.read_bytes() for path in paths if path.is_file()}
    compiled = [
        path.relative_to(services)
        for patterns in tool["openbell"]["compiled"].values()
        for pattern in patterns
        for path in package.glob(pattern)
    ]
    return Sources(files, _digest(files), _digest(recipe | _with_imports(compiled, files)))


def _with_imports(paths: list[Path], files: Files) -> Files:
    """Adds all that these modules import, as mypyc compiles their types and constants in."""
    found: Files = {}
    waiting = list(paths)
    while waiting:
        if (path := waiting.pop()) in files and path not in found:
            found[path] = files[path]
            for module in _imports(path, files[path]):
                stem = module.replace(".", "/")
                waiting += [Path(stem + end) for end in (".py", ".pyi", "/__init__.py")]
    return found


def _imports(path: Path, code: bytes) -> Iterator[str]:
    try:
        tree = ast.parse(code)
    except SyntaxError:
        return  # Python or mypyc will say where.
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            name = "." * node.level + (node.module or "")
            module = resolve_name(name, ".".join(path.parent.parts))
            yield module
            yield from (f"{module}.{alias.name}" for alias in node.names)


def _digest(files: Files) -> str:
    digest = hashlib.sha256()
    for path, content in sorted(files.items()):
        digest.update(f"{path} {len(content)}\n".encode() + content)
    return digest.hexdigest()[:12]
