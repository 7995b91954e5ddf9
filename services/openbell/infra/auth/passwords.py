"""Each account's password: a hash that it was given, or one generated in the data folder."""

import fcntl
import secrets
from collections import Counter
from pathlib import Path

from openbell.errors import InputError
from openbell.infra.auth import secrets_folder
from openbell.infra.config.model import Config
from openbell.infra.config.password_hash import LENGTH, check_hash
from openbell.infra.files.json_file import read_edited_json
from openbell.infra.files.notices import notify
from openbell.infra.storage.disk import make_folder, write_json

VERSION = 1
FILE_NAME = "passwords.json"
ALPHABET = "ABCDEFGHJKLMNPQRSTUVWXYZ23456789"  # Without I, O, 0 and 1, which look alike.


def new_password() -> str:
    return "".join(secrets.choice(ALPHABET) for _ in range(LENGTH))


def read_hashes(config: Config) -> dict[str, str]:
    """The hashes in the secrets folder, by user."""
    path = secrets_folder.find(config, secrets_folder.HASHES)
    hashes = read_edited_json(path, secrets_folder.VERSION).get("hashes") if path else {}
    if not isinstance(hashes, dict):
        raise InputError(f"{path} is damaged: 'hashes' must map each user to a hash")
    for user, hashed in hashes.items():
        try:
            check_hash(hashed)
        except ValueError as error:
            raise InputError(f"{path}: the entry for {user[:16]!r} {error}") from None
    return _by_user(path, hashes)


def load_hashes(config: Config) -> dict[str, str]:
    """Every user's hash. One in the config overrides one in the secrets folder."""
    own = {user: a.password_hash for user, a in config.accounts.items() if a.password_hash}
    return read_hashes(config) | own


def generated_passwords(config: Config, data: Path) -> dict[str, str]:
    """The passwords of the accounts that have no hash, made when they are first needed.

    Two services may start at once, so the file is locked.
    """
    hashes = load_hashes(config)
    users = [user for user in config.logins() if user not in hashes]
    if not users:
        return {}
    make_folder(data)
    with (data / "passwords.lock").open("ab") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        kept = read_passwords(data)
        if new := {user: new_password() for user in users if user not in kept}:
            kept |= new
            write_passwords(data, kept)
    return {user: kept[user] for user in users}


def read_passwords(folder: Path) -> dict[str, str]:
    path = folder / FILE_NAME
    passwords = read_edited_json(path, VERSION).get("passwords") if path.exists() else {}
    if not isinstance(passwords, dict) or not all(
        isinstance(password, str) and password for password in passwords.values()
    ):
        raise InputError(f"{path} is damaged: 'passwords' must map each user to a password")
    # If a user has several entries, the one in capitals sorts last and so is used.
    return _by_user(path, dict(sorted(passwords.items(), key=lambda each: each[0].isupper())))


def _by_user(path: Path | None, entries: dict[str, str]) -> dict[str, str]:
    for user, count in Counter(name.strip().upper() for name in entries).items():
        if count > 1:
            notify(f"{path}: {user[:16]!r} has {count} entries, and only one is used")
    return {user.strip().upper(): entry for user, entry in entries.items()}


def write_passwords(folder: Path, passwords: dict[str, str]) -> None:
    write_json(folder / FILE_NAME, VERSION, {"passwords": passwords})
