"""Clients that do as the manual says: resume by number, then send again what has no answer."""

from collections import Counter, defaultdict

from openbell.domain import commands as do
from openbell.domain.orders import OrderTerms
from openbell.domain.prices import CENT
from openbell.domain.terms import FLASH, HIDDEN, ISO, SCAN, Action, Side, Tif
from openbell.domain.times import DAY, MINUTE
from tests.simulator.market import LIMITED_FIRM, PRICE, START, SYMBOLS
from tests.simulator.world import MS
from tests.support import ouch


class Listener:
    def __init__(self, line):
        self.line = line
        self.told = defaultdict(dict)  # By session and number.

    def hear(self, session, number, message):
        first = self.told[session].setdefault(number, message)
        assert first == message, f"{self.line}'s number {number} was {first}, and is now {message}"


class Client(Listener):
    def __init__(self, world, line, firm):
        super().__init__(line)
        self.world, self.firm = world, firm
        self.connection = None
        self.unanswered = {}
        self.copies = Counter()  # How often each order was sent.
        self.ids = []
        self._resumed_at = None
        self._poll()

    def is_settled(self):
        connection = self.connection
        if connection is None or not connection.is_open() or self.unanswered:
            return False
        last = connection.gateway.last(self.line, connection.session)
        current = connection.session == connection.gateway.session_of(self.line)
        return current and self._last(connection.session) == last

    def hang_up(self):
        if self.connection is not None:
            self.connection.broken, self.connection = True, None

    def send(self, requests):
        """Pairs of an id, if an answer is due, and a request. Only those are sent again."""
        self.unanswered.update((id, request) for id, request in requests if id)
        if self.connection is not None and self._resumed_at is None:
            self.copies.update(id for id, _ in requests if id)
            self.connection.to_gateway([request for _, request in requests])

    def act(self):
        self.send([self.request() for _ in range(self.world.random.choice([1, 1, 2, 4]))])

    def new_id(self):
        self.ids.append(f"{self.line[0]}{len(self.ids)}")
        return self.ids[-1]

    def terms(self):
        """Few prices, so that queues form."""
        pick = self.world.random.choice
        side = pick([Side.BUY, Side.SELL])
        through = pick([-1, -1, -1, 1]) * (CENT if side is Side.BUY else -CENT)
        return pick(SYMBOLS), side, pick([100, 200, 300]), PRICE + through

    def _last(self, session):
        return max(self.told.get(session, ()), default=0)

    def _poll(self):
        self.world.later(20 * MS + self.world.within(80 * MS), self._poll)
        gateway = self.world.hosts["gateway"].process
        if (old := self.connection) and not (
            old.is_open() and old.session == gateway.session_of(self.line)
        ):
            self.hang_up()
        if self.connection is None and gateway is not None and gateway.subscription.live:
            session = gateway.session_of(self.line)
            # Some ask for everything again, which shows whether the numbers have held.
            after = 0 if self.world.chance(0.4) else self._last(session)
            self.connection = gateway.connect(self, after)
            last = gateway.last(self.line, session)
            # All that it missed may be too old to be sent again.
            self._resumed_at = last if self.connection.sent < last else 0
        if self.connection and self._resumed_at is not None:
            if self._last(self.connection.session) < self._resumed_at:
                return
            self._resumed_at = None
            if self.unanswered:
                self.world.seen["sent again"] += any(self.copies[id] for id in self.unanswered)
                self.send(list(self.unanswered.items()))


class Trader(Client):
    def request(self):
        world, pick = self.world, self.world.random.choice
        symbol, side, size, price = self.terms()
        if self.ids and world.chance(0.25):
            id = pick(self.ids[-6:])
            cancel = do.Cancel(self.line, id, keep=pick([0, 0, 100]))
            return "", pick([cancel, do.Replace(self.line, id, size, pick([0, price]))])
        tif = pick([Tif.DAY, Tif.DAY, Tif.GTC, Tif.GTC, Tif.GTC, Tif.IOC, Tif.CLOSE])
        order = do.NewOrder(
            self.line, self.firm, self.new_id(), symbol, side, size, price, OrderTerms(tif)
        )
        if tif is not Tif.CLOSE and world.chance(0.4):
            flags = pick([0, 0, HIDDEN, SCAN, SCAN, FLASH])
            order.terms = OrderTerms(tif, flags, 0 if flags or size == 100 else 100)
        elif self.firm != LIMITED_FIRM and tif is Tif.IOC:
            order.price = 0
        return order.id, order

    def sweep(self):
        """Trades through every queue, which shows whether each is still in order."""
        orders = [
            do.NewOrder(
                self.line,
                self.firm,
                self.new_id(),
                symbol,
                side,
                9900,
                price,
                OrderTerms(Tif.IOC, ISO),
            )
            for symbol in SYMBOLS
            for side, price in [(Side.BUY, PRICE + CENT), (Side.SELL, PRICE - CENT)]
        ]
        self.send([(order.id, order) for order in orders])

    def hear(self, session, number, message):
        super().hear(session, number, message)
        answer = message.get("accepted") or message.get("rejected")
        if answer and answer.get("action", Action.ORDER) is Action.ORDER:
            self.unanswered.pop(answer["id"], None)

    def confirmed(self, commands):
        for order in commands:
            if isinstance(order, do.NewOrder):
                assert order.id not in self.unanswered, f"{order.id} is confirmed with no answer"


class OuchTrader(Client):
    def request(self):
        symbol, side, size, price = self.terms()
        if self.ids and self.world.chance(0.3):
            old = self.world.random.choice(self.ids[-4:])
            if self.world.chance(0.5):
                return "", b"U" + ouch.cancel(old)
            return "", b"U" + ouch.replace(old, self.new_id(), size, price)
        id = self.new_id()
        return id, b"U" + ouch.enter(id, side.name[0], size, price, symbol)

    def hear(self, session, number, message):
        super().hear(session, number, message)
        if message[3:4] in b"AJ":
            self.unanswered.pop(ouch.decode(message[3:])["token"], None)


class Operator(Client):
    """Plays the other markets, and moves the clock."""

    nights = 0

    def request(self):
        line, symbol, pick = self.line, self.world.random.choice(SYMBOLS), self.world.random.choice
        if self.world.chance(0.7):
            bid, ask = pick([(-2, 0), (0, 2), (-3, 3)])
            quote = (PRICE + bid * CENT, 200, PRICE + ask * CENT, 200)
            return "", do.AwayQuote(line, symbol, "ARCA", *quote)
        later = START + self.nights * DAY + self.world.within(20 * MINUTE)
        halts = [do.Halt(line, symbol), do.Resume(line, symbol)]
        return "", pick([do.MoveClock(line, later), do.Barrier(line, self.new_id(), 0), *halts])

    def jolt(self):
        symbol, prices = self.world.random.choice(SYMBOLS), (PRICE, PRICE * 5 // 4)
        self.send([("", do.AwayPrint(self.line, symbol, "ARCA", each, 100)) for each in prices])

    def end_the_day(self):
        """It does not try again, so a crash may leave one shard a day behind the other."""
        self.nights += 1
        self.send([("", do.MoveClock(self.line, START + self.nights * DAY))])

    def raise_barrier(self):
        id = self.new_id()
        self.send([(id, do.Barrier(self.line, id, 0))])

    def hear(self, session, number, message):
        super().hear(session, number, message)
        if "settled" in message:
            self.unanswered.pop(message["settled"]["id"], None)

    def confirmed(self, commands):
        pass
