"""The config's `standby`: a second matching process for each shard, and the NATS of both."""

from typing import Annotated
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field

from openbell.infra.config.network import LOOPBACK, NumberedHost, Port, is_loopback
from openbell.infra.files.values import Section, Whole

MAX_SERVERS = 16


def _check_url(text: str) -> str:
    # The URL may hold a password, so it is not repeated back.
    try:
        url = urlsplit(text)
        valid = url.scheme in ("nats", "tls") and url.hostname and url.port != 0
    except ValueError:
        valid = False
    if not valid or url.path.strip("/") or url.query:
        raise ValueError("must be a URL such as tls://nats-0.example.com:4222")
    if url.scheme == "nats" and not is_loopback(url.hostname or ""):
        raise ValueError("must begin with tls://, unless the server is on loopback")
    return text


def _check_name(text: str) -> str:
    if not (len(text) <= 32 and text.isascii() and text.replace("-", "").isalnum()):
        raise ValueError("must be 1 to 32 letters, digits or hyphens")
    return text


class StandbySection(Section):
    servers: list[Annotated[str, AfterValidator(_check_url)]] = Field(
        default=[], max_length=MAX_SERVERS
    )
    name: Annotated[str, AfterValidator(_check_name)] = "openbell"
    user: str = Field(default="openbell", max_length=100)
    silence_seconds: Whole = Field(default=5, ge=1, le=600)
    host: NumberedHost = LOOPBACK
    port: Port = 9014
    metrics_port: Port = 9106
