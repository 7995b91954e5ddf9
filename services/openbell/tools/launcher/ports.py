"""Finding free ports, and checking that the chosen ones are."""

import os
import random
import re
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

_claims: deque[int] = deque()


def random_ports(config: Config) -> Settings:
    """A block of ports, and one more after it for each further shard or gateway.

    A service binds its port only once it has started. So this process holds each block's first
    port, and another exchange that starts at the same moment keeps out of the block.
    """
    names = [name for name in Ports.model_fields if name not in ("metrics", "step")]
    host, size = config.listen, BLOCK * max(config.shards, config.gateways)
    for first in random.SystemRandom().sample(RANDOM_PORTS[: 1 - size : BLOCK], 200):
        with suppress(OpenbellError), ExitStack() as held:
            span = range(first, first + size)
            claims = [held.enter_context(listen("any", host, port)) for port in span[::BLOCK]]
            for port in span:
                if port not in span[::BLOCK]:
                    listen("any", host, port).close()
                    bind_udp("any", host, port).close()
            _claims.extend(claim.detach() for claim in claims)
            while len(_claims) > MAX_CLAIMS:
                os.close(_claims.popleft())
            free = count(first + 1)
            ports = dict(zip(names, free, strict=False))
            return {**ports, "metrics": dict(zip(SERVICES, free, strict=False)), "step": BLOCK}
    raise OpenbellError(f"cannot listen on {host}: is it an address of this machine?")


def all_ports(config: Config) -> dict[str, int]:
    return config.ports.by_name() | config.ports.of_further(config.shards, config.gateways)


def check_free(config: Config, *, console: bool = False) -> None:
    wanted = all_ports(config)
    if len(set(wanted.values())) < len(wanted):
        raise InputError("ports.step: it gives two processes the same port")
    for name, port in wanted.items():
        if (name == "redis" and outside_redis(config)) or (name == "console" and not console):
            continue
        internal = re.fullmatch(r"(redis|risk|matching)( [0-9]+)?", name)
        take = bind_udp if name == "mold" else listen
        try:
            take(name, LOOPBACK if internal else config.listen, port).close()
        except OpenbellError as error:
            advice = "change it in the config, or use --ports random"
            raise OpenbellError(f"{error}; {advice}") from None
