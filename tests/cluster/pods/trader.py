"""Runs in a pod: OUCH traders that resume after a lost connection, and keep all they receive.

Usage: trader.py USERS SYMBOLS. It trades until /tmp/stop exists, or for an hour, and then writes
/tmp/received.json. Each price is $10.00, so that no rule interferes.
"""

import json
import random
import socket
import struct
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import ouch

ENDPOINTS = json.loads(Path("/etc/openbell/clients/endpoints.json").read_text())
SYMBOLS = sys.argv[2].split(",")
END = time.monotonic() + 3600
STOP = Path("/tmp/stop")
GAP_SECONDS = 0.02
MAX_UNANSWERED = 2000


class Trader:
    def __init__(self, user):
        self.user, self.rng = user, random.Random(user)
        self.sent, self.unanswered, self.received = {}, {}, []
        self.connections = 0

    def run(self):
        while time.monotonic() < END:
            try:
                with self.log_in(len(self.received) + 1) as client, ThreadPoolExecutor() as pool:
                    self.connections += 1
                    receiving = pool.submit(self.receive, client)
                    try:
                        client.send(*list(self.unanswered.values()))
                        while not receiving.done():
                            if STOP.exists() and not self.unanswered:
                                return
                            self.trade(client)
                    finally:
                        with suppress(OSError):
                            client.socket.shutdown(socket.SHUT_RDWR)
                    receiving.result()
            except (OSError, struct.error):  # A message may be cut short.
                time.sleep(0.5)

    def log_in(self, seq):
        client = ouch.Ouch(ENDPOINTS, self.user, seq)
        if client.greeting[:1] != b"A":
            raise ConnectionError(client.greeting)
        assert client.seq == seq, f"{self.user} asked for {seq}, and was given {client.seq}"
        return client

    def trade(self, client):
        if not STOP.exists() and len(self.unanswered) < MAX_UNANSWERED:
            token, rng = f"{self.user}{len(self.sent)}", self.rng
            side, shares, symbol = rng.choice("BS"), rng.randint(1, 500), rng.choice(SYMBOLS)
            self.sent[token] = {"side": side, "shares": shares, "stock": symbol}
            self.unanswered[token] = order = ouch.enter(token, side, shares, 100_000, symbol)
            client.send(order)
        time.sleep(GAP_SECONDS)

    def receive(self, client):
        while True:
            [message] = client.read(1)
            self.received.append(message)
            if message["type"] in "AJ":
                self.unanswered.pop(message["token"], None)

    def whole_day(self):
        """All that the gateway now says it has sent."""
        with ouch.Ouch(ENDPOINTS, self.user, 0) as latest:
            count = latest.seq - 1
        with self.log_in(1) as client:
            return client.read(count)


traders = [Trader(user) for user in sys.argv[1].split(",")]
with ThreadPoolExecutor() as pool:
    list(pool.map(Trader.run, traders))
logs = {
    each.user: {
        "sent": each.sent,
        "received": each.received,
        "whole_day": each.whole_day(),
        "connections": each.connections,
    }
    for each in traders
}
Path("/tmp/draft").write_text(json.dumps(logs))
Path("/tmp/draft").rename("/tmp/received.json")
time.sleep(3600)
