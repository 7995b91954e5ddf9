"""A fresh exchange for one job, in one process or in five."""

from collections.abc import Iterator
from contextlib import closing, contextmanager

from openbell.client.line import Line
from openbell.client.remote import watch
from openbell.config.load import Settings, to_config
from openbell.in_process.wiring import LocalLine
from openbell.launcher.launcher import scratch_exchange


@contextmanager
def open_line(settings: Settings, *, live: bool) -> Iterator[Line]:
    """An operator's line that hears everything. The clock stands still until it is moved."""
    settings = {**settings, "clock": {**settings.get("clock", {}), "speed": 0}}
    if not live:
        yield LocalLine(to_config(settings))
        return
    with scratch_exchange(settings) as launcher, closing(watch(launcher.endpoints())) as line:
        yield line
