"""The second matching process of each shard, and which of the two is the primary."""

from contextlib import ExitStack
from pathlib import Path

from openbell.domain.shards import instance_name
from openbell.infra.config.load import Settings
from openbell.infra.config.model import Config
from openbell.infra.config.network import LOOPBACK
from openbell.tools.launcher import commands, ports
from openbell.tools.launcher.nats_cluster import FIRST_PORT, NatsCluster

SERVICE = "matching-standby"


def place(
    config: Config, given: Settings, data: Path, claims: ExitStack | None
) -> tuple[Settings, NatsCluster | None]:
    """The config's `standby` for this machine, and the NATS to start unless it names its own.

    With `claims`, the ports are free ones, which that holds.
    """
    assert config.standby is not None
    section, first_nats_port = {**given, "host": LOOPBACK}, FIRST_PORT
    if claims is not None:
        held = [claims.enter_context(each) for each in ports.claim_random_ports(config)[1]]
        first = held[0].getsockname()[1]
        section |= {"port": first + 1, "metrics_port": first + 2}
        first_nats_port = first + 3
    if config.standby.servers:
        return section, None
    cluster = NatsCluster(data, first_nats_port)
    return section | {"servers": cluster.urls()}, cluster


def by_role(config: Config, host: str) -> dict[str, str]:
    """Where a second process is the primary: each of the two names, and who has it now."""
    names: dict[str, str] = {}
    for shard in range(config.shards if config.standby else 0):
        port = config.for_second_replica().ports.metrics_of("matching", shard)
        if commands.answers_ready(host, port, "/primary"):
            first, second = instance_name("matching", shard), instance_name(SERVICE, shard)
            names |= {first: second, second: first}
    return names
