"""A follower's link to a shard that has two matching processes, of which one is the primary."""

import time
from collections.abc import Callable, Iterator

from openbell.domain.times import SECOND
from openbell.infra.bus.sockets import DealerSocket
from openbell.protocols.native.frames import BadFrame, parse
from openbell.wire.v1.link_pb2 import LinkFrame

PATIENCE_NS = 10 * SECOND
"""How long a follower that has just started passes over an epoch below one that it has seen.
After that it listens, and so finds that the journal has been lost."""


class PrimarySocket:
    """It sends to both, and a standby drops what it gets. It listens only to the one with the
    highest epoch, since a primary that has been replaced may not know that yet.
    """

    def __init__(self, dealers: list[DealerSocket], lowest_epoch: Callable[[], int]) -> None:
        """`lowest_epoch` gives the least for which the follower would change to a process."""
        self._dealers = dealers
        self._lowest_epoch = lowest_epoch
        self._primary: DealerSocket | None = None
        self._listen_at = 0

    def send(self, frame: bytes) -> None:
        for dealer in self._dealers:
            dealer.send(frame)

    def drain(self) -> Iterator[bytes]:
        for dealer in self._dealers:
            for frame in dealer.drain():
                if dealer is self._primary or self._is_from_a_new_primary(frame):
                    self._primary = dealer
                    yield frame

    def _is_from_a_new_primary(self, frame: bytes) -> bool:
        if _epoch_of(frame) >= self._lowest_epoch():
            return True
        if self._primary is not None:
            return False
        self._listen_at = self._listen_at or time.monotonic_ns() + PATIENCE_NS
        return time.monotonic_ns() >= self._listen_at


def _epoch_of(data: bytes) -> int:
    try:
        frame = parse(LinkFrame, data)
    except BadFrame:
        return 0
    return _epoch_of(frame.bundle.frames[0]) if frame.bundle.frames else frame.delivery.epoch
