"""A whole exchange as child processes."""

import json
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from pathlib import Path
from typing import Self

from openbell.domain.shards import instance_name
from openbell.errors import OpenbellError
from openbell.infra.auth.feed_token import feed_token
from openbell.infra.auth.passwords import generated_passwords
from openbell.infra.auth.secrets_folder import REDIS_PASSWORD, outside_redis, read_text, redis_url
from openbell.infra.config.load import RUNNING_CONFIG, Settings, resolved, to_config
from openbell.infra.config.network import LOOPBACK, SERVICES
from openbell.infra.storage.disk import lock_folder, write_json, write_whole
from openbell.infra.storage.replica_mark import SECOND_REPLICA
from openbell.sdk.client import endpoints
from openbell.tools.analysis.history.data_folder import prepare_shards
from openbell.tools.launcher import commands, ports, standbys
from openbell.tools.launcher.child_process import ChildProcess
from openbell.tools.launcher.client_endpoints import client_endpoints
from openbell.tools.launcher.console_link import console_url
from openbell.tools.launcher.fault_channel import FaultChannel
from openbell.tools.launcher.kept_ports import KeptPorts
from openbell.tools.launcher.monitoring_stack import MonitoringStack
from openbell.tools.launcher.nats_cluster import NatsCluster

POLL_SECONDS = 0.05
SLOW_START_SECONDS = 20  # A start that takes longer is reported.
READY_SECONDS = 120
ROLE_SECONDS = 0.2  # How often to ask which process of a shard is the primary.

# Senders stop before their receivers, and Redis after the services that use it.
_STOP_ORDER = [
    {"demo", "console", "prometheus", "grafana"},
    {"gateway"},
    {"risk", "halt-monitor", "market-data"},
    {standbys.SERVICE},
    {"matching", "redis"},
    {"nats"},
]
_WITH_CLIENTS = ("gateway", "market-data")


