"""Clients that speak the real protocols, and recover as the manual says: they resume by number, and
then send again what has no answer.
"""

from collections import Counter, defaultdict

from openbell.domain.prices import CENT, format_price
from openbell.domain.terms import Action, Route, Side, Tif
from openbell.domain.times import DAY, MINUTE
from openbell.wire.v1.orders_pb2 import ClientFrame, Request, ServerFrame
from tests.simulator.market import FIRMS, LIMITED_FIRM, MS, PASSWORD, PRICE, SECOND, START, SYMBOLS
from tests.simulator.network import FakeConnection
from tests.support import ouch


class Client:
    """It connects again whenever its connection ends."""

    def __init__(self, world, port, user):
        self.world, self.user = world, user
        self.connection = None
        self.ready = False  # To send requests.
        self.received = defaultdict(dict)  # By session and number.
        self.unanswered = {}  # By id.
        self.copies = Counter()  # How often each was sent.
        self.ids = []
        self.port = port
        self._unread = b""
        self.on_close()

    def log_in(self):
        raise NotImplementedError

    def message_size(self, unread):
        """Of the first message, if enough of it has come to tell."""
        raise NotImplementedError

    def on_message(self, message):
        raise NotImplementedError

    def is_settled(self):
        return self.ready and not self.unanswered

    def hang_up(self):
        if self.connection is not None:
            self.on_close()

    def on_data(self, data):
        self._unread += data
        while 0 < (size := self.message_size(self._unread)) <= len(self._unread):
            message, self._unread = self._unread[:size], self._unread[size:]
            self.on_message(message)

    def on_close(self):
        if self.connection is not None:
            self.connection.abort()
        self.connection, self.ready, self._unread = None, False, b""
        away = 2 * SECOND if self.world.faulty and self.world.chance(0.05) else 80 * MS
        self.world.later(20 * MS + self.world.within(away), self._connect)

    def keep(self, session, number, message):
        first = self.received[session].setdefault(number, message)
        assert first == message, f"{self.user}'s number {number} was {first}, and is now {message}"

    def resume_after(self, session):
        """Sometimes it asks for everything again, which shows whether the numbers have held."""
        return 0 if self.world.chance(0.4) else max(self.received.get(session, ()), default=0)

    def act(self):
        self.send([self.request() for _ in range(self.world.random.choice([1, 1, 2, 4]))])

    def send(self, requests):
        """Pairs of an id, if an answer is due, and a request. Only those are ever sent again."""
        self.unanswered.update((id, request) for id, request in requests if id)
        if self.ready:
            self.copies.update(id for id, _ in requests if id)
            self.write([request for _, request in requests])

    def become_ready(self):
        self.ready = True
        if self.unanswered:
            self.world.seen["sent again"] += any(self.copies[id] for id in self.unanswered)
            self.send(list(self.unanswered.items()))

    def new_id(self):
        self.ids.append(f"{self.user[0]}{len(self.ids)}")
        return self.ids[-1]

    def terms(self):
        """Few prices, so that queues form."""
        pick = self.world.random.choice
        side = pick([Side.BUY, Side.SELL])
        through = pick([-1, -1, -1, 1]) * (CENT if side is Side.BUY else -CENT)
        return pick(SYMBOLS), side, pick([100, 200, 300]), PRICE + through

    def _connect(self):
        if listener := self.world.listeners.get(self.port):
            self.connection = FakeConnection(listener, self)
            self.log_in()
        else:
            self.on_close()


class SoupClient(Client):
    """Alone, it is an ITCH subscriber."""

    _session = ""

    def log_in(self):
        self._next = self.resume_after(self._session) + 1
        self.connection.write(ouch.login(self.user, PASSWORD, self._next, self._session))

    def message_size(self, unread):
        return 2 + int.from_bytes(unread[:2])

    def on_message(self, packet):
        kind = chr(packet[2])
        if kind == "S":
            self.keep(self._session, self._next, packet)
            self._next += 1
        elif kind == "A":
            self._session, first = packet[3:13].decode().strip(), int(packet[13:])
            last = self._next - 1
            assert first > last, f"{self.user} was sent number {last}, and the next is now {first}"
            self.become_ready()
        elif kind == "H":
            self.connection.write(ouch.packet(b"R"))
        else:
            assert packet[2:] in (b"Z", b"JS"), f"{self.user} was sent {packet}"
            self._session = ""  # It has ended.
            self.hang_up()


class OuchTrader(SoupClient):
    """OUCH ignores a token that it has seen, so this one sends again without waiting to resume."""

    def request(self):
        symbol, side, size, price = self.terms()
        if self.ids and self.world.chance(0.3):
            old = self.world.random.choice(self.ids[-4:])
            if self.world.chance(0.5):
                return "", ouch.cancel(old, self.world.random.choice([0, 100]))
            return "", ouch.replace(old, self.new_id(), size, price)
        id = self.new_id()
        return id, ouch.enter(id, side.name[0], size, price, symbol)

    def write(self, requests):
        self.connection.write(b"".join(ouch.packet(b"U", each) for each in requests))

    def on_message(self, packet):
        super().on_message(packet)
        if packet[2:4] in (b"SA", b"SJ"):
            self.unanswered.pop(ouch.decode(packet[3:])["token"], None)


