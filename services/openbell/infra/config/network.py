"""The network's settings: `ports`, `hosts`, `tls`, `mold` and `redis_url`."""

import re
from contextlib import suppress
from ipaddress import IPv4Address, ip_address
from itertools import chain
from typing import Annotated, Any, Self
from urllib.parse import parse_qsl, urlsplit

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from openbell.infra.files.values import Section, Whole, from_text

SERVICES = ["gateway", "risk", "matching", "halt-monitor", "market-data"]
GATEWAY_PORTS = ["orders", "ouch", "fix", "ouch5"]
CLIENT_PORTS = [*GATEWAY_PORTS, "feed", "itch", "itch_flash", "itch_snapshot", "mold"]
TCP_PORTS = [name for name in CLIENT_PORTS if name != "mold"]
LOOPBACK = "127.0.0.1"
MAX_MOLD_DESTINATIONS = 64
MAX_INSTANCES = 64

_LABEL = r"[A-Za-z0-9][A-Za-z0-9\-]{0,62}"
_REDIS_OPTIONS = ["db", "ssl_ca_certs", "ssl_certfile", "ssl_keyfile"]
# The services that can have several instances, and the ports that each instance has.
_FURTHER = {"gateway": GATEWAY_PORTS, "risk": ["risk"], "matching": ["matching"]}
_METRICS = {service: port for port, service in enumerate(SERVICES, 9101)}


def check_host(text: str) -> str:
    if len(text) > 253 or not re.fullmatch(rf"{_LABEL}(\.{_LABEL})*\.?", text):
        raise ValueError(f"{text[:40]!r} is not a host name or an IPv4 address")
    return text


def is_loopback(host: str) -> bool:
    with suppress(ValueError):
        return host == "localhost" or ip_address(host).is_loopback
    return False


def check_redis_url(text: str) -> str:
    # The URL may hold a password, so it is not repeated back.
    try:
        url = urlsplit(text)
        valid = url.scheme == "unix" or (url.scheme in ("redis", "rediss") and url.port != 0)
    except ValueError:
        valid = False
    if not valid:
        raise ValueError("must be a URL such as redis://127.0.0.1:6379/0")
    for option, _ in parse_qsl(url.query, keep_blank_values=True):
        if option not in _REDIS_OPTIONS:
            raise ValueError(f"the only options that it may have are {', '.join(_REDIS_OPTIONS)}")
    if not re.fullmatch(r"[0-9]*", dict(parse_qsl(url.query)).get("db", "")):
        raise ValueError("its db must be a number")
    return text


def _tls_ports(given: Any) -> list[str]:
    if str(given).lower() in ("true", "false"):
        return TCP_PORTS if str(given).lower() == "true" else []
    if not isinstance(given, list) or not all(name in TCP_PORTS for name in given):
        raise ValueError(f"must be true, false or a list from {', '.join(TCP_PORTS)}")
    # A list from before OUCH 5.0 must not leave a port that takes the same passwords in the clear.
    return [*given, "ouch5"] if "ouch" in given and "ouch5" not in given else given


def _destination(text: str) -> tuple[str, int]:
    """No host names, since looking one up would stall the feed."""
    host, _, port = text.partition(":")
    with suppress(ValueError):
        if port.isascii() and port.isdigit() and 0 < int(port) <= 65535:
            return str(IPv4Address(host)), int(port)
    raise ValueError(f"{text[:40]!r} is not an IPv4 address and a port, such as 127.0.0.1:30001")


Port = Annotated[Whole, Field(ge=1, le=65535)]
Host = Annotated[str, AfterValidator(check_host)]
NumberedHost = Annotated[
    str, AfterValidator(lambda text: check_host(text.replace("{}", "0")) and text)
]
Destination = Annotated[tuple[str, int], from_text(_destination)]
RedisUrl = Annotated[str, AfterValidator(check_redis_url)]
TlsPorts = Annotated[list[str], BeforeValidator(_tls_ports)]


class Ports(Section):
    orders: Port = 9000
    ouch: Port = 9001
    fix: Port = 9002
    itch: Port = 9003
    feed: Port = 9004
    itch_flash: Port = 9005
    itch_snapshot: Port = 9006
    mold: Port = 9007
    ouch5: Port = 9008  # But see `_place_ouch5`.
    console: Port = 8080
    risk: Port = 9011
    matching: Port = 9012
    redis: Port = 9013
    metrics: dict[str, Port] = _METRICS
    step: Annotated[Whole, Field(ge=0, le=10_000)] = 200

    @field_validator("metrics")
    @classmethod
    def _every_service(cls, given: dict[str, int]) -> dict[str, int]:
        for service in given:
            if service not in SERVICES:
                raise ValueError(f"{service[:40]!r} is not one of {', '.join(SERVICES)}")
        return {**_METRICS, **given}

    @model_validator(mode="after")
    def _place_ouch5(self) -> Self:
        """A config from before OUCH 5.0 does not name its port, and must still start.

        It may use 9008 for something else, or have moved its ports to share a machine with another
        exchange. Then the one free TCP port that is surely its own has the number of `mold`,
        which is a UDP port.
        """
        if "ouch5" not in self.model_fields_set:
            others = self.by_name() | self.of_further(MAX_INSTANCES, MAX_INSTANCES)
            taken = {at for name, at in others.items() if not name.startswith(("ouch5", "mold"))}
            usual = [self.ouch5] if self.mold == Ports.model_fields["mold"].default else []
            for port in chain(usual, range(self.mold, 1023, -1), range(self.mold, 65536)):
                if taken.isdisjoint(port + index * self.step for index in range(MAX_INSTANCES)):
                    self.ouch5 = port
                    break
        return self

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        owners: dict[int, str] = {}
        for name, port in self.by_name().items():
            if (name, port) == ("ouch5", self.mold):
                continue  # One is TCP, and the other UDP.
            if owners.setdefault(port, name) != name:
                raise ValueError(f"{owners[port]} and {name} are both {port}")
        return self

    def of(self, name: str, index: int) -> int:
        """The port of a service's instance `index`. Each listens one `step` above the last."""
        return int(getattr(self, name)) + index * self.step

    def metrics_of(self, service: str, index: int) -> int:
        return self.metrics[service] + index * self.step

    def of_further(self, shards: int, gateways: int) -> dict[str, int]:
        """The ports of every instance after a service's first, by name."""
        ports: dict[str, int] = {}
        for service, names in _FURTHER.items():
            for index in range(1, shards if service == "matching" else gateways):
                ports |= {f"{name} {index}": self.of(name, index) for name in names}
                ports[f"{service} {index} metrics"] = self.metrics_of(service, index)
        return ports

    def by_name(self) -> dict[str, int]:
        ports: dict[str, Any] = self.model_dump(exclude={"metrics", "step"})
        return ports | {f"{service} metrics": port for service, port in self.metrics.items()}


class Hosts(Section):
    """The host of each service. `{}` in a name stands for the instance's number."""

    risk: NumberedHost = LOOPBACK
    matching: NumberedHost = LOOPBACK
    gateway: NumberedHost = LOOPBACK
    market_data: Host = LOOPBACK
    console: list[Host] = []  # The names that browsers may call it by.


class MoldSection(Section):
    """Where MoldUDP64 packets go without being asked for."""

    destinations: list[Destination] = Field(default=[], max_length=MAX_MOLD_DESTINATIONS)
    multicast_ttl: Whole = Field(default=1, ge=0, le=255)
