"""Each account's password, made on first use and kept in the data folder."""

import fcntl
import secrets
from collections.abc import Iterable
from pathlib import Path

from openbell.errors import InputError
from openbell.runtime.disk import read_json, write_json

VERSION = 1
LENGTH = 10  # The most that SoupBinTCP carries. It also ignores case.
ALPHABET = "ABCDEFGHJKLMNPQRSTUVWXYZ23456789"


def load_passwords(data: Path, users: Iterable[str]) -> dict[str, str]:
    """Two services may start at once, so only one at a time makes any."""
    data.mkdir(parents=True, exist_ok=True, mode=0o700)
    with (data / "passwords.lock").open("ab") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        return _load(data / "passwords.json", users)


def _load(path: Path, users: Iterable[str]) -> dict[str, str]:
    passwords = read_json(path, VERSION).get("passwords") if path.exists() else {}
    if not isinstance(passwords, dict) or not all(
        isinstance(password, str) and password for password in passwords.values()
    ):
        raise InputError(f"{path} is damaged: 'passwords' must map each user to a password")
    if new := [user for user in users if user not in passwords]:
        for user in new:
            passwords[user] = "".join(secrets.choice(ALPHABET) for _ in range(LENGTH))
        write_json(path, VERSION, {"passwords": passwords})
    return passwords
