"""`--ports random`: a data folder keeps the ports that it was given, while they are free."""

import json
import socket
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from openbell.errors import InputError, OpenbellError
from openbell.infra.config.model import Config
from openbell.infra.service.service import DRAIN_NS
from openbell.infra.storage.disk import read_json, write_json
from openbell.sdk.client import endpoints
from openbell.tools.launcher import ports
from openbell.tools.launcher.ports import BLOCK, PORT_NAMES, RANDOM_PORTS

VERSION = 1
FILE_NAME = "ports.json"
CRASH_WAIT_NS = DRAIN_NS * 3 // 2
"""A killed launcher's services hold their ports until they have noticed, and stopped."""


class KeptPorts:
    """The block stays claimed until `close`."""

    def __init__(self, config: Config, data: Path, running_config: str) -> None:
        self._config = config
        self._claims: list[socket.socket] = []
        old = _read_numbers(data, running_config)
        kept = self._keep(old, crashed=(data / endpoints.FILE_NAME).exists()) if old else None
        if kept:
            self.ports = ports.as_settings(kept)
            moves = [
                f"{name} from {port} to {kept[name]}"
                for name, port in old.items()
                if kept[name] != port
            ]
            self.change = f"moved ports that are in use: {', '.join(moves)}" if moves else ""
        else:
            self.close()
            self.ports, self._claims = ports.claim_random_ports(config)
            self.change = "this folder's last ports are in use, so all have moved" if old else ""
        try:
            write_json(data / FILE_NAME, VERSION, {"ports": self.ports})
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        for claim in self._claims:
            claim.close()

    def _keep(self, old: dict[str, int], crashed: bool) -> dict[str, int] | None:
        """A port that is taken, or that is new in this release, gets a spare one in the block."""
        first = ports.block_of(min(old.values()))
        try:
            self._claims = ports.claim(self._config, first)
        except OpenbellError:
            return None
        give_up_at = time.monotonic_ns() + (CRASH_WAIT_NS if crashed else 0)
        while True:
            kept = {name: port for name, port in old.items() if self._is_free(name, port)}
            if kept == old or time.monotonic_ns() >= give_up_at:
                break
            time.sleep(0.05)
        for name in PORT_NAMES:
            if name not in kept:
                used = {*old.values(), *kept.values()}
                spare = (port for port in range(first + 1, first + BLOCK) if port not in used)
                kept[name] = next((port for port in spare if self._is_free(name, port)), 0)
        return kept if all(kept.values()) else None

    def _is_free(self, name: str, port: int) -> bool:
        """For each process that has a port of this name."""
        config = self._config
        further = config.ports.of_further(config.shards, config.gateways)
        steps = range(BLOCK, BLOCK * max(config.shards, config.gateways), BLOCK)
        offsets = [0, *(step for step in steps if _further_name(name, step // BLOCK) in further)]
        return all(ports.is_free(config.listen, port + offset) for offset in offsets)


def _further_name(name: str, index: int) -> str:
    """As in `Ports.of_further`: "fix 1", or "gateway 1 metrics"."""
    first, *rest = name.split()
    return " ".join([first, str(index), *rest])


def _read_numbers(data: Path, running_config: str) -> dict[str, int]:
    """Empty if the folder has never had random ports, or its record of them is damaged."""
    with suppress(InputError, OSError, ValueError, LookupError, TypeError, AttributeError):
        if (data / FILE_NAME).exists():
            saved: dict[str, Any] = read_json(data / FILE_NAME, VERSION)["ports"]
        else:  # Earlier releases wrote them only here.
            saved = json.loads((data / running_config).read_bytes())["ports"]
        found = saved | {f"{name} metrics": port for name, port in saved["metrics"].items()}
        numbers = {name: found[name] for name in PORT_NAMES if name in found}
        used = {port for port in numbers.values() if type(port) is int and port in RANDOM_PORTS}
        blocks = set(map(ports.block_of, used))
        if len(used) == len(numbers) and len(blocks) == 1 and not blocks & used:
            return numbers
    return {}
