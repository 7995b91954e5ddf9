"""Has a shard's primary stop, at an operator's wish, once its standby is there to take over."""

import time
from contextlib import closing, suppress

from openbell.errors import OpenbellError
from openbell.infra.config.model import Config
from openbell.infra.jetstream.connection import FAILURES, NatsConnection
from openbell.infra.jetstream.presence import (
    ASK_EVERY_SECONDS,
    HAND_OVER,
    ReplicaStatus,
    Role,
    ask,
)

CONNECT_SECONDS = 5
TAKEOVER_SECONDS = 60


def hand_over(config: Config, shard: int) -> int:
    """Returns the new primary's epoch."""

    def give_up_if_late() -> None:
        if time.monotonic() > deadline:
            raise OpenbellError(f"{problem} {nats.last_problem}".strip())

    deadline, problem = time.monotonic() + CONNECT_SECONDS, "cannot reach NATS:"
    with closing(NatsConnection(config, give_up_if_late)) as nats:
        nats.connect()
        deadline, nats.last_problem = time.monotonic() + TAKEOVER_SECONDS, ""
        problem = f"shard {shard}'s standby has not taken over after {TAKEOVER_SECONDS} s."
        replicas = {_status(nats, shard, replica).role: replica for replica in (0, 1)}
        for role in (Role.PRIMARY, Role.STANDBY):
            if role not in replicas:
                raise OpenbellError(f"shard {shard} has no {role} that is ready; nothing was done")
        _status(nats, shard, replicas[Role.PRIMARY], HAND_OVER)
        while (status := _status(nats, shard, replicas[Role.STANDBY])).role is not Role.PRIMARY:
            give_up_if_late()
            time.sleep(ASK_EVERY_SECONDS)
        return status.epoch


def _status(nats: NatsConnection, shard: int, replica: int, what: bytes = b"") -> ReplicaStatus:
    with suppress(*FAILURES):
        return nats.call(ask(nats, shard, replica, what))
    return ReplicaStatus(Role.LOADING)
