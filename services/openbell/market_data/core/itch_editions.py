"""Collects the packets of ITCH's standard and flash editions, which seldom differ."""

from typing import final

from librt.strings import BytesWriter


@final
class ItchChunk:
    """Consecutive packets of one SoupBinTCP session, which is one trading day."""

    def __init__(self, session: str, standard: bytes = b"", flash: bytes = b"") -> None:
        self.session = session
        self.standard = standard
        self.flash = flash


@final
class Editions:
    """A packet for both is written once, and copied only if one for a single edition follows."""

    def __init__(self, session: str) -> None:
        self.session = session
        self.both = BytesWriter()
        self._standard = BytesWriter()
        self._flash = BytesWriter()

    def is_empty(self) -> bool:
        return not (len(self.both) or len(self._standard) or len(self._flash))

    def add(self, packets: list[bytes]) -> None:
        for packet in packets:
            self.both.write(packet)

    def standard(self) -> BytesWriter:
        self._copy_to_each()
        return self._standard

    def flash(self) -> BytesWriter:
        self._copy_to_each()
        return self._flash

    def take(self) -> ItchChunk:
        shared = _take(self.both)
        if not (len(self._standard) or len(self._flash)):
            return ItchChunk(self.session, shared, shared)
        return ItchChunk(self.session, _take(self._standard) + shared, _take(self._flash) + shared)

    def _copy_to_each(self) -> None:
        if len(self.both):
            shared = _take(self.both)
            self._standard.write(shared)
            self._flash.write(shared)


def _take(buffer: BytesWriter) -> bytes:
    data = buffer.getvalue()
    buffer.truncate(0)
    return data
