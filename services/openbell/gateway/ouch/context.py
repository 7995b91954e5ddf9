"""The gateway context of an OUCH command: what its answer must repeat, and matching does not keep.

It is journaled as text and comes back on the command's event. The text is a released format:

    a new order or a replacement   an OuchContext
    a modify                       one letter: the new side
    a partial cancel               one letter: P
    a rejection by the gateway     one letter: the reject code
"""

from typing import Final, final

from openbell.gateway.cache import remember
from openbell.protocols.ouch.codes import LIQUIDITY_BY_DISPLAY, REPORTED_DISPLAYS

PARTIAL_CANCEL: Final = "P"


@final
class OuchContext:
    """An order's fields as its client spelled them, each one byte but for the time in force.

    A replacement has no side, capacity or cross type of its own, so those are spaces.
    """

    def __init__(
        self, display: bytes, iso: bytes, side: bytes, capacity: bytes, cross: bytes, tif: int
    ) -> None:
        self.display: Final = display
        self.iso: Final = iso
        self.side: Final = side
        self.capacity: Final = capacity
        self.cross: Final = cross
        self.tif: Final = tif
        self.text: Final = (display + iso + side + capacity + cross).decode("latin-1") + str(tif)
        self.reported_display: Final = REPORTED_DISPLAYS.get(display, display)
        self.own_liquidity: Final[dict[bytes, bytes] | None] = LIQUIDITY_BY_DISPLAY.get(display)


# Nearly all orders have one of a few contexts, so each is parsed only once.
_LOADED: Final[dict[str, OuchContext]] = {}


def load_order_context(text: str) -> OuchContext:
    context = _LOADED.get(text)
    if context is None:
        data = text.encode("latin-1")
        context = OuchContext(data[0:1], data[1:2], data[2:3], data[3:4], data[4:5], int(data[5:]))
        remember(_LOADED, text, context)
    return context


def dump_letter(letter: bytes) -> str:
    return letter.decode()


def load_letter(text: str) -> bytes:
    """Empty if the context is not one of the kinds that are a single letter."""
    return text.encode() if len(text) == 1 else b""
