"""Which build of Openbell this is."""

from functools import cache
from importlib import metadata, util


@cache
def version() -> str:
    return metadata.version("openbell")


@cache
def is_compiled() -> bool:
    spec = util.find_spec("openbell.matching.engine")
    return spec is not None and not str(spec.origin).endswith(".py")
