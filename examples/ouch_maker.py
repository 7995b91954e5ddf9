"""A market maker on OUCH 5.0 and ITCH 5.0: it joins the best bid and offer of the other traders.

    python examples/ouch_maker.py ABCD --endpoints openbell-data/endpoints.json --user DEMO1

It needs only the standard library. On a side that nobody else quotes, it stands 1% from the prior
close. It withdraws its quotes in a pause or a halt, and never holds more than --limit shares, long
or short. Ctrl-C cancels its quotes and stops it.
"""

import argparse
import json
import math
import select
import signal
import socket
import struct
import sys
import time
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

BUY, SELL = b"B", b"S"
DOLLAR, CENT = 10_000, 100
POST_ONLY = b"\0\3\2\x0cP"  # The options' length, and one option: its length, tag and value.


class Soup:
    """A SoupBinTCP session. It counts the messages, so that it can go on from where it was."""

    def __init__(self, address: str, login: str, session: str = "", seq: int = 1) -> None:
        self.address, self.login, self.session, self.seq = address, login, session, seq

    def connect(self) -> "Soup":
        host, _, port = self.address.rpartition(":")
        self.socket = socket.create_connection((host, int(port)), timeout=15)
        self.unread, self.heard_at = b"", time.monotonic()
        self.send(f"L{self.login}{self.session:>10}{self.seq:>20}".encode())
        return self

    def send(self, packet: bytes) -> None:
        self.socket.sendall(struct.pack(">H", len(packet)) + packet)
        self.sent_at = time.monotonic()

    def read(self) -> list[bytes]:
        """The messages that have come. Call it at least once a second."""
        if time.monotonic() - self.sent_at >= 1:
            self.send(b"R")  # A heartbeat.
        if select.select([self.socket], [], [], 0)[0]:
            if not (data := self.socket.recv(1 << 16)):
                raise ConnectionError(f"{self.address} closed the connection")
            self.unread, self.heard_at = self.unread + data, time.monotonic()
        elif time.monotonic() - self.heard_at > 15:
            raise ConnectionError(f"{self.address} has fallen silent")
        messages = []
        while len(self.unread) >= (end := 2 + int.from_bytes(self.unread[:2], "big")):
            packet, self.unread = self.unread[2:end], self.unread[end:]
            if packet[:1] == b"S":
                messages.append(packet[1:])
                self.seq += 1
            elif packet[:1] == b"A":
                self.session, self.seq = packet[1:11].decode().strip(), int(packet[11:])
            elif packet == b"JA":
                sys.exit(f"{self.address} refused the user or the password")
            elif packet in (b"Z", b"JS") and self.session:  # That day is over.
                self.session, self.seq = "", 1
        return messages

    def close(self) -> None:
        self.socket.close()


class Book:
    """One symbol's displayed orders, from ITCH."""

    def __init__(self, stock: bytes) -> None:
        self.stock = stock
        self.orders: dict[int, tuple[bytes, int, int]] = {}  # Side, shares and price.
        self.trading = self.regular_hours = False

    def apply(self, message: bytes) -> None:
        kind, ref = message[:1], int.from_bytes(message[11:19], "big")
        if kind == b"S":
            self.regular_hours = message[11:12] == b"Q"
        elif kind == b"H" and message[11:19] == self.stock:
            self.trading = message[19:20] == b"T"
        elif kind in b"AF" and message[24:32] == self.stock:
            self.orders[ref] = struct.unpack_from(">cI8xI", message, 19)
        elif kind in b"ECXDU" and ref in self.orders:
            side, shares, price = self.orders.pop(ref)
            if kind == b"U":
                ref, shares, price = struct.unpack_from(">QII", message, 19)
            else:
                shares -= shares if kind == b"D" else int.from_bytes(message[19:23], "big")
            if shares:
                self.orders[ref] = (side, shares, price)

    def best(self, side: bytes, without: set[int]) -> int:
        prices = [o[2] for ref, o in self.orders.items() if o[0] == side and ref not in without]
        return (max if side == BUY else min)(prices, default=0)


