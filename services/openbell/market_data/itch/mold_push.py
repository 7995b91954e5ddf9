"""The MoldUDP64 packets that the configured destinations get."""

from openbell.domain.times import SECOND
from openbell.market_data.core.itch_packets import as_blocks
from openbell.market_data.itch.editions import Editions
from openbell.wire import mold

HEARTBEAT_NS = SECOND
PACKETS_A_TURN = 32  # A longer burst would overflow a receiver's default buffer.
END_REPEATS = 3


class Push:
    """It starts at the latest message. Its first heartbeat tells receivers what to ask for."""

    def __init__(self, editions: Editions) -> None:
        self._editions = editions
        self._stream = editions.standard
        self._seq = self._stream.messages.count + 1
        self._page = b""
        self._at = 0
        self._heartbeat_at = 0

    def is_behind(self) -> bool:
        return self._seq <= self._stream.messages.count or self._stream.ended

    def packets(self, now: int) -> list[bytes]:
        packets: list[bytes] = []
        while self.is_behind() and len(packets) < PACKETS_A_TURN:
            if self._seq <= self._stream.messages.count:
                packets.append(self._next_packet())
            else:
                end = mold.packet(self._stream.name, self._seq, mold.END_OF_SESSION)
                packets += [end] * END_REPEATS
                self._stream, self._seq = self._editions.standard, 1
        if not packets and now >= self._heartbeat_at:
            packets.append(mold.packet(self._stream.name, self._seq, mold.HEARTBEAT))
        if packets:
            self._heartbeat_at = now + HEARTBEAT_NS
        return packets

    def _next_packet(self) -> bytes:
        if self._at == len(self._page):
            self._page, self._at = self._stream.messages.read(self._seq)[0], 0
        room = mold.BLOCK_BYTES
        blocks, count, self._at = as_blocks(self._page, self._at, room, room)
        self._seq += count
        return mold.packet(self._stream.name, self._seq - count, count, blocks)
