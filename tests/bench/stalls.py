"""How long a trader in another symbol waits during a long command, and how long the close takes.

All is through five processes, with one shard and one gateway. The bystander sends one OUCH order at
a time, from just before the command until its last report has arrived. The resting orders belong
to a native session, whose reports cost the gateway most.
"""

import gc
import select
import socket
import statistics
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import product
from pathlib import Path
from random import Random
from string import ascii_uppercase

from openbell import Client
from openbell.domain.terms import Side, Tif
from openbell.protocols.native.frames import framed
from openbell.wire.v1.orders_pb2 import ClientFrame, ServerFrame
from tests.bench.report import compared, span
from tests.support import ouch, raw
from tests.support.running import Up

KILLED, SWEPT = 500_000, 200_000
SYMBOLS, ORDERS_EACH = 8000, 5
ROUNDS = 3
WAIT_BUDGET, CLOSE_BUDGET = 0.1, 2.0
PATIENCE_SECONDS = 120
IN_FLIGHT = 4000
PRICE = 100_000
# The bytes of a report in its packet, by its type.
REPORT_BYTES = {"A": 69, "E": 43}
# Not the demo's MAKER and TAKER, for whom the console would read the whole feed.
USERS = {"RESTS": "MMMM", "SWEEPS": "TTTT", "OTHER": "OOOO"}

_random = Random(1)


class OuchSession:
    """It only counts bytes while the clock runs, and checks what they are afterwards."""

    def __init__(self, up, user):
        self.socket = ouch.Ouch(up.endpoints, user, seq=0).socket
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._data = bytearray()

    def send(self, orders):
        self.socket.sendall(ouch.requests(orders) or ouch.packet(b"R"))

    def receive(self):
        received = self.socket.recv(1 << 20)
        assert received, "the gateway hung up"
        self._data += received

    def has(self, count, kind):
        return len(self._data) >= count * REPORT_BYTES[kind]

    def take(self, count):
        """The types of the next reports, leaving out system events."""
        data, at, kinds = self._data, 0, []
        while len(kinds) < count:
            while at + 2 > len(data) or (end := at + 2 + data[at + 1]) > len(data):
                self.receive()
            if data[at + 2] == ord("S") and data[at + 3] != ord("S"):
                kinds.append(chr(data[at + 3]))
            at = end
        del data[:at]
        return kinds


class NativeSession:
    def __init__(self, up, user):
        host, _, port = up.endpoints["orders"].rpartition(":")
        self.socket = socket.create_connection((host, int(port)), PATIENCE_SECONDS)
        self.socket.sendall(raw.native_login(up.endpoints, user))
        assert raw.read_frame(self.socket).HasField("logged_in")
        self._data, self._frames, self.reports = b"", [], 0

    def receive(self):
        received = self.socket.recv(1 << 20)
        assert received, "the gateway hung up"
        data, at = self._data + received, 0
        while (end := at + 4 + int.from_bytes(data[at : at + 4], "big")) <= len(data):
            self.reports += len(ServerFrame.FromString(data[at + 4 : end]).reports)
            self._frames.append(data[at + 4 : end])
            at = end
        self._data = data[at:]

    def take(self, count):
        """How many there are of each kind among the next reports."""
        while self.reports < count:
            self.receive()
        frames, self._frames, self.reports = self._frames, [], 0
        reports = (each for frame in frames for each in ServerFrame.FromString(frame).reports)
        return Counter(report.WhichOneof("kind") for report in reports)

    def enter(self, orders, others):
        for start in range(0, len(orders), IN_FLIGHT):
            some = [
                {"order": {"id": token(), **each}} for each in orders[start : start + IN_FLIGHT]
            ]
            self.socket.sendall(framed(ClientFrame(requests=some)))
            assert self.take(len(some)) == {"accepted": len(some)}
            for other in others:
                other.send([])


def token():
    return _random.randbytes(7).hex()


def bid(price, symbol, shares=100):
    return ouch.enter(token(), "B", shares, price, symbol)


@contextmanager
def exchange(symbols, clock):
    accounts = {user: {"firm": firm} for user, firm in USERS.items()}
    accounts["ADMIN"] = {"firm": "ANON", "operator": True}
    listed = {symbol: {"prior_close": "10.00"} for symbol in symbols}
    config = {"symbols": listed, "accounts": accounts, "clock": {"date": "2010-08-02", **clock}}
    with (
        tempfile.TemporaryDirectory() as folder,
        Up(Path(folder), config) as up,
        Client(up.data, user="ADMIN", timeout=PATIENCE_SECONDS) as operator,
    ):
        sessions = [NativeSession(up, "RESTS"), OuchSession(up, "SWEEPS"), OuchSession(up, "OTHER")]
        try:
            yield operator, *sessions
        finally:
            for session in sessions:
                session.socket.close()


