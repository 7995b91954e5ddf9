"""The folder that the config's `secrets` names. It is flat, as a Kubernetes Secret is.

A service only reads it, and only the files that it needs.
"""

from pathlib import Path
from urllib.parse import parse_qsl, quote, urlencode, urlsplit

from openbell.errors import InputError
from openbell.infra.config.model import Config
from openbell.infra.config.network import check_redis_url
from openbell.infra.files import text

VERSION = 1
MAX_CHARS = 1 << 20
ALLOW_LIST = "public-keys.json"
HASHES = "password-hashes.json"
CERTIFICATE, CERTIFICATE_KEY, AUTHORITY = "tls.crt", "tls.key", "ca.crt"
REDIS_URL, REDIS_PASSWORD, REDIS_AUTHORITY = "redis-url", "redis-password", "redis-ca.crt"
NATS_PASSWORD, NATS_AUTHORITY = "nats-password", "nats-ca.crt"
ADVICE = "fill the secrets folder with `openbell admin secrets`"


def key_name(service: str) -> str:
    return f"{service}.key"


def find(config: Config, name: str) -> Path | None:
    if config.secrets is None:
        return None
    folder = Path(config.secrets)
    if not folder.is_dir():
        raise InputError(f"secrets: {folder} is not a folder; {ADVICE}")
    return folder / name if (folder / name).exists() else None


def need(config: Config, name: str) -> Path:
    if path := find(config, name):
        return path
    raise InputError(f"{Path(config.secrets or '') / name} is missing; {ADVICE}")


def read_text(config: Config, name: str) -> str:
    """Empty if there is no such file."""
    path = find(config, name)
    content = text.read_text(path, MAX_CHARS).strip() if path else ""
    if "\ufffd" in content:
        raise InputError(f"{path} is not UTF-8 text")
    return content


def outside_redis(config: Config) -> str | None:
    """The URL of the user's own Redis, or None if `openbell up` is to start one."""
    url = read_text(config, REDIS_URL)
    try:
        return check_redis_url(url) if url else config.redis_url
    except ValueError as error:
        raise InputError(f"{find(config, REDIS_URL)}: {error}") from None


def redis_url(config: Config) -> str:
    """Redis's URL, with the folder's password and certificate authority if it lacks its own."""
    url = urlsplit(outside_redis(config) or config.redis())
    place, options = url.netloc, dict(parse_qsl(url.query))
    if not url.password and (password := read_text(config, REDIS_PASSWORD)):
        place = f"{url.username or ''}:{quote(password, safe='')}@{place.rpartition('@')[2]}"
    if url.scheme == "rediss" and (authority := find(config, REDIS_AUTHORITY)):
        options.setdefault("ssl_ca_certs", str(authority))
    return f"{url.scheme}://{place}{url.path}?{urlencode(options)}".removesuffix("?")
