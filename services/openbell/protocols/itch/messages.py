"""The layout of every TotalView-ITCH 5.0 message, and a decoder that reads them by field name."""

from struct import Struct
from typing import Any

from openbell.protocols.native.frames import BadFrame

# After the common header: type, stock locate, tracking number and a six-byte time of day.
# A field is its name and its struct code. Text is padded with spaces.
_LAYOUTS = {
    "S": "event:c",
    "R": "stock:8s market:c fin_status:c round_lot:I round_lots_only:c issue_class:c "
    "issue_subtype:2s authenticity:c short_threshold:c ipo:c luld_tier:c etp:c leverage:I "
    "inverse:c",
    "H": "stock:8s state:c reserved:c reason:4s",
    "Y": "stock:8s action:c",
    "L": "mpid:4s stock:8s primary_mm:c mm_mode:c mp_state:c",
    "V": "level1:Q level2:Q level3:Q",
    "W": "level:c",
    "K": "stock:8s release_secs:I qualifier:c ipo_price:I",
    "J": "stock:8s ref_price:I upper:I lower:I extensions:I",
    "h": "stock:8s market:c action:c",
    "A": "ref:Q side:c shares:I stock:8s price:I",
    "F": "ref:Q side:c shares:I stock:8s price:I mpid:4s",
    "E": "ref:Q shares:I match:Q",
    "C": "ref:Q shares:I match:Q printable:c price:I",
    "X": "ref:Q shares:I",
    "D": "ref:Q",
    "U": "old_ref:Q new_ref:Q shares:I price:I",
    "P": "ref:Q side:c shares:I stock:8s price:I match:Q",
    "Q": "shares:Q stock:8s price:I match:Q cross_type:c",
    "B": "match:Q",
    "I": "paired:Q imbalance:Q direction:c stock:8s far:I near:I reference:I cross_type:c "
    "variation:c",
    "N": "stock:8s interest:c",
    "O": "stock:8s eligible:c min_price:I max_price:I near_price:I near_time:Q lower_collar:I "
    "upper_collar:I",
}


class ItchLayout:
    """`struct` is the type, locate, tracking number, the time in two parts, and then `names`."""

    def __init__(self, fields: str) -> None:
        pairs = [field.split(":") for field in fields.split()]
        self.names = [name for name, _ in pairs]
        self.codes = "".join(code for _, code in pairs)
        self.struct = Struct(">cHHHI" + self.codes)


LAYOUTS = {ord(kind): ItchLayout(fields) for kind, fields in _LAYOUTS.items()}


def decode(message: bytes) -> dict[str, Any] | None:
    """Its `type`, `locate`, `tracking`, `time` and own fields, or None for an unknown type."""
    layout = LAYOUTS.get(message[0]) if message else None
    if layout is None:
        return None
    if len(message) != layout.struct.size:
        kind = chr(message[0])
        raise BadFrame(f"an ITCH {kind} message has {layout.struct.size} bytes, not {len(message)}")
    code, locate, tracking, high, low, *values = layout.struct.unpack(message)
    fields = {
        "type": code.decode(),
        "locate": locate,
        "tracking": tracking,
        "time": high << 32 | low,
    }
    for name, value in zip(layout.names, values, strict=True):
        fields[name] = value.decode("latin-1").rstrip(" ") if isinstance(value, bytes) else value
    return fields
