"""The MoldUDP64 packets that the configured destinations get."""

from openbell.domain.times import SECOND
from openbell.infra.net.soup_session import SoupStream
from openbell.market_data.itch.streams import ItchStreams
from openbell.protocols.mold import packets as mold
from openbell.protocols.soup.packets import as_blocks

HEARTBEAT_NS = SECOND
PACKETS_A_TURN = 32  # A longer burst would overflow a receiver's default buffer.
END_REPEATS = 3  # A heartbeat apart, so that one burst of loss cannot take them all.


class Push:
    """It starts at the latest message. Its first heartbeat tells receivers what to ask for."""

    def __init__(self, editions: ItchStreams) -> None:
        self._editions = editions
        self._stream = editions.standard
        self._seq = self._stream.messages.count + 1
        self._page = b""
        self._at = 0
        self._heartbeat_at = 0
        self._ends_sent = 0
        self._next_stream: SoupStream = self._stream  # It waits while End of Session is repeated.

    def is_behind(self) -> bool:
        if self._seq <= self._stream.messages.count:
            return True
        # On a fast clock the next day may end too, and then it cannot wait.
        return self._stream.ended and (not self._ends_sent or self._next_stream.ended)

    def packets(self, now: int) -> list[bytes]:
        packets: list[bytes] = []
        if self._ends_sent and now >= self._heartbeat_at:
            packets.append(self._end_of_session())
        while self.is_behind() and len(packets) < PACKETS_A_TURN:
            if self._seq <= self._stream.messages.count:
                packets.append(self._next_packet())
            else:
                packets.append(self._end_of_session())
        if not packets and now >= self._heartbeat_at:
            packets.append(mold.packet(self._stream.name, self._seq, mold.HEARTBEAT))
        if packets:
            self._heartbeat_at = now + HEARTBEAT_NS
        return packets

    def _end_of_session(self) -> bytes:
        packet = mold.packet(self._stream.name, self._seq, mold.END_OF_SESSION)
        if not self._ends_sent:
            self._next_stream = self._editions.standard
        self._ends_sent += 1
        if self._ends_sent == END_REPEATS:
            self._stream, self._seq, self._ends_sent = self._next_stream, 1, 0
        return packet

    def _next_packet(self) -> bytes:
        if self._at == len(self._page):
            self._page, self._at = self._stream.messages.read(self._seq)[0], 0
        room = mold.BLOCK_BYTES
        blocks, count, self._at = as_blocks(self._page, self._at, room, room)
        self._seq += count
        return mold.packet(self._stream.name, self._seq - count, count, blocks)
