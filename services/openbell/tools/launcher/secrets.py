"""Fills a secrets folder. What is already there is kept."""

import secrets
import shutil
import subprocess
import tempfile
from ipaddress import ip_address
from pathlib import Path

import zmq

from openbell.errors import InputError, OpenbellError
from openbell.infra.auth import secrets_folder as names
from openbell.infra.auth.passwords import load_hashes, new_password, read_hashes
from openbell.infra.bus.curve import read_key
from openbell.infra.config.model import Config
from openbell.infra.config.network import LOOPBACK, SERVICES
from openbell.infra.config.password_hash import hash_password
from openbell.infra.storage.disk import write_json, write_whole
from openbell.sdk.client.endpoints import Endpoints
from openbell.tools.launcher.client_endpoints import ClientHosts, client_endpoints

CERTIFICATE_DAYS = 825


def make_files(config: Config, folder: Path, networks: list[ClientHosts]) -> None:
    """Everything but the password hashes, which `add_hashes` writes."""
    folder.mkdir(parents=True, exist_ok=True, mode=0o700)
    make_keys(folder)
    if not (folder / names.REDIS_PASSWORD).exists():
        write_whole(folder / names.REDIS_PASSWORD, secrets.token_hex(24).encode())
    if config.tls:
        make_certificate(folder, *(host for each in networks for host in each.hosts(config)))


def new_passwords(config: Config) -> dict[str, str]:
    """For the accounts that have no hash."""
    hashed = load_hashes(config)
    return {user: new_password() for user in config.logins() if user not in hashed}


def endpoints_at(config: Config, hosts: ClientHosts, passwords: dict[str, str]) -> Endpoints:
    found = client_endpoints(config, hosts.host, passwords, hosts.feed_host)
    if config.tls and (ca := names.read_text(config, names.AUTHORITY)):
        found["tls"] = {"ports": config.tls, "ca": ca}  # Unlike a pin, it survives a renewal.
    return found


def make_keys(folder: Path) -> None:
    public = {}
    for service in SERVICES:
        path = folder / names.key_name(service)
        if not path.exists():
            write_json(path, names.VERSION, {"secret": zmq.curve_keypair()[1].decode()})
        public[service] = zmq.curve_public(read_key(path, "secret")).decode()
    write_json(folder / names.ALLOW_LIST, names.VERSION, public)


def add_hashes(config: Config, folder: Path, passwords: dict[str, str]) -> None:
    hashes = read_hashes(config) | {user: hash_password(each) for user, each in passwords.items()}
    write_json(folder / names.HASHES, names.VERSION, {"hashes": hashes})


def make_certificate(folder: Path, *hosts: str) -> None:
    """A self-signed one, for `hosts` and for loopback."""
    files = [names.CERTIFICATE_KEY, names.CERTIFICATE]
    if any((folder / name).exists() for name in files):
        return
    if not shutil.which("openssl"):
        raise InputError(f"tls: install openssl, or put your own {' and '.join(files)} in {folder}")
    known = ",".join(map(_alternative_name, dict.fromkeys([*hosts, LOOPBACK, "localhost"])))
    command = ["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256"]
    command += ["-nodes", "-days", str(CERTIFICATE_DAYS), "-subj", "/CN=Openbell"]
    command += ["-addext", f"subjectAltName={known}", "-keyout", files[0], "-out", files[1]]
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        done = subprocess.run(command, cwd=scratch, capture_output=True, text=True, check=False)
        if done.returncode:
            cause = done.stderr.strip().rpartition("\n")[2]
            raise OpenbellError(f"openssl could not make a certificate: {cause}")
        for name in files:
            write_whole(folder / name, Path(scratch, name).read_bytes())


def _alternative_name(host: str) -> str:
    try:
        return f"IP:{ip_address(host)}"
    except ValueError:
        return f"DNS:{host}"
