"""Stores the day's numbered ITCH messages, in the standard edition and the flash edition."""

from collections.abc import Iterator
from pathlib import Path

from openbell.infra.net.soup_session import SoupStream
from openbell.infra.storage.message_log import MessageLog, PageFile
from openbell.market_data.core.itch_encoder import ItchEncoder
from openbell.protocols.itch.framing import in_parts
from openbell.protocols.itch.packets import end_of_snapshot

# A log starts a new page only between appends, and a request for one message reads its whole
# page. So a large chunk is appended in parts.
APPEND_MESSAGES = 1024
SNAPSHOT_PAGE_ORDERS = 8192


class _SharedPageFile(PageFile):
    """Until the editions first differ, their logs fill the same pages, which are written once."""

    def __init__(self, folder: Path) -> None:
        super().__init__(folder)
        self._last_page = bytearray()
        self._last_extent = (0, 0)

    def write(self, page: bytearray) -> tuple[int, int]:
        if page != self._last_page:
            self._last_page, self._last_extent = page, super().write(page)
        return self._last_extent


class ItchStreams:
    def __init__(self, data: Path, encoder: ItchEncoder) -> None:
        self._data = data
        self._encoder = encoder
        self.time = 0  # Of the latest record.
        self.standard = self.new_stream("")
        self.flash = self.new_stream("")
        self.previous = self.standard  # Yesterday's, which MoldUDP64 clients may still ask for.
        self.written = 0

    def new_stream(self, name: str) -> SoupStream:
        return SoupStream(name, MessageLog(PageFile(self._data)))

    def store(self) -> None:
        """Number and keep what has been encoded. Call it before a stream is read."""
        for chunk in self._encoder.take_chunks():
            if chunk.session != self.standard.name:
                self.standard.ended = self.flash.ended = True
                self.previous = self.standard
                file = _SharedPageFile(self._data)
                self.standard = SoupStream(chunk.session, MessageLog(file))
                self.flash = SoupStream(chunk.session, MessageLog(file))
            if chunk.standard is chunk.flash:
                self.written += _append(chunk.standard, self.standard, self.flash)
            else:
                self.written += _append(chunk.standard, self.standard)
                _append(chunk.flash, self.flash)

    def write_snapshot(self, stream: SoupStream) -> Iterator[None]:
        """Each step writes a page. It shows the books as they are at the first."""
        self.store()
        end = end_of_snapshot(self.standard.messages.count + 1)
        snapshot = self._encoder.snapshot(self.time)
        _append(snapshot.next_page(SNAPSHOT_PAGE_ORDERS), stream)
        while not snapshot.is_done():
            yield
            _append(snapshot.next_page(SNAPSHOT_PAGE_ORDERS), stream)
        _append(end, stream)


def _append(packets: bytes, *streams: SoupStream) -> int:
    """Returns how many there were."""
    total = 0
    for part, count in in_parts(packets, APPEND_MESSAGES):
        total += count
        for stream in streams:
            stream.messages.append(part, count)
    return total
