"""A fresh exchange for one job, in one process or in five."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager

from openbell.domain.events import Event
from openbell.infra.config.load import Settings, to_config
from openbell.matching.history.events import read_events
from openbell.sdk.client.remote import watch
from openbell.sdk.client.transport import Transport
from openbell.sdk.embedded.wiring import SEED, EmbeddedTransport
from openbell.tools.launcher.launcher import scratch_exchange


@contextmanager
def open_exchange(
    settings: Settings, *, live: bool, record: bool = False
) -> Iterator[tuple[Transport, Callable[[], list[Event]]]]:
    """An operator's line that hears everything and, with `record`, a way to get every event so far.

    The clock stands still until it is moved.
    """
    rules = settings.get("rules") or {}
    network = {**(rules.get("crossing_network") or {})}
    network["seed"] = network.get("seed") or SEED
    settings = {
        **settings,
        "journal_days": 3650,
        "clock": {**settings.get("clock", {}), "speed": 0},
        "rules": {**rules, "crossing_network": network},
    }
    if not live:
        events: list[Event] = []
        yield EmbeddedTransport(to_config(settings), events if record else None), lambda: events
        return
    # It is the job's own exchange, so it makes its own passwords.
    settings |= {"secrets": None, "tls": False}
    if accounts := settings.get("accounts"):
        settings["accounts"] = {user: {**a, "password_hash": None} for user, a in accounts.items()}
    # A halt in the script is no news, so warnings are left out.
    with (
        scratch_exchange(settings, "error") as launcher,
        closing(watch(launcher.endpoints())) as line,
    ):
        yield line, lambda: list(read_events(launcher.data))
