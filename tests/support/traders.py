"""A random trader for each protocol, which knows its fills only from its own reports.

Each can lose its connection at any moment, and goes on from the last report that it has read.
"""

from collections import defaultdict, deque, namedtuple
from decimal import Decimal
from itertools import count
from types import SimpleNamespace

from openbell import Broken, Client, Order, Trade
from tests.support import fix, ouch, ouch5

Fill = namedtuple("Fill", "match symbol shares price took")
"""`shares` is negative for a sale, and `took` says whether the order removed liquidity."""

UNLISTED = "NONE"


class Trader:
    def __init__(self, server, user):
        self.server, self.user = server, user
        self.fills, self.broken, self.orders = [], set(), {}
        self.numbers = count(1)
        self.connect()

    def act(self, rng, prices, buy_share):
        if self.orders and (choice := rng.random()) < 0.4:
            old = rng.choice(list(self.orders)[-10:])
            symbol, buys = self.orders[old]
            if choice < 0.2:
                return self.cancel(old, symbol, buys)
        else:
            old, symbol, buys = None, rng.choice(list(prices)), rng.random() < buy_share
        number, size = next(self.numbers), rng.randint(1, 60)
        price = prices[symbol] + Decimal(rng.randint(-2, 5)) / (100 if buys else -100)
        self.orders[number] = symbol, buys
        if old is not None:
            return self.replace(old, number, symbol, buys, size, price)
        return self.enter(number, symbol, buys, size, None if rng.random() < 0.1 else price)

    def catch_up(self):
        """Reads up to the answer to one more order, which cannot be accepted."""
        number = next(self.numbers)
        self.enter(number, UNLISTED, True, 1, Decimal(1))
        self.read_until_rejected(number)

    def add_fill(self, number, match, shares, price, took):
        symbol, buys = self.orders[number]
        self.fills.append(Fill(match, symbol, shares if buys else -shares, price, took))


class NativeTrader(Trader):
    client = None

    def connect(self):
        self.client = self.client or Client(self.server, user=self.user)  # It reconnects by itself.

    def close(self):
        self.client.close()

    def enter(self, number, symbol, buys, size, price):
        order = Order("buy" if buys else "sell", size, symbol, price, id=str(number))
        self.client.submit(order, wait=False)

    def cancel(self, number, symbol, buys):
        self.client.cancel(str(number), wait=False)

    def replace(self, old, number, symbol, buys, size, price):
        self.client.replace(str(old), size=size, price=price, wait=False)

    def read_until_rejected(self, number):
        for event in self.client.flush():
            if isinstance(event, Broken):
                self.broken.add(event.match)
            elif isinstance(event, Trade):
                for side, id in (("buy", event.buy), ("sell", event.sell)):
                    if id is not None:
                        took = event.taker == side
                        self.add_fill(int(id), event.match, event.size, event.price, took)


class OuchTrader(Trader):
    codec, session, id_field, client = ouch, ouch.Ouch, "token", None
    id = staticmethod(str)

    def connect(self):
        last = self.client
        self.close()
        self.client = self.session(self.server, self.user, last.seq if last else 1)
        if last and self.client.session != last.session:  # Each day's numbers start at 1.
            self.close()
            self.client = self.session(self.server, self.user, 1)

    def close(self):
        if self.client:
            self.client.__exit__()

    def enter(self, number, symbol, buys, size, price):
        units = ouch.MARKET if price is None else int(price * 10_000)
        self.client.send(
            self.codec.enter(self.id(number), "B" if buys else "S", size, units, symbol)
        )

    def cancel(self, number, symbol, buys):
        self.client.send(self.codec.cancel(self.id(number)))

    def replace(self, old, number, symbol, buys, size, price):
        units = int(price * 10_000)
        self.client.send(self.codec.replace(self.id(old), self.id(number), size, units))

    def read_until_rejected(self, number):
        while True:
            [got] = self.client.read(1)
            if got["type"] == "E":
                price, took = Decimal(got["price"]) / 10_000, got["liquidity"] == "R"
                self.add_fill(int(got[self.id_field]), got["match"], got["shares"], price, took)
            elif got["type"] == "B":
                self.broken.add(got["match"])
            elif got["type"] == "J" and int(got[self.id_field]) == number:
                return


class Ouch5Trader(OuchTrader):
    codec, session, id_field = ouch5, ouch5.Ouch5, "ref"
    id = staticmethod(int)


class Fix42Trader(Trader):
    version, engine = "FIX.4.2", None

    def connect(self):
        if self.engine:
            return self.engine.reconnect()
        [own] = [each for each in self.server["accounts"] if each["user"] == self.user]
        self.engine = fix.Engine(
            SimpleNamespace(endpoints=self.server | own), self.version, self.user
        )
        return None

    def close(self):
        self.engine.client.socket.close()

    def enter(self, number, symbol, buys, size, price):
        self.engine.send([fix.order(number, 1 if buys else 2, size, price, symbol)])

    def cancel(self, number, symbol, buys):
        own = next(self.numbers)
        self.orders[own] = symbol, buys
        self.engine.send([fix.cancel(own, number, 1 if buys else 2, symbol)])

    def replace(self, old, number, symbol, buys, size, price):
        self.engine.send([fix.replace(number, old, 1 if buys else 2, size, price, symbol)])

    def read_until_rejected(self, number):
        while not any(each[11] == str(number) for each in self.engine.reports()):
            self.engine.read_until(len(self.engine.reports()) + 1)

    def read_fills(self, tape):
        """FIX 4.2 does not say which trade a fill is, or who took. An operator's `tape` does."""
        sides, matches, self.fills = defaultdict(deque), {}, []
        for trade in tape:
            for side, account in (("buy", trade.buy_account), ("sell", trade.sell_account)):
                if account == f"{self.user}/FIX":
                    sides[trade.symbol, side].append((trade.match, trade.taker == side))
        for got in self.engine.reports():
            if got.get(150) == "H" or got.get(20) == "1":
                self.broken.add(matches[got[19]])
            elif int(got.get(32, 0)):
                match, took = sides[got[55], "buy" if got[54] == "1" else "sell"].popleft()
                matches[got[17]] = match
                self.add_fill(int(got[11]), match, int(got[32]), Decimal(got[31]), took)
        assert not any(sides.values())


class Fix44Trader(Fix42Trader):
    version = "FIX.4.4"
