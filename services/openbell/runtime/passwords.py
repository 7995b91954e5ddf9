"""Each account's password, made on first use and kept in the data folder."""

import secrets
from collections.abc import Iterable
from pathlib import Path

from openbell.errors import InputError
from openbell.runtime.disk import read_json, write_json

VERSION = 1
LENGTH = 10  # The most that SoupBinTCP carries. It also ignores case.
ALPHABET = "ABCDEFGHJKLMNPQRSTUVWXYZ23456789"


def load_passwords(data: Path, users: Iterable[str]) -> dict[str, str]:
    path = data / "passwords.json"
    passwords = read_json(path, VERSION).get("passwords") if path.exists() else {}
    if not isinstance(passwords, dict) or not all(
        isinstance(password, str) and password for password in passwords.values()
    ):
        raise InputError(f"{path} is damaged: 'passwords' must map each user to a password")
    if new := [user for user in users if user not in passwords]:
        for user in new:
            passwords[user] = "".join(secrets.choice(ALPHABET) for _ in range(LENGTH))
        data.mkdir(parents=True, exist_ok=True, mode=0o700)
        write_json(path, VERSION, {"passwords": passwords})
    return passwords
