"""A plain OUCH client, written from the layouts and sharing no code with the gateway."""

import socket
import struct

MARKET = 0x7FFFFFFF

_ORDER = "token:14s side:c shares:I stock:8s price:I tif:I firm:4s display:c ref:Q capacity:c "
_ORDER += "iso:c min_qty:I cross:c state:c"
_ANSWERS = {
    "S": "event:c",
    "A": f"{_ORDER} weight:c",
    "U": f"{_ORDER} previous:14s weight:c",
    "C": "token:14s shares:I reason:c",
    "D": "token:14s shares:I reason:c prevented:I price:I liquidity:c",
    "E": "token:14s shares:I price:I liquidity:c match:Q",
    "B": "token:14s match:Q reason:c",
    "J": "token:14s reason:c",
    "P": "token:14s",
    "I": "token:14s",
    "T": "token:14s price:I display:c ref:Q",
    "M": "token:14s side:c shares:I",
}


def _pack(layout, *values):
    widths = layout.split()
    padded = [
        value.encode("latin-1").ljust(struct.calcsize(code)) if isinstance(value, str) else value
        for code, value in zip(widths, values, strict=True)
    ]
    return struct.pack(">" + layout, *padded)


def enter(token, side, shares, price, stock="WXYZ", tif=99_998, **more):
    terms = {"firm": "", "display": "Y", "capacity": "A", "iso": "N", "min_qty": 0, "cross": "N"}
    layout = "c 14s c I 8s I I 4s c c c I c c"
    return _pack(layout, "O", token, side, shares, stock, price, tif, *(terms | more).values(), " ")


def replace(old, new, shares, price, tif=99_998, display="Y", min_qty=0):
    return _pack("c 14s 14s I I I c c I", "U", old, new, shares, price, tif, display, "N", min_qty)


def cancel(token, shares=0):
    return _pack("c 14s I", "X", token, shares)


def modify(token, side, shares):
    return _pack("c 14s c I", "M", token, side, shares)


def packet(kind, payload=b""):
    return struct.pack(">H", len(payload) + 1) + kind + payload


def requests(messages):
    return b"".join(packet(b"U", message) for message in messages)


def split(data):
    """Each packet that is whole, with its length."""
    packets = []
    while len(data) >= (size := 2 + int.from_bytes(data[:2], "big")):
        packets.append(data[:size])
        data = data[size:]
    return packets


def login(user, password, seq=1, session=""):
    return packet(b"L", f"{user:<6}{password:<10}{session:<10}{seq:>20}".encode())


def decode(message):
    names, codes = zip(
        *(field.split(":") for field in _ANSWERS[chr(message[0])].split()), strict=True
    )
    values = struct.unpack(">cQ" + "".join(codes), message)
    values = [
        each.decode("latin-1").rstrip() if isinstance(each, bytes) else each for each in values
    ]
    return dict(zip(["type", "time", *names], values, strict=True))


class Ouch:
    """`seq` is the number of the next message, as a later login should ask for it."""

    def __init__(self, endpoints, user="DEMO1", seq=1, password=None, session="", port="ouch"):
        known = {each["user"]: each["password"] for each in endpoints["accounts"]}
        [own] = [each for each in endpoints["accounts"] if each["user"] == user]
        host, _, number = own.get(port, endpoints[port]).rpartition(":")
        self.socket = socket.create_connection((host, int(number)), 30)
        self._file = self.socket.makefile("rb")
        self.socket.sendall(login(user, password or known[user], seq, session))
        self.greeting = self.packet()
        if self.greeting[:1] == b"A":
            self.session, self.seq = self.greeting[1:11].decode().strip(), int(self.greeting[11:])

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self._file.close()
        self.socket.close()

    def send(self, *messages):
        self.socket.sendall(requests(messages))

    def packet(self):
        """The next that is no heartbeat, or nothing once the connection is closed."""
        for _ in range(60):
            data = self._file.read(int.from_bytes(self._file.read(2), "big"))
            if data != b"H":
                return data
            self.socket.sendall(packet(b"R"))
        raise AssertionError("nothing but heartbeats")

    def raw(self):
        data = self.packet()
        if data[:1] != b"S":
            raise ConnectionError(data)
        self.seq += 1
        return data[1:]

    def read(self, count):
        return [decode(self.raw()) for _ in range(count)]
