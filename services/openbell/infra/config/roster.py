"""Accounts from a roster, with a row for each person, as a spreadsheet saves it.

A user or a firm that the roster lacks is made from that row alone. So adding, removing or sorting
rows changes nobody's login or positions.
"""

import difflib
import hashlib
import re
import unicodedata
from itertools import count, islice
from pathlib import Path
from typing import Any

from openbell.domain.prices import format_price
from openbell.errors import InputError
from openbell.infra.config import list_prices
from openbell.infra.config.model import MAX_NAME, OPERATOR
from openbell.infra.config.password_hash import ADVICE, check_hash
from openbell.infra.files import values
from openbell.infra.files.notices import listed, notify
from openbell.infra.files.records import Row
from openbell.infra.files.table import Schema, TableReader, plain_heading
from openbell.infra.files.text import TextFile

MAX_ROWS = 10_000
MAX_CHARS = 8 << 20

AccountSettings = dict[str, Any]

_USER = r"user(name|id)?|login(name|id)?|account(name|id)?"
_PERSON = {
    "name": [r"(full|student|trader|display)?name", r"student|trader|person|participant"],
    "first_name": [r"(first|given)name|first"],
    "last_name": [r"(last|family)name|surname|last"],
    "email": [r"email(address)?"],
}
_FLAGS = {
    "read_only": r"(is)?(readonly|observer)",
    "drop_copy": r"(is)?dropcopy",
    "operator": r"(is)?operator",
    "cancel_on_disconnect": r"cancelondisconnect",
}
_HEADINGS = {
    # With no column of users, one that names the person stands in for it.
    "user": [_USER, *(pattern for patterns in _PERSON.values() for pattern in patterns)],
    **_PERSON,
    "firm": [r"firm(id)?|mpid"],
    "cash": [r"(starting|start|initial|opening)?(cash|capital|balance)(limit)?(in)?(usd)?"],
    "max_position": [r"(max(imum)?pos(ition)?(size)?|positionlimit)(in)?(shares)?"],
    **{flag: [heading] for flag, heading in _FLAGS.items()},
    "password_hash": [r"passwordhash"],
}
_CONSONANTS = "BCDFGHJKLMNPQRSTVWXZ"  # So that a made-up name spells no word.
_HEADER_ADVICE = "name the columns in a header, such as User,Name,Cash"


def read_roster(path: Path) -> dict[str, AccountSettings]:
    """Returns a value for the config's `accounts`."""
    schema = Schema(_HEADINGS, ["user"], _has_a_role, any)
    with TextFile(path, MAX_CHARS) as file:
        table = TableReader(file, schema)
        rows = list(islice(table, MAX_ROWS + 1))
    if len(rows) > MAX_ROWS:
        raise InputError(f"{path} is over the limit of {MAX_ROWS:,} rows")
    if not rows:
        raise InputError(f"{path} has a header, and nobody under it")
    if not table.header:
        problem = f"no column of {rows[0].text[:60]!r} is User, Name or Email; {_HEADER_ADVICE}"
        raise table.error(rows[0].line, problem)
    return _RosterReader(table, rows).accounts()


def _has_a_role(cells: list[str]) -> bool:
    """A row whose role is "Student" is no second header."""
    return any(re.fullmatch(_PERSON["name"][1], cell.lower()) for cell in cells[1:])


