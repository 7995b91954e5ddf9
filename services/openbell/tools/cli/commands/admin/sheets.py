"""`openbell admin sheets`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from openbell.errors import InputError
from openbell.infra.files.notices import counted, listed
from openbell.sdk.client.endpoints import FILE_NAME, Endpoints, read_endpoints
from openbell.tools.cli import options
from openbell.tools.cli.options import argument, option
from openbell.tools.cli.output import print_text, warn

if TYPE_CHECKING:
    from openbell.infra.config.model import Config


def sheets(
    folder: Annotated[Path, argument("The folder to write them in.")] = Path("sheets"),
    data: options.Data = options.DATA,
    config: Annotated[
        Path | None, option("FILE", "A YAML config file. [default: the one that `up` last ran]")
    ] = None,
    host: Annotated[
        str | None, option("NAME", "The name or address by which others reach this machine.")
    ] = None,
) -> None:
    """Write a credentials sheet for each account but the operator's, to hand out.

    Example: openbell admin sheets --host exchange.example.com
    """
    from openbell.infra.config.load import read_settings, to_config
    from openbell.infra.config.network import check_host
    from openbell.tools.demo.accounts import ACCOUNTS as DEMO_ACCOUNTS
    from openbell.tools.launcher import sheets as sheet_files

    options.if_given("--host", check_host, host)
    if data.is_file():
        if host:
            raise InputError(f"--host: the addresses come from {data}; give it to `admin secrets`")
        exchange = to_config(read_settings(config)) if config else None
        endpoints = read_endpoints(data)
    else:
        exchange = _config_of(data, config)
        endpoints = _endpoints_of(exchange, data, host)
    demo = {(user, account["firm"]) for user, account in DEMO_ACCOUNTS.items()}
    people = [a for a in sheet_files.people(endpoints) if (a["user"], a.get("firm")) not in demo]
    if not people:
        raise InputError("every account is an operator's, so there are no sheets to write")
    removed = sheet_files.write_sheets(folder, endpoints, people, exchange)
    if hashed := [each["user"] for each in people if "password" not in each]:
        warn(
            f"the sheets of {listed(hashed, 10)} have no password, since only its hash is known. "
            "If `admin secrets` made it, name that command's --endpoints file as --data"
        )
    if removed:
        print_text(f"Removed the sheets of {listed(removed, 10)}, who are no longer listed.")
    print_text(
        f"Wrote {counted(len(people), 'sheet')} in {folder}. "
        "Give each person only their own .txt and .json."
    )


def _config_of(data: Path, file: Path | None) -> "Config":
    from openbell.infra.config.load import RUNNING_CONFIG, read_settings, to_config

    last = data / RUNNING_CONFIG
    if file is None and not last.exists():
        raise InputError(f"`openbell up` has not run on {data}: name its --data, or a --config")
    settings = read_settings(file or last)
    if file and last.exists() and (data / FILE_NAME).exists():  # It may be on random ports.
        settings["ports"] = read_settings(last).get("ports")
    return to_config(settings)


def _endpoints_of(config: "Config", data: Path, host: str | None) -> Endpoints:
    from openbell.infra.auth.passwords import generated_passwords
    from openbell.infra.config.network import LOOPBACK
    from openbell.tools.launcher.client_endpoints import client_endpoints

    if config.listen == "0.0.0.0" and host is None:
        raise InputError("give --host, the name or address by which others reach this machine")
    if config.listen == LOOPBACK:
        warn("the exchange listens on loopback, so other machines need `listen: 0.0.0.0`")
    return client_endpoints(config, host or config.listen, generated_passwords(config, data))