@dataclass
class Quote:
    user_ref: int
    price: int
    open: int
    waiting: bool = True  # For the answer to its entry or its cancel.


class Maker:
    def __init__(self, ouch: Soup, args: argparse.Namespace, close: int) -> None:
        self.ouch, self.stock, self.close = ouch, args.symbol.encode().ljust(8), close
        self.size, self.limit, self.position = args.size, args.limit, args.position
        self.stopping = False
        self.quotes: dict[bytes, Quote] = {}  # By side.
        self.sides: dict[int, bytes] = {}  # Of today's orders, by UserRefNum.
        self.fills: dict[int, int] = {}  # Shares bought, by match number, in case it is broken.
        self.own_refs: set[int] = set()  # The numbers under which ITCH shows our orders.
        self.user_ref = 0
        self.clearing = 0  # The UserRefNum of the last Mass Cancel.
        self.ready = False
        self.rest_until = 0.0

    def start(self) -> None:
        """A lost connection may have lost requests. So ask where the numbers stand, and cancel all.

        The fills that we missed come first, since the session goes on from where it was.
        """
        self.ready, self.clearing = False, 0
        self.ouch.send(b"UQ")

    def request(self, kind: bytes, fields: bytes) -> int:
        self.user_ref += 1
        self.ouch.send(b"U" + kind + struct.pack(">I", self.user_ref) + fields)
        return self.user_ref

    def on_answer(self, message: bytes) -> None:
        kind = message[:1]
        user_ref, shares = (int.from_bytes(message[at : at + 4], "big") for at in (9, 13))
        if kind == b"S" and message[9:] == b"S":  # A new day, with new numbers.
            self.user_ref, self.sides, self.fills, self.own_refs = 0, {}, {}, set()
        elif kind == b"Q" and not self.ready:
            self.user_ref = max(self.user_ref, user_ref - 1)
            self.clearing = self.request(b"C", b"    " + self.stock + b"\0\0")
        elif kind == b"X" and user_ref == self.clearing:
            self.ready, self.quotes = True, {}
        elif kind == b"J" and user_ref == self.clearing:
            if message[13:15] in (b"\0\x0c", b"\0\x17"):
                sys.exit("the account may not trade, or the symbol is not listed")
            raise ConnectionError("the exchange cannot cancel orders just now")
        elif kind in b"AT":
            self.own_refs.add(struct.unpack_from(">Q", message, 36 if kind == b"A" else 22)[0])
        elif kind == b"E" and user_ref in self.sides:
            bought = shares if self.sides[user_ref] == BUY else -shares
            self.fills[int.from_bytes(message[26:34], "big")] = bought
            self.move(bought)
        elif kind == b"B":
            self.move(-self.fills.pop(int.from_bytes(message[13:21], "big"), 0))
        side = self.sides.get(user_ref, b"")
        if kind in b"ACDEIJ" and (quote := self.quotes.get(side)) and quote.user_ref == user_ref:
            quote.open -= quote.open if kind == b"J" else shares if kind in b"CDE" else 0
            quote.waiting = quote.waiting and kind == b"E"
            if not quote.open:
                del self.quotes[side]
            if kind in b"DIJ" or (kind == b"C" and message[17:18] != b"U"):
                self.rest_until = time.monotonic() + 1  # The same request would fail the same way.

    def move(self, bought: int) -> None:
        if bought:
            self.position += bought
            print("position", self.position, flush=True)

    def price(self, book: Book, side: bytes) -> int:
        """Alone on its side, it also keeps 1% away from the other side. 0 is no price."""
        bid, ask = book.best(BUY, self.own_refs), book.best(SELL, self.own_refs)
        if side == BUY:
            return bid or math.floor(min(self.close, ask or self.close) * 99 / DOLLAR) * CENT
        return ask or math.ceil(max(self.close, bid) * 101 / DOLLAR) * CENT

    def quote(self, book: Book, side: bytes) -> None:
        """One order for each side, so that `room` is all that could take it past its limit."""
        quote = self.quotes.get(side)
        if not self.ready or (quote and quote.waiting) or time.monotonic() < self.rest_until:
            return
        room = self.limit - (self.position if side == BUY else -self.position)
        active = book.trading and book.regular_hours and room > 0 and not self.stopping
        price = self.price(book, side) if active else 0
        if quote and (quote.price != price or quote.open > room):
            quote.waiting = True
            self.ouch.send(b"UX" + struct.pack(">II", quote.user_ref, 0))
        elif price and not quote:
            shares = min(self.size, room)
            marked = b"T" if side == SELL and shares > self.position else side  # A short sale.
            # A day order that is displayed, as principal, with no sweep, cross or ClOrdID.
            fields = struct.pack(">cI8sQ", marked, shares, self.stock, price) + b"0YPNN".ljust(19)
            self.quotes[side] = Quote(self.request(b"O", fields + POST_ONLY), price, shares)
            self.sides[self.user_ref] = side


