"""What the exchange's own processes show to read the protobuf feed.

They cannot log in as an account, since they may hold only hashes of the passwords. So each works
the token out from what only they hold: the list of the links' keys, and the operator's password or
its salted hash. Neither can be had back from the token.
"""

import hmac

from openbell.infra.auth import secrets_folder
from openbell.infra.auth.passwords import load_hashes
from openbell.infra.config.model import Config


def feed_token(config: Config, passwords: dict[str, str]) -> str:
    """`passwords` are those of the accounts with no hash."""
    logins = config.logins()
    user = min(logins, key=lambda each: (not logins[each].operator, each))
    secret = load_hashes(config).get(user) or passwords[user]
    keys = secrets_folder.read_text(config, secrets_folder.ALLOW_LIST)
    return hmac.digest(f"{keys}\n{secret}".encode(), b"feed", "sha256").hex()
