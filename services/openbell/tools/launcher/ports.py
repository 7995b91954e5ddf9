"""Finding free ports, and checking that the chosen ones are."""

import os
import random
import re
import socket
from collections import deque
from contextlib import ExitStack, suppress
from itertools import count

from openbell.errors import InputError, OpenbellError
from openbell.infra.auth.secrets_folder import outside_redis
from openbell.infra.config.load import Settings
from openbell.infra.config.model import Config
from openbell.infra.config.network import LOOPBACK, SERVICES, Ports
from openbell.infra.net.ports import bind_udp, listen

# Below the range that outgoing connections use, so none takes a port while its service restarts.
RANDOM_PORTS = range(12_000, 32_000)
BLOCK = 25
MAX_CLAIMS = 16
PORT_NAMES = list(Ports().by_name())

_claims: deque[int] = deque()


def random_ports(config: Config) -> Settings:
    """Free ports, which stay claimed until this process has asked for many more."""
    ports, claims = claim_random_ports(config)
    _claims.extend(each.detach() for each in claims)
    while len(_claims) > MAX_CLAIMS:
        os.close(_claims.popleft())
    return ports


def claim_random_ports(config: Config) -> tuple[Settings, list[socket.socket]]:
    """A block of ports, and one more after it for each further shard or gateway."""
    size = BLOCK * max(config.shards, config.gateways)
    for first in random.SystemRandom().sample(RANDOM_PORTS[: 1 - size : BLOCK], 200):
        if all(is_free(config.listen, port) for port in range(first, first + size)):
            with suppress(OpenbellError):
                numbers = dict(zip(PORT_NAMES, count(first + 1), strict=False))
                return as_settings(numbers), claim(config, first)
    raise OpenbellError(f"cannot listen on {config.listen}: is it an address of this machine?")


def claim(config: Config, first: int) -> list[socket.socket]:
    """Holds each block's first port, or raises.

    A service binds its port only once it has started. This keeps another exchange that starts at
    the same moment out of the block.
    """
    with ExitStack() as held:
        firsts = range(first, first + BLOCK * max(config.shards, config.gateways), BLOCK)
        claims = [held.enter_context(listen("any", config.listen, port)) for port in firsts]
        held.pop_all()
        return claims


def block_of(port: int) -> int:
    return port - (port - RANDOM_PORTS.start) % BLOCK


def is_free(host: str, port: int) -> bool:
    try:
        for each in {host, LOOPBACK}:  # The links between services are on loopback.
            listen("any", each, port).close()
        bind_udp("any", host, port).close()
    except OpenbellError:
        return False
    return True


def as_settings(numbers: dict[str, int]) -> Settings:
    """The config's `ports`, from a number for each of PORT_NAMES."""
    ports = {name: port for name, port in numbers.items() if name in Ports.model_fields}
    metrics = {service: numbers[f"{service} metrics"] for service in SERVICES}
    return {**ports, "metrics": metrics, "step": BLOCK}


def all_ports(config: Config) -> dict[str, int]:
    further = config.ports.of_further(config.shards, config.gateways)
    return config.ports.by_name() | further | config.standby_ports()


def check_free(
    config: Config, *, console: bool = False, nats: dict[str, int] | None = None
) -> None:
    wanted = all_ports(config) | (nats or {})
    tcp = [port for name, port in wanted.items() if name != "mold"]  # ouch5 may share its number.
    if len(set(tcp)) < len(tcp):
        raise InputError("ports.step: it gives two processes the same port")
    for name, port in wanted.items():
        if (name == "redis" and outside_redis(config)) or (name == "console" and not console):
            continue
        internal = re.fullmatch(r"(redis|risk|matching|standby)( [0-9]+)?|nats.*", name)
        take = bind_udp if name == "mold" else listen
        try:
            take(name, LOOPBACK if internal else config.listen, port).close()
        except OpenbellError as error:
            advice = "change it in the config, or use --ports random"
            raise OpenbellError(f"{error}; {advice}") from None
