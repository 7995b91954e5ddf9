"""`openbell admin secrets` and `openbell admin hash-password`."""

import getpass
import sys
from pathlib import Path
from typing import Annotated

import typer

from openbell.cli import options
from openbell.errors import InputError


def secrets(
    folder: Annotated[
        Path | None, typer.Argument(help="The folder to fill. [default: the config's `secrets`]")
    ] = None,
    config: options.ConfigFile = None,
    endpoints: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Save the passwords in an endpoints file, unprinted."),
    ] = None,
    host: Annotated[
        str,
        typer.Option(
            metavar="NAME", help="Where clients will find the exchange. {} is a gateway's number."
        ),
    ] = "127.0.0.1",
    feed_host: Annotated[
        str | None, typer.Option(metavar="NAME", help="Where they find market-data, if elsewhere.")
    ] = None,
) -> None:
    """Make the keys, password hashes and certificate that a config lacks.

    Example: openbell admin secrets --config exchange.yaml --endpoints clients.json
    """
    from openbell.client.endpoints import VERSION, read_endpoints
    from openbell.config.load import read_settings, to_config
    from openbell.config.network import check_host
    from openbell.launcher import locksmith
    from openbell.launcher.directory import directory, gateway_hosts
    from openbell.runtime import secrets_folder
    from openbell.runtime.disk import write_json
    from openbell.runtime.passwords import load_hashes, new_password

    options.checked("--host", check_host, host.replace("{}", "0"))
    if feed_host is not None:
        options.checked("--feed-host", check_host, feed_host)
    settings = read_settings(config)
    if folder is None and not settings.get("secrets"):
        raise InputError("name a folder, or give a --config that has `secrets`")
    folder = folder or Path(settings["secrets"])
    if endpoints and endpoints.resolve().is_relative_to(folder.resolve()):
        raise InputError("--endpoints: it holds plain passwords, so keep it outside the folder")
    if endpoints and (endpoints.is_dir() or not endpoints.parent.is_dir()):
        raise InputError(f"--endpoints: {endpoints} must be a file in a folder that exists")
    earlier = read_endpoints(endpoints) if endpoints and endpoints.exists() else {}
    exchange = to_config({**settings, "secrets": str(folder)})

    folder.mkdir(parents=True, exist_ok=True, mode=0o700)
    locksmith.make_keys(folder)
    locksmith.make_redis_password(folder)
    if exchange.tls:
        hosts = gateway_hosts(exchange, host)
        locksmith.make_certificate(folder, *hosts, feed_host or hosts[0])
    hashed = load_hashes(exchange)
    new = {user: new_password() for user in exchange.logins() if user not in hashed}
    # The passwords go out first: a hash whose password was lost would lock its account.
    if endpoints:
        kept = {a["user"]: a["password"] for a in earlier.get("accounts", []) if "password" in a}
        found = directory(exchange, host, kept | new, feed_host)
        if exchange.tls and (ca := secrets_folder.read_text(exchange, secrets_folder.AUTHORITY)):
            found["tls"] = {"ports": exchange.tls, "ca": ca}  # It outlasts a renewal.
        write_json(endpoints, VERSION, found)
    else:
        for user, password in new.items():
            print(user, password, flush=True)
    locksmith.add_hashes(exchange, folder, new)
    where = f"are in {endpoints}" if endpoints else "are shown only this once"
    note = f"The new passwords {where}." if new else "No password has changed."
    print(f"{folder} is complete. {note}", file=sys.stderr)


def hash_password() -> None:
    """Print an account's `password_hash`. The password is asked for, or piped in.

    Example: openbell admin hash-password
    """
    from openbell.config import password_hash

    if sys.stdin.isatty():
        password = getpass.getpass("Password: ")
        if getpass.getpass("Again: ") != password:
            raise InputError("the two passwords differ")
    else:
        password = sys.stdin.buffer.readline(256).decode("latin-1").rstrip("\r\n")
    try:
        print(password_hash.hash_password(password))
    except ValueError as error:
        raise InputError(str(error)) from None
