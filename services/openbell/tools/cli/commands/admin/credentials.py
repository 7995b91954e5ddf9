"""`openbell admin secrets`, `cluster-secret` and `hash-password`."""

import getpass
import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from openbell.errors import InputError
from openbell.infra.files.output import is_stream, open_output
from openbell.infra.storage.disk import write_json
from openbell.sdk.client.endpoints import VERSION, read_endpoints
from openbell.tools.cli import options
from openbell.tools.cli.options import argument, option

if TYPE_CHECKING:
    from openbell.tools.launcher.client_endpoints import ClientHosts

OutsideHost = Annotated[
    str, option("NAME", "As --host, for clients outside the exchange's network.")
]
OutsideFeedHost = Annotated[str | None, option("NAME", "As --feed-host, for those clients.")]


def secrets(
    folder: Annotated[
        Path | None, argument("The folder to fill. [default: the config's `secrets`]")
    ] = None,
    config: options.ConfigFile = None,
    endpoints: Annotated[
        Path | None, option("FILE", "Save the passwords in an endpoints file, unprinted.")
    ] = None,
    host: Annotated[
        str, option("NAME", "Where clients will find the exchange. {} is a gateway's number.")
    ] = "127.0.0.1",
    feed_host: Annotated[
        str | None, option("NAME", "Where they find market-data, if elsewhere.")
    ] = None,
    outside_endpoints: Annotated[
        Path | None, option("FILE", "A second endpoints file, with the outside hosts.")
    ] = None,
    outside_host: OutsideHost = "127.0.0.1",
    outside_feed_host: OutsideFeedHost = None,
) -> None:
    """Make the keys, password hashes and certificate that a config lacks.

    Example: openbell admin secrets --config exchange.yaml --endpoints clients.json
    """
    from openbell.infra.config.load import read_settings, to_config
    from openbell.tools.launcher import secrets as secret_files

    inside = _hosts("--", host, feed_host)
    outside = _hosts("--outside-", outside_host, outside_feed_host)
    settings = read_settings(config)
    if folder is None and not settings.get("secrets"):
        raise InputError("name a folder, or give a --config that has `secrets`")
    folder = folder or Path(settings["secrets"])
    if outside_endpoints and not endpoints:
        raise InputError("--outside-endpoints needs --endpoints, whose passwords it repeats")
    _check_endpoints_file("--endpoints", endpoints, folder)
    _check_endpoints_file("--outside-endpoints", outside_endpoints, folder)
    saved = endpoints and endpoints.exists() and not is_stream(endpoints)
    earlier = read_endpoints(endpoints) if saved else {}
    exchange = to_config({**settings, "secrets": str(folder)})

    secret_files.make_files(exchange, folder, [inside, *([outside] if outside_endpoints else [])])
    new = secret_files.new_passwords(exchange)
    # Passwords are saved before their hashes. A hash with no known password locks its account.
    kept = {a["user"]: a["password"] for a in earlier.get("accounts", []) if "password" in a}
    for file, hosts in ((endpoints, inside), (outside_endpoints, outside)):
        if file:
            _write_endpoints(file, secret_files.endpoints_at(exchange, hosts, kept | new))
    if not endpoints:
        for user, password in new.items():
            print(user, password, flush=True)
    secret_files.add_hashes(exchange, folder, new)
    shown = f"are in {endpoints}" if endpoints else "are shown only this once"
    note = f"The new passwords {shown}." if new else "No password has changed."
    print(f"{folder} is complete. {note}", file=sys.stderr)


def cluster_secret(
    name: Annotated[str, argument("The Secret, in this pod's namespace.")],
    config: options.ConfigFile = None,
    outside_host: OutsideHost = "127.0.0.1",
    outside_feed_host: OutsideFeedHost = None,
) -> None:
    """From a pod: do as `secrets` does, in a Kubernetes Secret. The Helm chart runs it.

    Example: openbell admin cluster-secret openbell-secrets --config exchange.yaml
    """
    from openbell.infra.config.load import read_settings
    from openbell.infra.config.network import check_host
    from openbell.tools.launcher.kubernetes.cluster_secret import fill_secret
    from openbell.tools.launcher.kubernetes.secrets_api import KubernetesSecrets

    options.checked("name", check_host, name)
    outside = _hosts("--outside-", outside_host, outside_feed_host)
    settings, api = read_settings(config), KubernetesSecrets()
    files, new = fill_secret(api.read(name), settings, outside)
    api.write(name, files)
    note = f"New passwords: {len(new):,}." if new else "No password has changed."
    print(f"The Secret {name} is complete. {note}", file=sys.stderr)


def _write_endpoints(file: Path, content: dict[str, Any]) -> None:
    if is_stream(file):
        with open_output(file) as stream:
            print(json.dumps({"version": VERSION, **content}, indent=2), file=stream)
    else:
        write_json(file, VERSION, content)


def _hosts(prefix: str, host: str, feed_host: str | None) -> "ClientHosts":
    from openbell.infra.config.network import check_host
    from openbell.tools.launcher.client_endpoints import ClientHosts

    options.checked(f"{prefix}host", check_host, host.replace("{}", "0"))
    options.if_given(f"{prefix}feed-host", check_host, feed_host)
    return ClientHosts(host, feed_host)


def _check_endpoints_file(name: str, file: Path | None, folder: Path) -> None:
    if file and file.resolve().is_relative_to(folder.resolve()):
        raise InputError(f"{name}: it holds plain passwords, so keep it outside the folder")
    if file and (file.is_dir() or not file.parent.is_dir()):
        raise InputError(f"{name}: {file} must be a file in a folder that exists")


def hash_password() -> None:
    """Print an account's `password_hash`. The password is asked for, or piped in.

    Example: openbell admin hash-password
    """
    from openbell.infra.config import password_hash
    from openbell.infra.files.formats import text_encoding

    if sys.stdin.isatty():
        password = getpass.getpass("Password: ")
        if getpass.getpass("Again: ") != password:
            raise InputError("the two passwords differ")
    else:
        line = sys.stdin.buffer.readline(256)
        encoding = text_encoding(line) or "latin-1"
        # In UTF-16 a newline has two bytes, and readline stops after the first.
        line += b"\0" * line.endswith(b"\n")
        text = line.decode(encoding, "replace")
        password = text.partition("\n")[0].removeprefix("\ufeff").rstrip("\r")
    try:
        print(password_hash.hash_password(password))
    except ValueError as error:
        raise InputError(str(error)) from None
