"""Which build of Openbell this is, in words."""

from openbell.infra.service.build import is_compiled, version


def describe_build() -> str:
    core = "compiled core" if is_compiled() else "interpreted core, several times slower"
    return f"Openbell {version()} ({core})"
