"""The one Secret of a Helm release: a secrets folder, and the clients' passwords beside it."""

import tempfile
from pathlib import Path

from openbell.infra.auth.passwords import read_passwords, write_passwords
from openbell.infra.config.load import Settings, to_config
from openbell.infra.storage.disk import write_json
from openbell.sdk.client import endpoints
from openbell.tools.launcher import secrets
from openbell.tools.launcher.client_endpoints import ClientHosts

OUTSIDE_ENDPOINTS = "outside-endpoints.json"


def fill_secret(
    files: dict[str, bytes], settings: Settings, outside: ClientHosts
) -> tuple[dict[str, bytes], list[str]]:
    """Adds the files that the Secret lacks. Returns all its files, and users with new passwords."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for name, content in files.items():
            (folder / name).write_bytes(content)
        config = to_config({**settings, "secrets": scratch})
        inside = ClientHosts(config.hosts.gateway, config.hosts.market_data)
        secrets.make_files(config, folder, [inside, outside])
        new = secrets.new_passwords(config)
        # The endpoints list only current accounts. A separate file keeps every password, for an
        # account that is removed and then brought back by a rollback.
        passwords = read_passwords(folder) | new
        write_passwords(folder, passwords)
        secrets.add_hashes(config, folder, new)
        for user, account in config.accounts.items():
            if account.password_hash:  # The config's hash overrides a generated password.
                passwords.pop(user, None)
        for name, hosts in ((endpoints.FILE_NAME, inside), (OUTSIDE_ENDPOINTS, outside)):
            found = secrets.endpoints_at(config, hosts, passwords)
            write_json(folder / name, endpoints.VERSION, found)
        return {path.name: path.read_bytes() for path in folder.iterdir()}, list(new)
