"""`openbell positions`."""

import os
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from openbell.errors import InputError
from openbell.sdk.client.endpoints import FILE_NAME, read_endpoints
from openbell.tools.cli import options
from openbell.tools.cli.formats import (
    ROW_FORMATS,
    Csv,
    Out,
    RowFormat,
    choose_format,
    open_out,
    write_rows,
)
from openbell.tools.cli.options import flag, option

if TYPE_CHECKING:
    from openbell.tools.analysis.accounts.standings import Ask


def positions(
    totals: Annotated[bool, flag("--totals", "One row each, over all symbols.")] = False,
    firms: Annotated[bool, flag("--firms", "Rank firms, and not accounts.")] = False,
    user: Annotated[
        str | None, option("NAME", "Log in as this account. [default: an operator]")
    ] = None,
    format: RowFormat = None,
    out: Out = None,
    data: options.Data = options.DATA,
    csv: Csv = False,
    json: options.Json = False,
) -> None:
    """Show positions, cash and profit, ranked by profit.

    An operator sees every account, and a trader its own. The exchange need not be running.

    Example: openbell positions --totals --out results.csv
    """
    from openbell.tools.analysis.accounts import standings

    chosen = choose_format(format, json, out, csv, ROW_FORMATS)
    with _exchange(data, user) as (ask, is_operator, names):
        found = standings.read_standings(ask, names, everyone=is_operator, by_firm=firms)
    with open_out(out) as file:
        if chosen == "table":
            file.write(standings.as_tables(found, by_firm=firms, totals=totals))
        elif totals:
            write_rows(file, chosen, standings.TOTAL_COLUMNS, standings.total_rows(found))
        else:
            write_rows(file, chosen, standings.POSITION_COLUMNS, standings.position_rows(found))


@contextmanager
def _exchange(data: Path, user: str | None) -> Iterator[tuple["Ask", bool, dict[str, str]]]:
    """How to ask the exchange, whether that is as an operator, and each account's person."""
    from openbell.infra.config.load import RUNNING_CONFIG, read_settings, to_config
    from openbell.sdk.client import remote
    from openbell.tools.analysis.accounts.stopped import StoppedExchange

    config_file = data / RUNNING_CONFIG
    if data.is_dir() and config_file.exists() and not (data / FILE_NAME).exists():
        config = to_config(read_settings(config_file))
        accounts = config.logins()
        operator = max(accounts.values(), key=lambda each: each.operator)
        account = accounts.get(user.upper()) if user else operator
        if account is None:
            raise InputError(f"--user: there is no account {user!r}")
        names = {each: section.name for each, section in config.accounts.items()}
        yield StoppedExchange(data, config, account).ask, account.operator, names
        return
    endpoints = read_endpoints(data)
    operators = {each["user"] for each in endpoints.get("accounts", []) if each.get("operator")}
    has_passwords = any(each.get("password") for each in endpoints.get("accounts", []))
    is_traders_file = has_passwords and not remote.can_operate(endpoints)
    if not user and operators and (not is_traders_file or remote.PASSWORD_VARIABLE in os.environ):
        user = remote.operator_of(endpoints)
    names = {each["user"]: str(each.get("name", "")) for each in endpoints.get("accounts", [])}
    name = remote.find_login(endpoints, user, None).user
    with closing(remote.connect(endpoints, name)) as transport:
        yield transport.ask, name in operators, names
