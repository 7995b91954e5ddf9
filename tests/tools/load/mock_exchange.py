"""An OUCH server with no book: it accepts every order, and can be told to make one mistake."""

import json
import socket
import struct
import threading
from contextlib import suppress


class MockExchange:
    """At the tenth order, `mistake` may be: lose, shortfall, overfill, one_sided or hang_up."""

    def __init__(self, folder, mistake=None):
        self.orders = {}
        self.tokens = []
        self.requests = 0
        self._mistake = mistake
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.endpoints = {
            "version": 1,
            "ouch": f"127.0.0.1:{self._listener.getsockname()[1]}",
            "accounts": [{"user": "MOCK", "password": "secret"}],
            "symbols": [{"symbol": "ABCD", "prior_close": "10.00"}],
        }
        self.file = folder / "endpoints.json"
        self.file.write_text(json.dumps(self.endpoints))
        self._thread = threading.Thread(target=self._serve)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *exception):
        self._listener.shutdown(socket.SHUT_RDWR)
        self._thread.join()
        self._listener.close()

    def _serve(self):
        with suppress(OSError):
            while True:
                client, _ = self._listener.accept()
                client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                with client, client.makefile("rb") as packets, suppress(ConnectionError):
                    while packet := packets.read(int.from_bytes(packets.read(2), "big")):
                        client.sendall(self._answer(packet))

    def _answer(self, packet):
        if packet[:1] == b"L":
            return b"\0\x1fA" + b"1".rjust(30) if b"secret" in packet else b"\0\2JA"
        if packet[:1] != b"U":
            return b""
        self.requests += 1
        kind, token = packet[1:2], packet[2:16]
        if kind == b"O":
            return self._enter(token, int.from_bytes(packet[17:21], "big"))
        if token not in self.orders:
            return b""
        shares = self.orders.pop(token)
        if kind == b"X":
            return cancelled(token, shares)
        shares = self.orders[packet[16:30]] = int.from_bytes(packet[30:34], "big")
        return replaced(packet[16:30], shares)

    def _enter(self, token, shares):
        self.tokens.append(token)
        mistake = self._mistake if len(self.tokens) == 10 else None
        if mistake == "hang_up":
            raise ConnectionError
        if mistake == "lose":
            return b""
        if mistake in ("overfill", "one_sided"):
            return accepted(token, shares) + executed(token, shares + (mistake == "overfill"), 1)
        self.orders[token] = shares
        return accepted(token, shares - (mistake == "shortfall"))


def accepted(token, shares):
    return _message(b"A", token, struct.pack(">xI37x", shares))


def replaced(token, shares):
    return _message(b"U", token, struct.pack(">xI51x", shares))


def cancelled(token, shares, why=b"U"):
    return _message(b"C", token, struct.pack(">Ic", shares, why))


def executed(token, shares, match):
    return _message(b"E", token, struct.pack(">IIcQ", shares, 100_000, b"A", match))


def rejected(token):
    return _message(b"J", token, b"H")


def cancel_rejected(token):
    return _message(b"I", token, b"")


def _message(kind, token, rest):
    body = b"S" + kind + bytes(8) + token.ljust(14) + rest
    return len(body).to_bytes(2, "big") + body
