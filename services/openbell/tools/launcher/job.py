"""A temporary exchange for one command such as `play`: embedded or, with `live`, as processes."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager

from openbell.domain.events import EngineEvent
from openbell.infra.config.load import Settings, to_config
from openbell.sdk.client.remote import watch
from openbell.sdk.client.transport import Transport
from openbell.sdk.embedded.wiring import SEED, EmbeddedTransport
from openbell.tools.analysis.history.data_folder import read_events
from openbell.tools.launcher.launcher import scratch_exchange


@contextmanager
def open_exchange(
    settings: Settings, *, live: bool, record: bool = False
) -> Iterator[tuple[Transport, Callable[[], list[EngineEvent]]]]:
    """Yields an operator's transport, and a function that returns every event so far if `record`.

    The clock stands still until it is moved, and the random seed is fixed, so runs are repeatable.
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
        events: list[EngineEvent] = []
        yield EmbeddedTransport(to_config(settings), events if record else None), lambda: events
        return
    # The config's secrets belong to the user's real exchange, so this one generates passwords.
    settings |= {"secrets": None, "tls": False}
    if accounts := settings.get("accounts"):
        settings["accounts"] = {user: {**a, "password_hash": None} for user, a in accounts.items()}
    # Only errors are logged, since a scripted halt would log a warning.
    with (
        scratch_exchange(settings, "error") as launcher,
        closing(watch(launcher.endpoints())) as transport,
    ):
        yield transport, lambda: list(read_events(launcher.data))
