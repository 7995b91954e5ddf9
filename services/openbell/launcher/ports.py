"""Finding free ports, and checking that the chosen ones are."""

import random
import re
from contextlib import ExitStack, suppress

from openbell.config.load import Settings
from openbell.config.model import Config
from openbell.config.network import LOOPBACK, SERVICES, Ports
from openbell.errors import InputError, OpenbellError
from openbell.runtime import udp
from openbell.runtime.secrets_folder import outside_redis
from openbell.runtime.tcp import listen

# Below the range that outgoing connections use, so none takes a port while its service restarts.
RANDOM_PORTS = range(12_000, 32_000)


def random_ports(config: Config) -> Settings:
    """Each with room after it for the further shards and gateways."""
    names = [name for name in Ports.model_fields if name not in ("metrics", "step")]
    host, run = config.listen, max(config.shards, config.gateways)
    free: list[int] = []
    with ExitStack() as held:
        for first in random.SystemRandom().sample(RANDOM_PORTS[::run], 200):
            with suppress(OpenbellError):
                for port in range(first, first + run):
                    held.enter_context(listen("any", host, port))
                udp.bind("any", host, first).close()
                free.append(first)
            if len(free) == len(names) + len(SERVICES):
                metrics = {service: free.pop() for service in SERVICES}
                return {**dict(zip(names, free, strict=True)), "metrics": metrics, "step": 1}
    raise OpenbellError(f"cannot listen on {host}: is it an address of this machine?")


def check_free(config: Config) -> None:
    wanted = config.ports.by_name() | config.ports.of_further(config.shards, config.gateways)
    if len(set(wanted.values())) < len(wanted):
        raise InputError("ports.step: it gives two processes the same port")
    for name, port in wanted.items():
        if name == "redis" and outside_redis(config):
            continue
        inner = re.fullmatch(r"(redis|risk|matching)( [0-9]+)?", name)
        take = udp.bind if name == "mold" else listen
        try:
            take(name, LOOPBACK if inner else config.listen, port).close()
        except OpenbellError as error:
            raise OpenbellError(
                f"{error}; change it in the config, or use --ports random"
            ) from None
