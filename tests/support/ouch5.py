"""A plain OUCH 5.0 client, written from the layouts and sharing no code with the gateway."""

import struct

from tests.support import ouch
from tests.support.ouch import _pack

MARKET = 0x7FFFFFFF

OPTIONS = {
    "firm": (2, "4s"), "min_qty": (3, "I"), "customer": (4, "c"), "max_floor": (5, "I"),
    "price_type": (6, "c"), "peg_offset": (7, "i"), "discretion": (9, "Q"), "post_only": (12, "c"),
    "random_reserves": (13, "I"), "route": (14, "4s"), "expire": (15, "I"), "trade_now": (16, "c"),
    "handle": (17, "c"), "weight": (18, "c"), "group": (24, "H"), "located": (25, "c"),
    "only_side": (27, "c"), "idx": (28, "B"), "aiq": (29, "c"), "aiq_group": (30, "2s"),
    "shown_order": (1, "Q"), "shown": (22, "I"),
}  # fmt: skip
_ORDER = "ref:I side:c shares:I stock:8s price:Q tif:c display:c order:Q capacity:c iso:c cross:c "
_ORDER += "state:c clordid:14s"
_ANSWERS = {
    "S": "event:c",
    "A": _ORDER,
    "U": f"previous:I {_ORDER}",
    "C": "ref:I shares:I reason:c",
    "D": "ref:I shares:I reason:c prevented:I price:Q liquidity:c strategy:c",
    "E": "ref:I shares:I price:Q liquidity:c match:Q",
    "B": "ref:I match:Q reason:c clordid:14s",
    "J": "ref:I code:H clordid:14s",
    "P": "ref:I",
    "I": "ref:I",
    "T": "ref:I price:Q display:c order:Q",
    "M": "ref:I side:c shares:I",
    "R": "ref:I reason:c",
    "Q": "ref:I",
    "X": "ref:I firm:4s stock:8s",
    "G": "ref:I firm:4s",
    "K": "ref:I firm:4s",
}
_ALWAYS_HAVE_A_LENGTH = "AUERXGK"
_SHOWN = ["type", "ref", "idx", "shares", "price", "reason", "liquidity", "event"]


def appendage(raw=b"", **options):
    for name, value in options.items():
        tag, code = OPTIONS[name]
        raw += bytes([struct.calcsize(code) + 1, tag]) + _pack(code, value)
    return struct.pack(">H", len(raw)) + raw


def enter(ref, side, shares, price, stock="WXYZ", **more):
    fixed = {"tif": "0", "display": "Y", "capacity": "A", "iso": "N", "cross": "N", "clordid": ""}
    values = [more.pop(name, usual) for name, usual in fixed.items()]
    layout = "c I c I 8s Q c c c c c 14s"
    return _pack(layout, "O", ref, side, shares, stock, price, *values) + appendage(**more)


def replace(old, new, shares, price, **more):
    fixed = {"tif": "0", "display": "Y", "iso": "N", "clordid": ""}
    values = [more.pop(name, usual) for name, usual in fixed.items()]
    return _pack("c I I I Q c c c 14s", "U", old, new, shares, price, *values) + appendage(**more)


def cancel(ref, shares=0, **options):
    return _pack("c I I", "X", ref, shares) + (appendage(**options) if options else b"")


def modify(ref, side, shares, **options):
    return _pack("c I c I", "M", ref, side, shares) + (appendage(**options) if options else b"")


def query(**options):
    return b"Q" + (appendage(**options) if options else b"")


def mass_cancel(ref, stock="", mpid="", **options):
    return _pack("c I 4s 8s", "C", ref, mpid, stock) + appendage(**options)


def disable(ref, mpid="", **options):
    return _pack("c I 4s", "D", ref, mpid) + appendage(**options)


def enable(ref, mpid="", **options):
    return _pack("c I 4s", "E", ref, mpid) + appendage(**options)


def _text(value):
    return value.decode("latin-1").rstrip() if isinstance(value, bytes) else value


def decode(message):
    kind = chr(message[0])
    names, codes = zip(*(field.split(":") for field in _ANSWERS[kind].split()), strict=True)
    layout = struct.Struct(">cQ" + "".join(codes))
    found = dict(zip(["type", "time", *names], layout.unpack_from(message), strict=True))
    rest = message[layout.size :]
    if rest or kind in _ALWAYS_HAVE_A_LENGTH:
        assert struct.unpack_from(">H", rest) == (len(rest) - 2,)
        assert rest[2:] or kind in _ALWAYS_HAVE_A_LENGTH
        rest = rest[2:]
    by_tag = {tag: (name, code) for name, (tag, code) in OPTIONS.items()}
    while rest:
        name, code = by_tag.get(rest[1], (rest[1], f"{rest[0] - 1}s"))
        [found[name]] = struct.unpack(">" + code, rest[2 : rest[0] + 1])
        rest = rest[rest[0] + 1 :]
    return {name: _text(value) for name, value in found.items()}


def brief(answer):
    words = [f"/{answer[n]}" if n == "idx" else str(answer[n]) for n in _SHOWN if n in answer]
    code = [f"{answer['code']:02X}"] if "code" in answer else []
    return " ".join(words + code).replace(" /", "/")


class Ouch5(ouch.Ouch):
    def __init__(self, endpoints, user="DEMO1", seq=1, **more):
        super().__init__(endpoints, user, seq, port="ouch5", **more)

    def read(self, count):
        return [decode(self.raw()) for _ in range(count)]

    def ask(self, *messages):
        """The answers to these, and the next UserRefNum, which an Account Query after them gives.

        With several shards, an answer may come after the query's.
        """
        self.send(*messages, query())
        answers = [decode(self.raw())]
        while answers[-1]["type"] != "Q":
            answers.append(decode(self.raw()))
        return [brief(each) for each in answers]