class Launcher:
    def __init__(
        self,
        settings: Settings,
        data: Path,
        *,
        random_ports: bool,
        log_level: str = "warning",
        faults: bool = False,
    ) -> None:
        """With `faults`, a test can `ask` the processes that have clients for network faults."""
        self._faults = faults
        self.delays: dict[str, float] = {}  # By user. Each new process is told of them.
        self.closed = False
        self._log_level = log_level
        settings = resolved(settings, Path())
        given = to_config(settings)
        if given.as_of is not None:
            # "today" would be another day to a service that is started again after midnight.
            settings["as_of"] = given.as_of.isoformat()
        self._host = LOOPBACK if given.listen == "0.0.0.0" else given.listen
        # Every service is on this machine, so the links stay on loopback and need no keys.
        hosts = {"console": [given.listen, *given.hosts.console], "market_data": self._host}
        self._settings = {**settings, "hosts": hosts, "links_listen": LOOPBACK}
        self.data = data.absolute()
        self._children: dict[str, ChildProcess] = {}
        self._kept_down: set[str] = set()
        self._endpoints_are_current = True
        self._nats: NatsCluster | None = None
        self._by_role: dict[str, str] = {}
        self._roles_due = 0.0
        with ExitStack() as held:
            held.enter_context(lock_folder(data, "`openbell up`"))
            self.change_of_ports = ""  # A sentence, if the folder's last ports were not all free.
            if random_ports:
                kept = held.enter_context(closing(KeptPorts(given, self.data, RUNNING_CONFIG)))
                self._settings["ports"], self.change_of_ports = kept.ports, kept.change
            if given.standby is not None:
                claims = held if random_ports else None
                placed = standbys.place(given, settings["standby"], self.data, claims)
                self._settings["standby"], self._nats = placed
            self.config = to_config(self._settings)
            self._held = held.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.closed = True
        (self.data / endpoints.FILE_NAME).unlink(missing_ok=True)
        self.stop()
        self._held.close()

    def stop(self, *, kill: bool = False) -> None:
        for child in self._children.values() if kill else ():
            child.process.kill()
        if self._children and not kill:
            self._by_role = standbys.by_role(self.config, self._host)
        for names in _STOP_ORDER:
            children = [
                self._child(name) for name in self._children if name.rstrip("-0123456789") in names
            ]
            for child in children:
                child.ask_to_stop()
            for child in children:
                child.wait_for_stop()
                child.close_channel()

    def change_of_date(self) -> str:
        """Before `start`: a sentence if this folder last ran with another `as_of`."""
        try:
            was = json.loads((self.data / RUNNING_CONFIG).read_bytes()).get("as_of")
        except (OSError, ValueError, AttributeError):
            return ""
        old, new = (
            f"the rules of {day}" if day else "the default rules"
            for day in (was, self.config.as_of)
        )
        return "" if old == new else f"this exchange last ran {old}, and now runs {new}"

    def start(
        self, *, demo: bool = False, console: bool = False, monitor: MonitoringStack | None = None
    ) -> None:
        """Returns once every process is ready and endpoints.json says so."""
        (self.data / endpoints.FILE_NAME).unlink(missing_ok=True)
        nats = self._nats
        nats_ports = nats.ports | nats.route_ports if nats else {}
        ports.check_free(self.config, console=console, nats=nats_ports)
        # Once NATS may have the journal, a folder that is missing is rebuilt from it.
        if self.config.standby is None or (nats is not None and nats.is_new):
            prepare_shards(self.data, self.config.shards)
        passwords = generated_passwords(self.config, self.data)
        self._client_endpoints = client_endpoints(self.config, self._host, passwords)
        if self.config.feed_login:  # For our own tools, where every password is hashed.
            self._client_endpoints["feed_token"] = feed_token(self.config, passwords)
        self._redis_url = redis_url(self.config)
        config_file = self.data / RUNNING_CONFIG
        write_whole(config_file, json.dumps(self._settings, indent=2, default=str).encode())
        if outside_redis(self.config) is None:
            port = self.config.ports.redis
            command = commands.redis_server(port, self.data, read_text(self.config, REDIS_PASSWORD))
            self._add("redis", command, partial(commands.accepts_connections, port))
        if nats is not None:
            for name, port in nats.ports.items():
                self._add(name, nats.command(name), partial(commands.accepts_connections, port))
        for name, (index, port) in self._standbys().items():
            folder = self.data / SECOND_REPLICA
            command = commands.service("matching", index, config_file, folder, self._log_level)
            ready = partial(commands.answers_ready, self._host, port)
            self._add(name, [*command, "--standby"], ready)
        for name, (service, index, port) in self._instances().items():
            ready = partial(commands.answers_ready, self._host, port)
            command = commands.service(service, index, config_file, self.data, self._log_level)
            channel = self._open_channel if self._faults and service in _WITH_CLIENTS else None
            self._children[name] = ChildProcess(name, command, ready, channel)
        if monitor is not None:
            self._add_monitor(monitor)
        report_at = time.monotonic() + SLOW_START_SECONDS
        while not self._all_ready():
            if time.monotonic() > report_at:
                report_at += SLOW_START_SECONDS
                late = [name for name, child in self._children.items() if not child.is_ready()]
                print(f"openbell: still waiting for {', '.join(late)}", file=sys.stderr)
            for child in self._children.values():
                # The market does not depend on Grafana, which is left to `supervise`.
                if child.name != "grafana" and (status := child.exit_status()):
                    raise OpenbellError(f"{child.name} {status} while starting")
            time.sleep(POLL_SECONDS)
        if console:
            self._client_endpoints["console"] = console_url(self.config, self._host)
        if demo:
            self._add("demo", [*commands.PYTHON, "openbell.tools.demo", str(self.data)])
        self._write_endpoints()
        # The console starts last, since it needs endpoints.json to log an open page in again.
        if console:
            command = commands.service("console", 0, config_file, self.data, self._log_level)
            self._add("console", command)

    def wait_for_console(self) -> None:
        """So that its link works when it is shown. One that fails is left to `supervise`."""
        console, give_up_at = self._children["console"], time.monotonic() + SLOW_START_SECONDS
        while not console.exit_status() and time.monotonic() < give_up_at:
            if commands.accepts_connections(self.config.ports.console, self._host):
                return
            time.sleep(POLL_SECONDS)

    def supervise(self) -> list[str]:
        """Restart what has ended, and return a line about each. Call it often."""
        restarts = []
        for child in self._children.values():
            if (status := child.exit_status()) and child.restart_when_due():
                restarts.append(f"{child.name} {status}, and has been started again")
                self._endpoints_are_current = False
        if self.config.standby is not None and time.monotonic() >= self._roles_due:
            if self._by_role != standbys.by_role(self.config, self._host):
                self._write_endpoints()
                self._endpoints_are_current = False  # The old primary is yet to be started again.
            self._roles_due = time.monotonic() + ROLE_SECONDS
        if not self._endpoints_are_current and self._all_ready():
            self._write_endpoints()
        return restarts

    def kill(self, name: str) -> None:
        child = self._children[name]
        child.process.kill()
        child.process.wait()
        self._kept_down.add(name)

    def is_running(self, name: str) -> bool:
        return not self._children[name].exit_status()

    def revive(self, name: str) -> None:
        self._kept_down.discard(name)
        if not self.is_running(name):
            self._children[name].spawn()

    def wait_until_ready(self) -> None:
        """For all but those that `kill` keeps down, and those that cannot be ready without them."""
        down = self._kept_down
        skipped = down | {name.replace("risk", "gateway") for name in down}
        if any(name.startswith("matching") for name in down):
            skipped |= {name for name in self._instances() if not name.startswith("matching")}
        awaited = [child for name, child in self._children.items() if name not in skipped]
        give_up_at = time.monotonic() + READY_SECONDS
        while late := [child.name for child in awaited if not child.is_ready()]:
            for child in awaited:
                if status := child.exit_status():
                    raise OpenbellError(f"{child.name} {status}")
            if time.monotonic() > give_up_at:
                raise OpenbellError(f"not ready after {READY_SECONDS} s: {', '.join(late)}")
            time.sleep(POLL_SECONDS)
        self._write_endpoints()

    def ask(self, name: str, action: str, *arguments: object) -> int:
        """Has a process do one of the actions in `infra/net/faults.py`, unless it is down."""
        channel = self._children[name].channel
        return channel.ask(action, *arguments) if channel and self.is_running(name) else 0

    def ask_all(self, action: str, *arguments: object) -> int:
        return sum(self.ask(name, action, *arguments) for name in self._children)

    def endpoints(self) -> endpoints.Endpoints:
        """Of a shard's two processes, the primary is called matching, whichever it is."""
        self._by_role = standbys.by_role(self.config, self._host)
        found = {name: each[-1] for name, each in (self._instances() | self._standbys()).items()}
        metrics = {
            name: f"http://{self._host}:{found[self._by_role.get(name, name)]}/metrics"
            for name in found
        }
        pids = {name: self._child(name).process.pid for name in self._children if name != "console"}
        return self._client_endpoints | {"redis": self._redis_url, "metrics": metrics, "pids": pids}

    def _child(self, name: str) -> ChildProcess:
        """The one that has this name's role."""
        return self._children[self._by_role.get(name, name)]

    def _standbys(self) -> dict[str, tuple[int, int]]:
        """The shard and metrics port of each second matching process, by its name."""
        found = self.config.standby_ports()
        return {
            instance_name(standbys.SERVICE, shard): (shard, found[f"standby {shard} metrics"])
            for shard in range(self.config.shards if found else 0)
        }

    def _instances(self) -> dict[str, tuple[str, int, int]]:
        """Each process's service, index and metrics port, by its name."""
        metrics_port = self.config.ports.metrics_of
        return {
            instance_name(service, index): (service, index, metrics_port(service, index))
            for service in SERVICES
            for index in range(self.config.instances(service))
        }

    def _add(
        self, name: str, command: list[str], is_ready: Callable[[], bool] = lambda: True
    ) -> None:
        self._children[name] = ChildProcess(name, command, is_ready)

    def _open_channel(self, name: str) -> FaultChannel:
        channel = FaultChannel(name)
        channel.send("delay", self.delays)
        return channel

    def _add_monitor(self, monitor: MonitoringStack) -> None:
        targets: dict[str, list[str]] = {}
        for service, _, port in self._instances().values():
            targets.setdefault(service, []).append(f"{self._host}:{port}")
        taken = ports.all_ports(self.config)
        for name, tool in monitor.prepare(self.data / "monitor", targets, taken.values()).items():
            self._add(name, *tool)
        self._client_endpoints |= monitor.addresses

    def _all_ready(self) -> bool:
        return all(child.is_ready() for child in self._children.values())

    def _write_endpoints(self) -> None:
        write_json(self.data / endpoints.FILE_NAME, endpoints.VERSION, self.endpoints())
        self._endpoints_are_current = True


@contextmanager
def scratch_exchange(
    settings: Settings, log_level: str = "warning", *, faults: bool = False
) -> Iterator[Launcher]:
    """A running exchange on free ports, whose data is thrown away afterwards."""
    with (
        tempfile.TemporaryDirectory(prefix="openbell-") as folder,
        Launcher(
            settings, Path(folder), random_ports=True, log_level=log_level, faults=faults
        ) as launcher,
    ):
        launcher.start()
        yield launcher
