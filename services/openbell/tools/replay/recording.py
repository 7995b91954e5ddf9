"""A recording of either format, opened once so that a pipe will do."""

from openbell.errors import InputError
from openbell.infra.files import formats
from openbell.infra.files.text import TextFile
from openbell.protocols.itch.messages import LAYOUTS

BLOCK_BYTES = 1 << 16

_NEEDED = "replay needs ITCH 5.0, each message after its two-byte length, or LOBSTER's messages"


class Recording(TextFile):
    def is_itch(self) -> bool:
        """False for text, which is read as LOBSTER. Other formats raise an error naming them."""
        name = formats.binary_format(self.start)
        if name is None or name in formats.ARCHIVES.values():
            return False
        if name == formats.ITCH_5 or (name == formats.UNKNOWN and self._has_a_known_message()):
            return True
        raise InputError(f"{self.path} is {name}: {_NEEDED}")

    def _has_a_known_message(self) -> bool:
        """Whether the file's start has an ITCH 5.0 message, perhaps after empty or unknown ones."""
        start, at = self.start, 0
        while at + 3 <= len(start) and start[at] <= 1:
            if start[at + 2] in LAYOUTS:
                return True
            at += 2 + int.from_bytes(start[at : at + 2])
        return False
