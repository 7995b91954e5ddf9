"""ITCH subscribers that share no code with market-data: itchfeed reads the messages."""

import socket
import struct
from collections import defaultdict

from itch.parser import MessageParser

parse = MessageParser().get_message_type


class Book:
    """It knows only the feed, and puts each new order at the back of its queue."""

    def __init__(self, messages=()):
        self.stocks, self.states, self.orders = {}, {}, {}
        self.system_events, self.volume, self.refs, self.matches = "", 0, set(), set()
        self.flashed, self.first_ref = set(), {}
        for message in messages:
            self.take(message)

    def take(self, raw):
        if raw[:1] == b"f":
            raw = b"F" + raw[1:]
            self.flashed.add(parse(raw).order_reference_number)
        elif raw[:1] == b"v":
            return self.flashed.remove(parse(b"D" + raw[1:]).order_reference_number)
        message, kind = parse(raw), chr(raw[0])
        if kind in "ECPQ":
            assert message.match_number not in self.matches
            self.matches.add(message.match_number)
        if kind == "R":
            self.stocks[message.stock_locate] = message.stock.decode().strip()
        elif kind in "HAFPQIJY":
            assert self.stocks[message.stock_locate] == message.stock.decode().strip()
        if kind == "S":
            self.system_events += message.event_code.decode()
        elif kind == "H":
            self.states[self.stocks[message.stock_locate]] = message.trading_state.decode()
        elif kind in "AF":
            self._add(message.order_reference_number, message.buy_sell_indicator.decode(), message)
        elif kind in "EC":
            self._reduce(message, message.executed_shares)
            self.volume += message.executed_shares * (kind == "E" or message.printable == b"Y")
        elif kind == "X":
            self._reduce(message, message.cancelled_shares)
        elif kind == "D":
            del self.orders[message.order_reference_number]
        elif kind == "U":
            old, new = message.order_reference_number, message.new_order_reference_number
            self._add(new, self.orders.pop(old)[1], message)
            self.first_ref[new] = self.first_ref.get(old, old)
        elif kind in "PQ":
            self.volume += message.shares
        return None

    def queues(self):
        """(symbol, side, price) to each order's ref, as matching knows it, and size."""
        queues = defaultdict(list)
        for ref, (symbol, side, price, size) in self.orders.items():
            queues[symbol, side, price].append((self.first_ref.get(ref, ref), size))
        return dict(queues)

    def _add(self, ref, side, message):
        assert ref not in self.refs
        self.refs.add(ref)
        self.orders[ref] = [self.stocks[message.stock_locate], side, message.price, message.shares]

    def _reduce(self, message, size):
        order = self.orders[message.order_reference_number]
        assert order[0] == self.stocks[message.stock_locate]
        assert 0 < size <= order[3]
        order[3] -= size
        if order[3] == 0:
            del self.orders[message.order_reference_number]


def blocks(data):
    messages, at = [], 0
    while at < len(data):
        length = int.from_bytes(data[at : at + 2], "big")
        messages.append(data[at + 2 : at + 2 + length])
        at += 2 + length
    assert at == len(data)
    return messages


def captured_messages(capture):
    """From a little-endian pcap of Ethernet, IPv4, UDP and MoldUDP64."""
    at = 24
    while at < len(capture):
        [length] = struct.unpack_from("<I", capture, at + 8)
        frame, at = capture[at + 16 : at + 16 + length], at + 16 + length
        ip = 18 if frame[12:14] == b"\x81\x00" else 14  # After any VLAN tag.
        mold = ip + (frame[ip] & 15) * 4 + 8
        block = mold + 20
        for _ in range(*struct.unpack_from(">H", frame, mold + 18)):
            [size] = struct.unpack_from(">H", frame, block)
            yield frame[block + 2 : block + 2 + size]
            block += 2 + size


def read_mold(packet):
    """Its session, sequence number, count and messages."""
    session, seq, count = struct.unpack_from(">10sQH", packet)
    messages = blocks(packet[20:])
    assert len(packet) <= 1400
    assert len(messages) == count % 0xFFFF
    return session.decode().strip(), seq, count, messages


def mold_request(seq, count, session=""):
    return struct.pack(">10sQH", session.encode().ljust(10), seq, count)


def udp_socket(host="127.0.0.1"):
    sock = socket.socket(type=socket.SOCK_DGRAM)
    sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4 << 20)
    sock.settimeout(30)
    sock.bind((host, 0))
    return sock


def address(endpoints, name):
    host, _, port = endpoints[name].partition(":")
    return host, int(port)
