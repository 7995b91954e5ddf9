"""Which build of Openbell this is."""

from importlib import metadata, util


def is_compiled() -> bool:
    spec = util.find_spec("openbell.matching.core.engine")
    return spec is not None and not str(spec.origin).endswith(".py")


def describe_build() -> str:
    core = "compiled core" if is_compiled() else "interpreted core, several times slower"
    return f"Openbell {metadata.version('openbell')} ({core})"
