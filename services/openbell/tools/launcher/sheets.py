"""Credentials sheets: an endpoints file with one person's account, and the same in words."""

from pathlib import Path
from typing import Any

from openbell.domain.prices import dollars
from openbell.errors import InputError
from openbell.infra.config.model import AccountSection, Config
from openbell.infra.config.network import CLIENT_PORTS
from openbell.infra.files import values
from openbell.infra.files.json_file import read_edited_json
from openbell.infra.files.notices import listed
from openbell.infra.storage.disk import make_folder, write_json, write_whole
from openbell.protocols.fix.constants import FIX_COMP_ID
from openbell.sdk.client.endpoints import VERSION, Endpoints
from openbell.tools.pages.escaping import printable

_PUBLIC = (*CLIENT_PORTS, "fix_comp_id", "feed_login", "tls", "symbols")
_OWN = ("user", "password", "firm", "operator", "read_only")
_PORT_NAMES = {
    "fix": "FIX 4.2 and 4.4",
    "ouch": "OUCH 4.2",
    "ouch5": "OUCH 5.0",
    "orders": "Protobuf orders",
    "feed": "Protobuf feed",
    "itch": "ITCH",
}


def people(endpoints: Endpoints) -> list[dict[str, Any]]:
    """The accounts that get a sheet. An operator does only if it can change nothing."""
    found = []
    for account in endpoints.get("accounts", []):
        try:
            values.user(account["user"])  # It names a file.
        except ValueError as error:
            raise InputError(f"the endpoints' accounts: {error}") from None
        if not account.get("operator") or account.get("read_only"):
            found.append(account)
    return found


def write_sheets(
    folder: Path, endpoints: Endpoints, accounts: list[dict[str, Any]], config: Config | None
) -> list[str]:
    """Returns the users whose old sheets it removed. It touches no file that it did not write."""
    users = {account["user"] for account in accounts}
    try:
        make_folder(folder)
        earlier = {path.stem for path in folder.glob("*.json") if _is_a_sheet(path)}
        for user in sorted(users - earlier):
            for path in (folder / f"{user}.json", folder / f"{user}.txt"):
                if path.exists():
                    raise InputError(f"{path} is already there, and is no sheet: move it")
        for account in accounts:
            user, sheet = account["user"], _own_endpoints(endpoints, account)
            section = config.accounts.get(user) if config else None
            write_json(folder / f"{user}.json", VERSION, sheet)
            write_whole(folder / f"{user}.txt", _in_words(sheet, section).encode(errors="replace"))
        for user in earlier - users:
            (folder / f"{user}.txt").unlink(missing_ok=True)
            (folder / f"{user}.json").unlink()
    except OSError as error:
        raise InputError(f"cannot write sheets in {folder}: {error.strerror}") from None
    return sorted(earlier - users)


def _is_a_sheet(path: Path) -> bool:
    try:
        return path.is_file() and read_edited_json(path, VERSION).get("sheet_of") == path.stem
    except InputError:
        return False


def _own_endpoints(endpoints: Endpoints, account: dict[str, Any]) -> Endpoints:
    """Only listed keys are copied, so that no secret that is added later can reach a sheet."""
    sheet: Endpoints = {"sheet_of": account["user"]}
    sheet["accounts"] = [{key: account[key] for key in _OWN if key in account}]
    sheet |= {key: endpoints[key] for key in _PUBLIC if key in endpoints}
    return sheet | {key: account[key] for key in CLIENT_PORTS if key in account}  # Its gateway's.


def _in_words(sheet: Endpoints, section: AccountSection | None) -> str:
    account, tls = sheet["accounts"][0], sheet.get("tls", {})
    user, symbols = account["user"], [each["symbol"] for each in sheet.get("symbols", [])]
    rows = {
        "Name": section and section.name,
        "User": user,
        "Password": account.get("password", "(not shown: set OPENBELL_PASSWORD to it)"),
        "Firm": account.get("firm"),
        "Cash": section and section.cash and dollars(section.cash),
        "Max position": section and section.max_position and f"{section.max_position:,} shares",
        "Access": account.get("read_only") and "read-only",
        "Symbols": listed(symbols, 20),
    }
    addresses = {
        label: f"{sheet[port]}{' (TLS)' if port in tls.get('ports', []) else ''}"
        for port, label in _PORT_NAMES.items()
        if port in sheet
    }
    symbol = symbols[0] if symbols else "WXYZ"
    lines = [
        "Your Openbell account. Keep this file to yourself.",
        "",
        *(f"  {label:<17}{printable(str(value))}" for label, value in rows.items() if value),
        "",
        *(f"  {label:<17}{printable(value)}" for label, value in addresses.items()),
        "",
        f"From the folder that holds {user}.json:",
        "",
        f'  Python           client = openbell.Client("{user}.json")',
        f"  Command line     openbell book {printable(symbol)} --data {user}.json",
        "",
        f"FIX: SenderCompID (49) is {user}, and TargetCompID (56) is {FIX_COMP_ID}. "
        "Put the password in",
        "tag 554 of the Logon.",
        "OUCH: log in over SoupBinTCP with this user and password, and a blank session.",
    ]
    if certificate := tls.get("ca") or tls.get("certificate"):
        lines += ["", "For TLS, trust this certificate:", "", certificate.strip()]
    return "\n".join(lines) + "\n"