class NativeClient(Client):
    last_lost = 0  # The last report that the gateway has said it no longer keeps.

    def log_in(self):
        self._sent = []  # On this connection.
        self._after, self._resumed_at = self.resume_after(""), None
        self._write(login={"user": self.user, "password": PASSWORD, "after": self._after})

    def write(self, requests):
        self._sent += requests
        self._write(requests=requests)

    def message_size(self, unread):
        return 4 + int.from_bytes(unread[:4])

    def on_message(self, message):
        frame = ServerFrame.FromString(message[4:])
        if frame.goodbye:
            problem = f"{self.user} was sent number {self._after}, and is told: {frame.goodbye}"
            assert "are not kept" in frame.goodbye, problem
        if frame.HasField("logged_in"):
            last, lost = frame.logged_in.last_seq, frame.logged_in.last_lost
            self._after, self._resumed_at = max(self._after, lost), last
            self.last_lost = lost
        for report in frame.reports:
            self.keep("", report.seq, report)
            self._after = report.seq
            kind = report.WhichOneof("kind")
            if kind in ("accepted", "settled") or report.rejected.action == Action.ORDER:
                self.unanswered.pop(getattr(report, kind).id, None)
        for request in self._sent[: frame.journaled]:
            id = request.order.id
            assert id not in self.unanswered, f"{id} is confirmed with no answer"
        if not self.ready and self._resumed_at is not None and self._after >= self._resumed_at:
            self.become_ready()

    def _write(self, **fields):
        data = ClientFrame(**fields).SerializeToString()
        self.connection.write(len(data).to_bytes(4) + data)


class NativeTrader(NativeClient):
    def request(self):
        world, pick = self.world, self.world.random.choice
        symbol, side, size, price = self.terms()
        if self.ids and world.chance(0.25):
            id = pick(self.ids[-6:])
            replace = {"id": id, "size": size, "price": pick([None, format_price(price)])}
            return "", pick([Request(cancel={"id": id}), Request(replace=replace)])
        tif, more = pick([Tif.DAY, Tif.DAY, Tif.GTC, Tif.GTC, Tif.GTC, Tif.IOC, Tif.CLOSE]), {}
        if tif is not Tif.CLOSE and world.chance(0.4):
            reserve, routed = {"show": 100} if size > 100 else {}, {"route": Route.SCAN}
            more = pick([reserve, reserve, {"hidden": True}, routed, routed, {"flash": True}])
        elif FIRMS[self.user] != LIMITED_FIRM and tif is Tif.IOC:
            price = None
        return self._order(symbol, side, size, price, tif, **more)

    def sweep(self):
        """Trades through every queue, which shows whether each is still in order."""
        prices = [(Side.BUY, PRICE + CENT), (Side.SELL, PRICE - CENT)]
        self.send(
            [
                self._order(symbol, side, 9900, price, Tif.IOC, iso=True)
                for symbol in SYMBOLS
                for side, price in prices
            ]
        )

    def _order(self, symbol, side, size, price, tif, **more):
        id, price = self.new_id(), price and format_price(price)
        order = dict(id=id, symbol=symbol, side=side, size=size, price=price, tif=tif, **more)
        return id, Request(order=order)


class Operator(NativeClient):
    """Plays the other markets, and moves the clock."""

    nights = 0

    def request(self):
        pick = self.world.random.choice
        symbol = {"symbol": pick(SYMBOLS)}
        if self.world.chance(0.7):
            bid, ask = (format_price(PRICE + n * CENT) for n in pick([(-2, 0), (0, 2), (-3, 3)]))
            quote = {"venue": "ARCA", "bid": bid, "bid_size": 200, "ask": ask, "ask_size": 200}
            return "", Request(away_quote=symbol | quote)
        later = START + self.nights * DAY + self.world.within(20 * MINUTE)
        move, barrier = {"move_clock": {"time_ns": later}}, {"barrier": {"id": self.new_id()}}
        return "", Request(**pick([move, barrier, {"halt": symbol}, {"resume": symbol}]))

    def jolt(self):
        """Two prints far apart, which must bring a cross-market pause."""
        sale = {"symbol": self.world.random.choice(SYMBOLS), "venue": "ARCA", "size": 100}
        prices = map(format_price, [PRICE, PRICE * 5 // 4])
        self.send([("", Request(away_print=sale | {"price": price})) for price in prices])

    def end_the_day(self):
        """It does not try again, so a crash may leave one shard a day behind the other."""
        self.nights += 1
        self.send([("", Request(move_clock={"time_ns": START + self.nights * DAY}))])

    def raise_barrier(self):
        id = self.new_id()
        self.send([(id, Request(barrier={"id": id}))])
