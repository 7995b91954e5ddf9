"""Stores the day's numbered ITCH messages, in the standard edition and the flash edition."""

from pathlib import Path

from openbell.infra.net.soup_session import SoupStream
from openbell.infra.storage.message_log import MessageLog, PageFile
from openbell.market_data.core.itch_encoder import ItchEncoder
from openbell.protocols.itch.packets import end_of_snapshot

# A log starts a new page only between appends, and a request for one message reads its whole
# page. So a large chunk is appended in parts.
APPEND_MESSAGES = 1024


class ItchStreams:
    def __init__(self, data: Path, encoder: ItchEncoder) -> None:
        self._data = data
        self._encoder = encoder
        self._time = 0
        self.standard = self.new_stream("")
        self.flash = self.new_stream("")
        self.previous = self.standard  # Yesterday's, which MoldUDP64 clients may still ask for.
        self.written = 0

    def new_stream(self, name: str) -> SoupStream:
        return SoupStream(name, MessageLog(PageFile(self._data)))

    def store(self, time: int) -> None:
        """Number and keep what has been encoded of the event batch at `time`."""
        self._time = time
        for chunk in self._encoder.take_chunks():
            if chunk.session != self.standard.name:
                self.standard.ended = self.flash.ended = True
                self.previous = self.standard
                self.standard = self.new_stream(chunk.session)
                self.flash = self.new_stream(chunk.session)
            packets = chunk.edition(False)
            self.written += len(packets)
            if chunk.differences:
                _append(packets, self.standard)
                _append(chunk.edition(True), self.flash)
            else:
                _append(packets, self.standard, self.flash)

    def write_snapshot(self, stream: SoupStream) -> None:
        end = end_of_snapshot(self.standard.messages.count + 1)
        _append([*self._encoder.snapshot(self._time), end], stream)


def _append(packets: list[bytes], *streams: SoupStream) -> None:
    for start in range(0, len(packets), APPEND_MESSAGES):
        some = packets[start : start + APPEND_MESSAGES]
        data = b"".join(some)
        for stream in streams:
            stream.messages.append(data, len(some))
