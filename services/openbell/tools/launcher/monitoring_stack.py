"""What `up --monitor` adds: Prometheus and Grafana, if this machine has them, on loopback."""

import random
import shutil
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from itertools import chain
from pathlib import Path

import yaml

from openbell.errors import OpenbellError
from openbell.infra.config.network import LOOPBACK
from openbell.infra.net.ports import listen
from openbell.infra.storage.disk import write_whole
from openbell.tools.launcher import commands, grafana
from openbell.tools.launcher.ports import BLOCK, RANDOM_PORTS, block_of

SCRAPE_SECONDS = 1
USUAL_PORTS = {"prometheus": 9090, "grafana": 3000, "load": 9106}

_PACKAGED = Path(__file__).with_name("monitoring")
_NO_PROMETHEUS = (
    "Prometheus is not on the PATH, so nothing is monitored. Get it with `apt install prometheus` "
    "or `brew install prometheus`, or from https://prometheus.io/download/"
)
_NO_GRAFANA = (
    "Grafana is not on the PATH, or lacks its conf folder, so there are no dashboards. Get it "
    "with `brew install grafana`, or from https://grafana.com/grafana/download"
)


class MonitoringStack:
    def __init__(self, *, random_ports: bool) -> None:
        self._prometheus = shutil.which("prometheus")
        self._grafana = grafana.find()
        self._random_ports = random_ports
        self.addresses: dict[str, str] = {}  # For endpoints.json.
        self.missing = [] if self._prometheus else [_NO_PROMETHEUS]
        self.missing += [] if self._grafana else [_NO_GRAFANA]

    def prepare(
        self, folder: Path, targets: dict[str, list[str]], taken: Iterable[int]
    ) -> dict[str, tuple[list[str], Callable[[], bool]]]:
        """Writes their files. Returns how to start each, and how to tell that it is ready.

        `targets` are each service's addresses, and `taken` the ports that the exchange will use.
        """
        if self._prometheus is None:
            return {}
        ports = self._free_ports(set(taken))
        address, load = f"{LOOPBACK}:{ports['prometheus']}", f"{LOOPBACK}:{ports['load']}"
        self.addresses = {"prometheus": f"http://{address}", "load_metrics": load}
        # Copied, so that upgrading Openbell does not change the files of a running Prometheus.
        (folder / "dashboards").mkdir(parents=True, exist_ok=True)
        for file in [_PACKAGED / "alerts.yaml", *_PACKAGED.glob("dashboards/*.json")]:
            shutil.copyfile(file, folder / file.relative_to(_PACKAGED))
        write_whole(folder / "prometheus.yaml", _prometheus_config({**targets, "load": [load]}))
        prometheus = [
            self._prometheus,
            f"--config.file={folder / 'prometheus.yaml'}",
            f"--web.listen-address={address}",
            f"--storage.tsdb.path={folder / 'prometheus'}",
            "--storage.tsdb.retention.time=2d",
            "--storage.tsdb.retention.size=1GB",
            "--log.level=error",
        ]
        ready = partial(commands.answers_ready, LOOPBACK, ports["prometheus"], "/-/ready")
        tools: dict[str, tuple[list[str], Callable[[], bool]]] = {"prometheus": (prometheus, ready)}
        if self._grafana is not None:
            self.addresses["grafana"] = f"http://{LOOPBACK}:{ports['grafana']}"
            dashboards, source = folder / "dashboards", self.addresses["prometheus"]
            arguments = grafana.configure(
                folder / "grafana", ports["grafana"], dashboards, source, SCRAPE_SECONDS
            )
            # Counted as ready at once, since its first start is slow: it builds a database.
            tools["grafana"] = ([*self._grafana, *arguments], lambda: True)
        return tools

    def _free_ports(self, taken: set[int]) -> dict[str, int]:
        """The usual ports or, where a system-wide server has taken one, any that is free."""
        ports: dict[str, int] = {}
        preferred = USUAL_PORTS
        if self._random_ports and taken:  # The last of the folder's block, so that it keeps them.
            last = block_of(min(taken)) + BLOCK - 1
            preferred = {name: last - number for number, name in enumerate(USUAL_PORTS)}
        for name, usual in preferred.items():
            others = random.SystemRandom().sample(RANDOM_PORTS, 100)
            for port in chain([usual], others):
                with suppress(OpenbellError), listen(name, LOOPBACK, port):
                    if port not in taken and port not in ports.values():
                        ports[name] = port
                        break
            else:
                raise OpenbellError(f"--monitor: found no free port for {name}")
        return ports


def _prometheus_config(targets: dict[str, list[str]]) -> bytes:
    groups = [{"targets": each, "labels": {"service": name}} for name, each in targets.items()]
    config = {
        "global": {"scrape_interval": f"{SCRAPE_SECONDS}s", "evaluation_interval": "5s"},
        "rule_files": ["alerts.yaml"],
        "scrape_configs": [{"job_name": "openbell", "static_configs": groups}],
    }
    return yaml.safe_dump(config, sort_keys=False).encode()
