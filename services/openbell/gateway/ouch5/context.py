"""What an OUCH 5.0 command carries through the journal: its id, and its gateway context.

Both are a released format. The id is the UserRefNum, with a colon and the UserRefIdx after it if
that is not 0. A cancel and a modify have 4.2's contexts. Any other request's is an Ouch5Context's
text, and then the 14 characters of its ClOrdID.
"""

from typing import Final, final

from openbell.gateway.cache import remember
from openbell.protocols.ouch5.messages import CL_ORD_ID_BYTES
from openbell.protocols.ouch5.options import USER_REF_IDX, channel_option, number_in, read_options


@final
class Ouch5Context:
    """`kind` is the request's type letter, and `skipped` the UserRefNums that it passed over.
    An Account Query has no number, and its `skipped` is the highest that may still be on its way.

    `code` is a reject code, if the gateway rejected it. The answer repeats `options`, and `fields`:

        an order              side, time in force, display, capacity, sweep and cross type
        a mass cancel         firm and symbol
        a disable or enable   firm
    """

    def __init__(self, kind: bytes, skipped: int, code: int, options: bytes, fields: bytes) -> None:
        self.kind: Final = kind
        self.skipped: Final = skipped
        self.code: Final = code
        self.options: Final = options
        self.fields: Final = fields
        words = [kind.decode(), str(skipped), str(code), options.hex(), fields.decode("latin-1")]
        self.text: Final = ",".join(words)
        self.by_tag: Final[dict[int, bytes]] = {}
        read_options(options, self.by_tag)
        self.channel: Final = number_in(self.by_tag, USER_REF_IDX)
        self.channel_option: Final = channel_option(self.channel)
        self.side: Final = fields[0:1]
        self.tif: Final = fields[1:2]
        self.display: Final = fields[2:3]
        self.capacity: Final = fields[3:4]
        self.iso: Final = fields[4:5]
        self.cross: Final = fields[5:6]


# Nearly all orders have one of a few contexts, so each is parsed only once.
_LOADED: Final[dict[str, Ouch5Context]] = {}


def load_context(text: str) -> Ouch5Context:
    shared = text[:-CL_ORD_ID_BYTES]
    context = _LOADED.get(shared)
    if context is None:
        kind, skipped, code, options, fields = shared.split(",", 4)
        context = Ouch5Context(
            kind.encode(), int(skipped), int(code), bytes.fromhex(options), fields.encode("latin-1")
        )
        remember(_LOADED, shared, context)
    return context


def load_cl_ord_id(text: str) -> bytes:
    return text[-CL_ORD_ID_BYTES:].encode("latin-1")


def dump_context(context: Ouch5Context, cl_ord_id: bytes) -> str:
    return context.text + cl_ord_id.decode("latin-1")


def order_id(user_ref: int, channel: int) -> str:
    return f"{user_ref}:{channel}" if channel else str(user_ref)


def split_id(id: str) -> tuple[int, int]:
    """The UserRefNum and the channel."""
    user_ref, _, channel = id.partition(":")
    return int(user_ref), int(channel or "0")
