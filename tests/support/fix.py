"""A plain-socket FIX client that shares no code with the gateway.

with Fix(up.endpoints) as client:
    client.send(*order("a", "1", 100, "9.50", "ABCD"))
    assert client.read()[150] == "0"
"""

import socket
from datetime import UTC, datetime

_GROUP_COUNTS = {146, 268, 453, 534}


def timestamp(moment=None):
    return (moment or datetime.now(UTC)).strftime("%Y%m%d-%H:%M:%S")


def framed(body, version="FIX.4.2"):
    """Text from MsgType on, with | for the delimiter."""
    data = f"8={version}|9={len(body)}|{body}".replace("|", "\x01").encode("latin-1")
    return data + b"10=%03d\x01" % (sum(data) % 256)


def message(kind, fields, seq, user="DEMO1", again=False, version="FIX.4.2"):
    header = {35: kind, 34: seq, 49: user, 52: timestamp(), 56: "OPENBELL"}
    if again:
        header |= {43: "Y", 122: header[52]}
    return framed(_text(header | fields), version)


def _text(fields):
    """A list of dicts is a repeating group."""
    return "".join(
        f"{tag}={len(value)}|{''.join(map(_text, value))}"
        if isinstance(value, list)
        else f"{tag}={value}|"
        for tag, value in fields.items()
        if value is not None
    )


class Received(dict):
    """Each tag's first value. `pairs` has every field, in order."""

    def __init__(self, pairs):
        super().__init__()
        self.pairs = pairs
        for tag, value in pairs:
            self.setdefault(tag, value)

    def all(self, tag):
        return [value for each, value in self.pairs if each == tag]


def decode(data):
    fields = [each.split("=", 1) for each in data.decode("latin-1").split("\x01")[:-1]]
    assert data == framed(
        "".join(f"{tag}={value}\x01" for tag, value in fields[2:-1]), fields[0][1]
    )
    received = Received([(int(tag), value) for tag, value in fields])
    if not received.keys() & _GROUP_COUNTS:
        assert len(fields) == len(received), f"a tag is repeated in {data}"
    return received


def order(id, side, size, price, symbol="WXYZ", more=None):
    """With no price it is a market order."""
    fields = {11: id, 21: 1, 55: symbol, 54: side, 60: timestamp(), 38: size, 44: price}
    return "D", fields | {40: 1 if price is None else 2} | (more or {})


def replace(id, original, side, size, price, symbol="WXYZ", more=None):
    return "G", {41: original} | order(id, side, size, price, symbol, more)[1]


def cancel(id, original, side, symbol="WXYZ"):
    return "F", {11: id, 41: original, 55: symbol, 54: side, 60: timestamp()}


def status(id, side, symbol="WXYZ"):
    return "H", {11: id, 55: symbol, 54: side}


def mass_cancel(id, symbol=None, more=None):
    return "q", {11: id, 530: 1 if symbol else 7, 55: symbol, 60: timestamp()} | (more or {})


def mass_status(id, symbol=None, more=None):
    return "AF", {584: id, 585: 1 if symbol else 7, 55: symbol} | (more or {})


def password_of(endpoints, user):
    return next(each["password"] for each in endpoints["accounts"] if each["user"] == user)


def connect(endpoints):
    host, _, port = endpoints["fix"].partition(":")
    return socket.create_connection((host, int(port)), 30)


class Fix:
    """Logs on with `seq`, or else with a reset. `greeting` is the answer."""

    def __init__(
        self,
        endpoints,
        user="DEMO1",
        seq=None,
        password=None,
        heartbeat=0,
        more=None,
        version="FIX.4.2",
    ):
        self.user, self.seq, self.version = user, seq or 1, version
        self.socket = connect(endpoints)
        self._unread = b""
        password = password or password_of(endpoints, user)
        reset = None if seq else "Y"
        logon = {98: 0, 108: heartbeat, 141: reset}
        logon |= {95: len(password), 96: password} if version == "FIX.4.2" else {554: password}
        self.send("A", logon | (more or {}))
        self.greeting = self.read()

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.socket.close()

    def send(self, kind, fields=None):
        self.send_all([(kind, fields or {})])

    def send_all(self, requests):
        first, self.seq = self.seq, self.seq + len(requests)
        self.socket.sendall(
            b"".join(
                message(*each, seq, self.user, version=self.version)
                for seq, each in enumerate(requests, first)
            )
        )

    def read(self):
        """The next message by tag, or None once the connection is closed."""
        while (at := self._unread.find(b"\x0110=")) < 0 or len(self._unread) < at + 8:
            try:
                data = self.socket.recv(1 << 16)
            except ConnectionResetError:
                data = b""
            if not data:
                return None
            self._unread += data
        data, self._unread = self._unread[: at + 8], self._unread[at + 8 :]
        return decode(data)

    def log_out(self):
        """Returns all that came before the Logout's answer."""
        self.send("5")
        *earlier, last = iter(self.read, None)
        assert last[35] == "5"
        return earlier


class Engine:
    """What any FIX engine does to recover: it asks for what it lacks, and resends when asked."""

    def __init__(self, up, version="FIX.4.2", user="CRASH"):
        self.user = user
        self.up, self.version, self.sent, self.got = up, version, {}, {}
        self.client = Fix(up.endpoints, self.user, version=version)
        self.record(self.client.greeting)

    def send(self, requests):
        self.sent |= dict(enumerate(requests, self.client.seq))
        self.client.send_all(requests)

    def reports(self):
        return [each for _, each in sorted(self.got.items()) if each[35] in "89r"]

    def read_until(self, count):
        while len(self.reports()) < count or len(self.got) < max(self.got):
            self.record(self.client.read())

    def reconnect(self):
        self.client.socket.close()
        self.client = Fix(self.up.endpoints, self.user, self.client.seq, version=self.version)
        self.record(self.client.greeting)
        self.client.send("2", {7: 1, 16: 0})

    def record(self, received):
        assert received[35] not in "35j", received
        seq, body = (
            int(received[34]),
            {t: v for t, v in received.items() if t not in (9, 10, 43, 122)},
        )
        body[52] = received.get(122, received[52])
        if received[35] == "4":
            for skipped in range(seq, int(received[36])):
                assert self.got.setdefault(skipped, body)[35] not in "89r"
        else:
            assert self.got.setdefault(seq, body) == body
        for seq in range(int(received[7]), self.client.seq) if received[35] == "2" else ():
            request = self.sent.get(seq) or ("4", {123: "Y", 36: seq + 1})
            self.client.socket.sendall(message(*request, seq, self.user, True, self.version))
