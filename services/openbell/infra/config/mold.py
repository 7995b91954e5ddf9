"""The `mold` section: where MoldUDP64 packets go without being asked for."""

from ipaddress import IPv4Address
from typing import Annotated

from pydantic import Field

from openbell.infra.files.values import Section, Whole, from_text

MAX_DESTINATIONS = 64


def _destination(text: str) -> tuple[str, int]:
    """No host names, since looking one up would stall the feed."""
    host, _, port = text.partition(":")
    try:
        if port.isascii() and port.isdigit() and 0 < int(port) <= 65535:
            return str(IPv4Address(host)), int(port)
    except ValueError:
        pass
    raise ValueError(f"{text[:40]!r} is not an IPv4 address and a port, such as 127.0.0.1:30001")


class MoldSection(Section):
    destinations: list[Annotated[tuple[str, int], from_text(_destination)]] = Field(
        default=[], max_length=MAX_DESTINATIONS
    )
    multicast_ttl: Whole = Field(default=1, ge=0, le=255)
