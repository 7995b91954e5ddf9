"""Which build of Openbell this is."""

from importlib import metadata, util


def version() -> str:
    return metadata.version("openbell")


def is_compiled() -> bool:
    spec = util.find_spec("openbell.matching.engine")
    return spec is not None and not str(spec.origin).endswith(".py")
