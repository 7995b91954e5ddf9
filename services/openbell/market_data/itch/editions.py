"""The day's numbered messages, in the standard edition and the flash edition."""

from pathlib import Path

from openbell.domain.events import Event
from openbell.market_data.core.itch_out import ItchWriter
from openbell.market_data.core.itch_packets import end_of_snapshot
from openbell.runtime.message_log import MessageLog
from openbell.runtime.soup_session import Stream

# A log turns its page only between appends, and a request for one message reads its whole page.
APPEND_MESSAGES = 1024


class Editions:
    def __init__(self, data: Path) -> None:
        self._data = data
        self._writer = ItchWriter()
        self._time = 0
        self.standard = self.new_stream("")
        self.flash = self.new_stream("")
        self.previous = self.standard  # Kept for requests about its last messages.
        self.written = 0

    def new_stream(self, name: str) -> Stream:
        return Stream(name, MessageLog(self._data))

    def on_events(self, time: int, events: list[Event]) -> None:
        self._time = time
        for chunk in self._writer.write(events):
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

    def write_snapshot(self, stream: Stream) -> None:
        following = end_of_snapshot(self.standard.messages.count + 1)
        _append([*self._writer.snapshot(self._time), following], stream)


def _append(packets: list[bytes], *streams: Stream) -> None:
    for start in range(0, len(packets), APPEND_MESSAGES):
        some = packets[start : start + APPEND_MESSAGES]
        data = b"".join(some)
        for stream in streams:
            stream.messages.append(data, len(some))