class _RosterReader:
    def __init__(self, table: TableReader, rows: list[Row]) -> None:
        self._table = table
        self._rows = rows
        heading = plain_heading(table.header[table.columns["user"][0]])
        self._has_users = bool(re.fullmatch(_USER, heading))
        numbers = [
            table.columns[key][0] for key in ("cash", "max_position") if key in table.columns
        ]
        cells = [row.cells[at] for row in rows for at in numbers if at < len(row.cells)]
        self._mark = "." if table.is_workbook else list_prices.decimal_mark(cells, table.delimiter)

    def accounts(self) -> dict[str, AccountSettings]:
        table = self._table
        self._check_other_columns()
        accounts: dict[str, AccountSettings] = {}
        rows: dict[str, Row] = {}
        for row in self._rows:
            if row.cells[0].lower() in ("total", "totals"):
                notify(f"{table.path}: skipped line {row.line}, which is a spreadsheet's sum")
                continue
            try:
                user, account = self._account(row)
            except ValueError as error:
                raise table.error(row.line, error) from None
            if (earlier := rows.setdefault(user, row)) is row:
                accounts[user] = account
            elif _same_cells(earlier, row):
                notify(f"{table.path}: skipped line {row.line}, which repeats line {earlier.line}")
            else:
                advice = "" if self._has_users else "; add a User column to tell the two apart"
                problem = f"the user {user} is given twice, first on line {earlier.line}{advice}"
                raise table.error(row.line, problem)
        self._give_firms(accounts)
        for limit in ("cash", "max_position"):
            traders = [user for user, own in accounts.items() if _trades(own)]
            free = [user for user in traders if limit not in accounts[user]]
            if free and limit in table.columns:
                notify(f"{table.path}: {limit} is empty, and so unlimited, for {listed(free, 10)}")
        return accounts

    def _account(self, row: Row) -> tuple[str, AccountSettings]:
        table = self._table
        if any(row.cells[table.width :]) or self._has_split_cash(row):
            raise ValueError(
                "the row has more cells than the header; put quotes round a name or an amount "
                "with a comma in it"
            )
        cells = {field: table.cell(row, field) for field in table.columns}
        parts = [cells.get("first_name", ""), cells.get("last_name", "")]
        name = " ".join((cells.get("name") or " ".join(parts)).split())
        account: AccountSettings = {"name": name[:MAX_NAME]} if name else {}
        for field, text in cells.items():
            try:
                if text and field not in _PERSON and field != "user":
                    account[field] = self._value(field, text)
            except ValueError as error:
                raise ValueError(f"{field}: {error}") from None
        user = self._user(cells["user"] if self._has_users else name or cells.get("email", ""))
        if user == OPERATOR and not account.get("operator"):
            raise ValueError(f"{OPERATOR} is the operator's name; give this person another")
        if account.get("read_only") and account.get("cancel_on_disconnect"):
            raise ValueError("cancel_on_disconnect does not go with read_only")
        return user, account

    def _user(self, text: str) -> str:
        if not text:
            raise ValueError(f"the {'user' if self._has_users else 'name'} is missing")
        try:
            return values.user(text)
        except ValueError as error:
            if self._has_users:
                advice = "with only a Name or Email column, users are made up"
                raise ValueError(f"{error}. Shorten it, or rename the column: {advice}") from None
        if not any(map(str.isalnum, text)):
            raise ValueError(f"{text[:40]!r} is not a name")
        text = unicodedata.normalize("NFKD", text).casefold()
        return (re.sub("[^a-z0-9]", "", text)[:2].upper() + _letters(text, 6))[:6]

    def _value(self, field: str, text: str) -> object:
        if field in _FLAGS:
            return values.yes_or_no(text)
        if field == "firm":
            return values.firm(text)
        if field == "password_hash":
            return check_hash(text)
        plain = f"{list_prices.read_amount(text, self._mark).normalize():f}"
        number = values.amount(plain) if field == "cash" else values.whole_number(plain)
        if number <= 0:
            raise ValueError(f"{text[:40]} is not more than 0; for no limit, leave it empty")
        return format_price(number) if field == "cash" else number

    def _has_split_cash(self, row: Row) -> bool:
        """A comma with no quotes round it cuts $10,000.00 in two, which may fill an empty cell."""
        table = self._table
        if table.delimiter != "," or "cash" not in table.columns:
            return False
        at = table.columns["cash"][0]
        head, tail = [*row.cells[at : at + 2], "", ""][:2]
        if not re.fullmatch(r"\$?[0-9]{1,3},[0-9]{3}(\.[0-9]+)?", f"{head},{tail}"):
            return False
        is_a_limit = table.columns.get("max_position") == [at + 1] and len(row.cells) <= table.width
        return tail.startswith("0") or "." in tail or not is_a_limit

    def _check_other_columns(self) -> None:
        """A limit whose heading is misspelled must not pass as no limit."""
        table = self._table
        keys = ["cash", "max_position", *_FLAGS]
        lacking = {plain_heading(key): key for key in keys if key not in table.columns}
        for column in table.ignored():
            heading = table.header[column][:40]
            name = plain_heading(heading)
            if name in ("password", "passwd", "pwd"):
                raise InputError(
                    f"{table.path}: delete the column {heading!r}, since a roster holds no plain "
                    f"passwords. They are generated, or you can {ADVICE}"
                )
            near = [key for key in lacking if key in name]
            near += difflib.get_close_matches(name, lacking, n=1, cutoff=0.75)
            if near:
                raise InputError(
                    f"{table.path}: the column {heading!r} is not known; "
                    f"did you mean {lacking[near[0]]}? If not, delete it"
                )

    def _give_firms(self, accounts: dict[str, AccountSettings]) -> None:
        taken = {account["firm"] for account in accounts.values() if "firm" in account}
        for user, account in accounts.items():
            if "firm" in account:
                continue
            if account.get("drop_copy") and account.get("read_only"):
                notify(f"{self._table.path}: {user} has no firm, so its drop copy will be empty")
            first = _letters(f"{user} 0", 4)
            choices = (_letters(f"{user} {attempt}", 4) for attempt in count())
            firm = account["firm"] = next(each for each in choices if each not in taken)
            taken.add(firm)
            if firm != first:
                notify(
                    f"{self._table.path}: {user}'s firm is {firm} only because another row has "
                    f"{first}; put {firm} in a Firm column, so that it never changes"
                )


def _trades(account: AccountSettings) -> bool:
    return not (account.get("read_only") or account.get("operator"))


def _same_cells(one: Row, other: Row) -> bool:
    return "\t".join(one.cells).rstrip().lower() == "\t".join(other.cells).rstrip().lower()


def _letters(text: str, length: int) -> str:
    """Positions are stored under what this gives, so it must never change."""
    digest = hashlib.sha256(text.encode(errors="replace")).digest()
    return "".join(_CONSONANTS[byte % len(_CONSONANTS)] for byte in digest[:length])