def trade(maker: Maker, endpoints: dict[str, str]) -> None:
    """Quotes until it is stopped. It raises OSError if a connection is lost."""
    book, login, seq = Book(maker.stock), maker.ouch.login, 0
    with closing(Soup(endpoints["itch_snapshot"], login).connect()) as snapshot:
        while not seq:
            select.select([snapshot.socket], [], [], 0.1)
            for message in snapshot.read():
                if message[:1] == b"G":  # The end, with the number at which the feed goes on.
                    seq = int(message[1:])
                else:
                    book.apply(message)
    itch = Soup(endpoints["itch"], login, snapshot.session, seq)
    with closing(itch.connect()), closing(maker.ouch.connect()) as ouch:
        maker.start()
        while not (maker.stopping and maker.ready and not maker.quotes):
            select.select([itch.socket, ouch.socket], [], [], 0.1)
            for message in ouch.read():
                maker.on_answer(message)
            for message in itch.read():
                book.apply(message)
            maker.quote(book, BUY)
            maker.quote(book, SELL)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("symbol", type=str.upper)
    parser.add_argument("--endpoints", type=Path, default="openbell-data/endpoints.json")
    parser.add_argument("--user", type=str.upper, default="DEMO1")
    parser.add_argument("--size", type=int, default=100, help="shares in each quote")
    parser.add_argument("--limit", type=int, default=500, help="the largest position")
    parser.add_argument("--position", type=int, default=0, help="the shares held at the start")
    args = parser.parse_args()
    try:
        endpoints = json.loads(args.endpoints.read_text())
        [account] = [each for each in endpoints["accounts"] if each["user"] == args.user]
        login = f"{args.user:<6}{account['password']:<10}"
        ouch = Soup(account.get("ouch5") or endpoints["ouch5"], login, seq=0)
        closes = {each["symbol"]: each["prior_close"] for each in endpoints.get("symbols", [])}
    except (OSError, ValueError, KeyError):
        sys.exit(f"{args.endpoints} is not an endpoints file with the password of {args.user}")
    if {"ouch5", "itch", "itch_snapshot"} & set(endpoints.get("tls", {}).get("ports", [])):
        sys.exit("this example does not speak TLS")

    maker = Maker(ouch, args, round(float(closes.get(args.symbol) or 0) * DOLLAR))
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, lambda *_: setattr(maker, "stopping", True))
    while not maker.stopping:
        try:
            trade(maker, endpoints)
        except OSError as error:
            print(f"not connected: {error}", file=sys.stderr)
            time.sleep(0.5)
    if maker.quotes:
        sys.exit("stopped while not connected, so its quotes may still be open")


if __name__ == "__main__":
    main()
