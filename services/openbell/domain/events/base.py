"""The root of all events."""

from mypy_extensions import mypyc_attr

from openbell.domain.message import Message


@mypyc_attr(acyclic=True)
class EngineEvent(Message):
    pass
