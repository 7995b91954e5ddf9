"""A real exchange for a test, with faults on demand: the `openbell_server` fixture's value."""

import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from openbell.errors import InputError, OpenbellError
from openbell.sdk.client.endpoints import VERSION

if TYPE_CHECKING:
    from openbell.tools.launcher.launcher import Launcher

MAX_DELAY_SECONDS = 3600


class OpenbellServer(dict[str, Any]):
    """A running exchange's endpoints, with methods that make it fail.

    Each fault is in force when its method returns. A copy is a plain dict.
    """

    def __init__(self, launcher: "Launcher") -> None:
        import yaml

        super().__init__(launcher.endpoints(), version=VERSION)  # As JSON, it is an endpoints file.
        self._launcher = launcher
        self._lock = threading.RLock()  # A test may cause faults from several threads.
        # Unlike json, PyYAML does not take a subclass for a dict.
        for dumper in (yaml.SafeDumper, yaml.Dumper):
            yaml.add_representer(OpenbellServer, lambda to, it: to.represent_dict(it), dumper)

    def __reduce_ex__(self, protocol: object) -> tuple[Any, ...]:
        return dict, (dict(self),)

    def restart(self, *, kill: bool = False) -> None:
        """Stop every process, and start again on the same ports with the same data.

        With `kill` they all get SIGKILL, and have no time to finish what they were doing.
        """
        with self._lock:
            self._running().stop(kill=kill)
            self._start(list(self._launcher.endpoints()["pids"]), wait=True)

    def kill(self, service: str, *, restart: bool = True, wait: bool = True) -> None:
        """SIGKILL one process, such as "gateway" or "matching-1", and start it again.

        Without `restart` it stays down until `start`. Without `wait` it may not be ready yet.
        """
        with self._lock:
            name = self._process(service)
            self._launcher.kill(name)
            if restart:
                self._start([name], wait)

    def start(self, service: str, *, wait: bool = True) -> None:
        """Start a process that is down. One that is running is left alone."""
        with self._lock:
            self._start([self._process(service)], wait)

    def wait_until_ready(self) -> None:
        """Wait for every process but those that are kept down, and those that need them."""
        with self._lock:
            self._running().wait_until_ready()

    def disconnect(self, user: str) -> int:
        """Reset an account's connections, on every port with a login. Returns how many it had."""
        with self._lock:
            return self._running().ask_all("disconnect", self._user(user))

    def disconnect_feed(self) -> int:
        """Reset every TCP connection to the protobuf and ITCH feeds. Returns how many."""
        with self._lock:
            return self._running().ask("market-data", "disconnect_all")

    def delay_reports(self, user: str, seconds: float) -> None:
        """Make all that an account is sent arrive late, and in order. 0 ends the delay.

        It holds for later connections too, and across restarts.
        """
        if not _is_number(seconds, int | float) or not 0 <= seconds <= MAX_DELAY_SECONDS:
            raise InputError(
                f"seconds: {seconds!r} is not a number from 0 to {MAX_DELAY_SECONDS:,}"
            )
        with self._lock:
            self._running().delays[self._user(user)] = seconds
            self._launcher.ask_all("delay", self._launcher.delays)

    def lose_feed_packets(self, count: int = 1) -> None:
        """Lose the next `count` MoldUDP64 packets that hold messages. 0 ends the loss.

        They are those pushed to `mold.destinations` or, if there are none, the answers to requests.
        """
        if not _is_number(count, int) or count < 0:
            raise InputError(f"count: {count!r} is not a whole number of 0 or more")
        with self._lock:
            if count and not self._running().is_running("market-data"):
                raise OpenbellError("market-data is down, so it has no packets to lose")
            self._running().ask("market-data", "lose_packets", count)

    def clear_faults(self) -> None:
        """End every delay and loss, and start what is down. For tests that share an exchange."""
        with self._lock:
            self._running().delays.clear()
            self._launcher.ask_all("delay", {})
            self.lose_feed_packets(0)
            self._start(list(self._launcher.endpoints()["pids"]), wait=True)

    def _running(self) -> "Launcher":
        if self._launcher.closed:
            raise OpenbellError("this exchange has stopped: its fixture has ended")
        return self._launcher

    def _start(self, names: list[str], wait: bool) -> None:
        for name in names:
            self._launcher.revive(name)
        self["pids"] = self._launcher.endpoints()["pids"]
        if wait:
            self._launcher.wait_until_ready()

    def _process(self, service: str) -> str:
        names = list(self._running().endpoints()["pids"])
        name = str(service).strip().lower().replace("_", "-").removesuffix("-0")
        if name not in names:
            raise InputError(f"service: {service!r} is not one of {', '.join(names)}")
        return name

    def _user(self, user: str) -> str:
        users = list(self._launcher.config.logins())
        if not isinstance(user, str) or user.strip().upper() not in users:
            more = ", ..." if len(users) > 10 else ""
            raise InputError(f"user: {user!r} is not one of {', '.join(users[:10])}{more}")
        return user.strip().upper()


@contextmanager
def start_server(config: Mapping[str, Any] | None = None) -> Iterator[OpenbellServer]:
    """What `openbell_server` gives, for a fixture of your own with a wider scope."""
    from openbell.tools.launcher.launcher import scratch_exchange

    with scratch_exchange(dict(config or {}), faults=True) as launcher:
        yield OpenbellServer(launcher)


def _is_number(value: object, kind: Any) -> bool:
    return isinstance(value, kind) and not isinstance(value, bool)
