"""A local Grafana that shows our dashboards and nothing else."""

import secrets
import shutil
from pathlib import Path
from typing import Any

import yaml

from openbell.infra.config.network import LOOPBACK
from openbell.infra.storage.disk import write_whole

DATASOURCE = "openbell-prometheus"


def datasources(prometheus_url: str, scrape_seconds: int) -> dict[str, Any]:
    source = {
        "name": "Openbell",
        "uid": DATASOURCE,
        "type": "prometheus",
        "access": "proxy",
        "url": prometheus_url,
        "isDefault": True,
        "jsonData": {"timeInterval": f"{scrape_seconds}s"},
    }
    return {"apiVersion": 1, "datasources": [source]}


def providers(dashboards: str) -> dict[str, Any]:
    path = dashboards.replace("$", "$$")  # Grafana expands variables here.
    provider = {"name": "Openbell", "folder": "Openbell", "type": "file", "options": {"path": path}}
    return {"apiVersion": 1, "providers": [provider]}


def find() -> list[str] | None:
    """The command that starts it. Grafana must be told its home folder, so we look for that."""
    for name, *verb in (["grafana", "server"], ["grafana-server"]):
        if program := shutil.which(name):
            prefix = Path(program).resolve().parents[1]
            for home in (prefix, prefix / "share" / "grafana"):  # A tarball, or a package.
                if (home / "conf" / "defaults.ini").is_file():
                    return [program, *verb, "--homepath", str(home)]
    return None


def configure(
    folder: Path, port: int, dashboards: Path, prometheus_url: str, scrape_seconds: int
) -> list[str]:
    """Writes its files, and returns the arguments that name them."""
    provisioning = folder / "provisioning"
    for kind, content in [
        ("datasources", datasources(prometheus_url, scrape_seconds)),
        ("dashboards", providers(str(dashboards))),
    ]:
        (provisioning / kind).mkdir(parents=True, exist_ok=True)
        write_whole(provisioning / kind / "openbell.yaml", yaml.safe_dump(content).encode())
    sections: dict[str, dict[str, object]] = {
        "server": {"http_addr": LOOPBACK, "http_port": port},
        "paths": {name: folder / name for name in ("provisioning", "data", "logs", "plugins")},
        "log": {"mode": "file"},
        # Anyone on this machine may look, and nobody may log in.
        "auth": {"disable_login_form": "true"},
        "auth.basic": {"enabled": "false"},
        "auth.anonymous": {"enabled": "true", "org_role": "Viewer"},
        "security": {"admin_password": secrets.token_hex(16)},
        "analytics": dict.fromkeys(
            ["reporting_enabled", "check_for_updates", "check_for_plugin_updates"], "false"
        ),
        "dashboards": {"default_home_dashboard_path": dashboards / "market.json"},
    }
    text = "".join(
        f"[{section}]\n" + "".join(f"{key} = {value}\n" for key, value in values.items())
        for section, values in sections.items()
    )
    write_whole(folder / "grafana.ini", text.encode())
    return ["--config", str(folder / "grafana.ini")]
