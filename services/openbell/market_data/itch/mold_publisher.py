"""The MoldUDP64 packets that the configured destinations get without asking."""

from openbell.domain.times import SECOND
from openbell.infra.net.soup_session import SoupStream
from openbell.market_data.itch.streams import ItchStreams
from openbell.protocols.itch.framing import as_blocks
from openbell.protocols.mold import packets as mold

HEARTBEAT_NS = SECOND
PACKETS_PER_POLL = 32  # A longer burst would overflow a receiver's default buffer.
END_REPEATS = 3  # A heartbeat apart, so that one burst of loss cannot take them all.


class MoldPublisher:
    """Reads the standard stream, and says which packets are due.

    It starts after the latest message, and its first heartbeat tells receivers what they have
    missed. When a day ends it repeats End of Session, and only then goes on to the next day.
    """

    def __init__(self, streams: ItchStreams) -> None:
        self._streams = streams
        self._stream = streams.standard
        self._seq = self._stream.messages.count + 1
        self._page = b""  # The stored packets being sent, and how far we are through them.
        self._offset = 0
        self._heartbeat_at = 0
        self._ends_sent = 0
        self._next_stream: SoupStream = self._stream  # Next, after End of Session.

    def is_behind(self) -> bool:
        if self._seq <= self._stream.messages.count:
            return True
        # End of Session is due. On a fast clock the next day may end while it is being repeated.
        # The repeats then go at once, or that day would be left out.
        return self._stream.ended and (not self._ends_sent or self._next_stream.ended)

    def packets(self, now: int) -> list[bytes]:
        packets: list[bytes] = []
        if self._ends_sent and now >= self._heartbeat_at:
            packets.append(self._end_of_session())
        while self.is_behind() and len(packets) < PACKETS_PER_POLL:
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
            self._next_stream = self._streams.standard
        self._ends_sent += 1
        if self._ends_sent == END_REPEATS:
            self._stream, self._seq, self._ends_sent = self._next_stream, 1, 0
        return packet

    def _next_packet(self) -> bytes:
        if self._offset == len(self._page):
            self._page, self._offset = self._stream.messages.read(self._seq)[0], 0
        room = mold.BLOCK_BYTES
        blocks, count, self._offset = as_blocks(self._page, self._offset, room, room)
        self._seq += count
        return mold.packet(self._stream.name, self._seq - count, count, blocks)