def longest_wait(bystander, is_over, readers=()):
    """The readers' sockets are emptied meanwhile."""
    sessions = {each.socket: each for each in (bystander, *readers)}
    longest, deadline = 0, time.perf_counter() + PATIENCE_SECONDS
    while not longest or not is_over():
        began = time.perf_counter()
        bystander.send([bid(PRICE, "QUIET")])
        while not bystander.has(1, "A"):
            assert time.perf_counter() < deadline, "the command did not finish"
            for ready in select.select(list(sessions), [], [], 1)[0]:
                sessions[ready].receive()
        longest = max(longest, time.perf_counter() - began)
        assert bystander.take(1) == ["A"]
    return longest


def offers(count):
    """Of one share each, so that one order can take them all."""
    terms = {"symbol": "BUSY", "side": Side.SELL, "size": 1, "tif": Tif.DAY}
    return [terms | {"price": f"10.{at % 20:02}"} for at in range(count)]


def kill(operator, maker, taker, bystander):
    maker.enter(offers(KILLED), [taker, bystander])
    with ThreadPoolExecutor() as pool:
        began = time.perf_counter()
        switch = pool.submit(operator.kill_switch, USERS["RESTS"])
        wait = longest_wait(bystander, lambda: maker.reports >= KILLED, [maker])
        seconds = time.perf_counter() - began
        switch.result()
    assert maker.take(KILLED) == {"cancelled": KILLED}
    operator.kill_switch(USERS["RESTS"], on=False)
    return wait, seconds


def sweep(_operator, maker, taker, bystander):
    maker.enter(offers(SWEPT), [taker, bystander])
    began = time.perf_counter()
    taker.send([bid(PRICE + 2000, "BUSY", SWEPT)])
    wait = longest_wait(
        bystander, lambda: maker.reports >= SWEPT and taker.has(SWEPT, "E"), [maker, taker]
    )
    seconds = time.perf_counter() - began
    assert maker.take(SWEPT) == {"trade": SWEPT}
    assert taker.take(1 + SWEPT) == ["A"] + ["E"] * SWEPT
    return wait, seconds


def print_waits(name, command):
    rounds = []
    with exchange(["BUSY", "QUIET"], {"start": "10:00", "speed": 1}) as clients:
        for _ in range(ROUNDS):
            wait, seconds = command(*clients)
            until = time.perf_counter() + min(seconds, 2)
            calm = longest_wait(clients[-1], lambda until=until: time.perf_counter() > until)
            rounds.append((wait, calm, seconds))
    measure = f"Longest wait in {name}"
    compared(measure, "the budget", [(wait, WAIT_BUDGET) for wait, _, _ in rounds], span)
    compared(measure, "with no such command", [each[:2] for each in rounds], span)
    print(f"The command itself took {span(statistics.median(each[2] for each in rounds))}.")


def close():
    """From 15:49 until the last report: ten minutes of indicators, the crosses, and the expiry.

    Each symbol has a bid and an offer, which expire, and three orders for the close.
    """
    symbols = ["".join(letters) for letters in product(ascii_uppercase, repeat=3)][:SYMBOLS]
    each = [
        {"side": Side.BUY, "size": 100, "price": "9.99", "tif": Tif.DAY},
        {"side": Side.SELL, "size": 100, "price": "10.01", "tif": Tif.DAY},
        {"side": Side.BUY, "size": 200, "price": "10.00", "tif": Tif.CLOSE},
        {"side": Side.SELL, "size": 100, "price": "10.00", "tif": Tif.CLOSE},
        {"side": Side.SELL, "size": 100, "price": "10.00", "tif": Tif.CLOSE},
    ]
    orders = [terms | {"symbol": symbol} for symbol in symbols for terms in each]
    assert len(orders) == SYMBOLS * ORDERS_EACH
    with exchange(symbols, {"start": "15:49", "speed": 0}) as (operator, maker, *others):
        maker.enter(orders, others)
        with ThreadPoolExecutor() as pool:
            began = time.perf_counter()
            move = pool.submit(operator.advance_to, "16:00:01")
            while maker.reports < 4 * SYMBOLS:
                maker.receive()
            move.result()
            seconds = time.perf_counter() - began
        assert maker.take(4 * SYMBOLS) == {"trade": 2 * SYMBOLS, "cancelled": 2 * SYMBOLS}
    return seconds


def main():
    gc.disable()  # The client's own pauses would count as waits.
    try:
        print_waits(f"a kill of {KILLED:,}", kill)
        print_waits(f"a sweep of {SWEPT:,}", sweep)
        rounds = [(close(), CLOSE_BUDGET) for _ in range(ROUNDS)]
        compared(f"The close of {SYMBOLS:,} symbols", "the budget", rounds, span)
    finally:
        gc.enable()
