"""`up --standby`: three NATS servers on loopback, with a new password at each start."""

import json
import secrets
import shutil
from pathlib import Path

from openbell.errors import InputError
from openbell.infra.config.load import Settings
from openbell.infra.config.network import LOOPBACK
from openbell.infra.storage.disk import make_folder, write_whole

FOLDER = "nats"
SERVERS = 3
FIRST_PORT = 9021
USER = "openbell"


class NatsCluster:
    def __init__(self, data: Path, first_port: int) -> None:
        # Debian puts it where a user's PATH does not look.
        program = shutil.which("nats-server") or shutil.which("nats-server", path="/usr/sbin")
        if program is None:
            raise InputError(
                "a standby needs NATS: install nats-server, or set standby.servers in the config"
            )
        self.ports = {f"nats-{n}": first_port + n for n in range(SERVERS)}
        self.route_ports = {f"nats-{n} routes": first_port + SERVERS + n for n in range(SERVERS)}
        self._program = program
        self._folder = data / FOLDER
        self.is_new = not self._folder.exists()
        self._password = secrets.token_hex(24)

    def urls(self) -> list[str]:
        return self._urls(self.ports)

    def command(self, name: str) -> list[str]:
        """It writes the server's config, since anyone can read a command line."""
        folder, login = self._folder / name, {"user": USER, "password": self._password}
        make_folder(self._folder)
        make_folder(folder)
        settings: Settings = {
            "server_name": name,
            "listen": f"{LOOPBACK}:{self.ports[name]}",
            "log_file": str(folder / "log"),
            "log_size_limit": 10 << 20,
            "authorization": login,
            "jetstream": {"store_dir": str(folder)},
            "cluster": {
                "name": "openbell",
                "listen": f"{LOOPBACK}:{self.route_ports[f'{name} routes']}",
                "authorization": login,
                "routes": self._urls(self.route_ports),
            },
        }
        write_whole(
            folder / "server.conf", json.dumps(settings, indent=2, ensure_ascii=False).encode()
        )
        return [self._program, "--config", str(folder / "server.conf")]

    def _urls(self, ports: dict[str, int]) -> list[str]:
        return [f"nats://{USER}:{self._password}@{LOOPBACK}:{port}" for port in ports.values()]
