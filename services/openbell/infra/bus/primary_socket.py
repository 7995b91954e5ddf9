"""A follower's link to a shard that has two matching processes, of which one is the primary."""

from collections.abc import Callable, Iterator

from openbell.infra.bus.sockets import DealerSocket
from openbell.protocols.native.frames import BadFrame, parse
from openbell.wire.v1.link_pb2 import LinkFrame


class PrimarySocket:
    """It sends to both, and a standby drops what it gets. It listens only to the one with the
    highest epoch, since a primary that has been replaced may not know that yet.
    """

    def __init__(self, dealers: list[DealerSocket], highest_epoch: Callable[[], int]) -> None:
        self._dealers = dealers
        self._highest_epoch = highest_epoch
        self._primary = dealers[0]

    def send(self, frame: bytes) -> None:
        for dealer in self._dealers:
            dealer.send(frame)

    def drain(self) -> Iterator[bytes]:
        for dealer in self._dealers:
            for frame in dealer.drain():
                if dealer is self._primary or self._is_later(frame):
                    self._primary = dealer
                    yield frame

    def _is_later(self, frame: bytes) -> bool:
        return _epoch_of(frame) > self._highest_epoch()


def _epoch_of(data: bytes) -> int:
    try:
        frame = parse(LinkFrame, data)
    except BadFrame:
        return 0
    return _epoch_of(frame.bundle.frames[0]) if frame.bundle.frames else frame.delivery.epoch
