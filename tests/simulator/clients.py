"""Clients that speak the real protocols, and recover as the manual says: they resume by number, and
then send again what has no answer.
"""

from collections import Counter, defaultdict

from openbell.domain.prices import CENT, format_price
from openbell.domain.terms import Action, Peg, RejectReason, Route, SelfTrade, ShortSale, Side, Tif
from openbell.domain.times import DAY, MINUTE
from openbell.wire.v1.orders_pb2 import ClientFrame, Request, ServerFrame
from openbell.wire.v1.queries_pb2 import Answer
from tests.simulator import positions
from tests.simulator.market import FIRMS, LIMITED_FIRM, MS, PASSWORD, PRICE, SECOND, START, SYMBOLS
from tests.simulator.network import FakeConnection
from tests.support import ouch, ouch5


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
        letter, more = side.name[0], {}
        if self.world.today and self.world.chance(0.6):
            pick = self.world.random.choice
            letter = pick("TTE") if side is Side.SELL else letter
            minimum, for_the_close = (
                {"display": "N", "min_qty": 100},
                {"display": "I", "cross": "C"},
            )
            more = pick([{}, {}, {"display": "M"}, {"display": "M"}, minimum, for_the_close])
        return id, ouch.enter(id, letter, size, price, symbol, **more)

    def write(self, requests):
        self.connection.write(b"".join(ouch.packet(b"U", each) for each in requests))

    def on_message(self, packet):
        super().on_message(packet)
        if packet[2:4] in (b"SA", b"SJ"):
            self.unanswered.pop(ouch.decode(packet[3:])["token"], None)


class Ouch5Trader(OuchTrader):
    """Likewise. Its ids are UserRefNums, which go on rising from day to day."""

    def request(self):
        pick = self.world.random.choice
        symbol, side, size, price = self.terms()
        if self.ids and self.world.chance(0.15):
            return "", ouch5.cancel(pick(self.ids[-4:]))
        ref = len(self.ids) + 1
        self.ids.append(ref)
        if self.world.chance(0.15):
            return ref, ouch5.mass_cancel(ref, pick(["", symbol]))
        return ref, ouch5.enter(ref, side.name[0], size, price, symbol)

    def on_message(self, packet):
        SoupClient.on_message(self, packet)
        if packet[2:4] in (b"SA", b"SJ", b"SX"):
            self.unanswered.pop(ouch5.decode(packet[3:])["ref"], None)


class NativeClient(Client):
    last_lost = 0  # The last report that the gateway has said it no longer keeps.
    token = ""
    watch = False

    def is_settled(self):
        return super().is_settled() and not self._queries

    def query(self, on_answer, **query):
        """It is not asked again if the connection ends."""
        if self.ready:
            self._asked += 1
            self._queries[self._asked] = Answer(), on_answer
            self._write(query=query | {"id": self._asked})

    def log_in(self):
        self._sent = []  # On this connection.
        self._queries, self._asked = {}, 0
        self._after, self._resumed_at = self.resume_after(""), None
        login = {"user": self.user, "password": PASSWORD, "token": self.token, "watch": self.watch}
        self._write(login=login | {"after": self._after})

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
            self.on_too_old()
        if frame.HasField("logged_in"):
            last, lost = frame.logged_in.last_seq, frame.logged_in.last_lost
            if lost > max(self.received[""], default=self.last_lost):
                self.on_too_old()
            self._after, self._resumed_at = max(self._after, lost), last
            self.last_lost = lost
        for report in frame.reports:
            self.keep("", report.seq, report)
            self._after = report.seq
            kind = report.WhichOneof("kind")
            is_answer = report.rejected.action == Action.ORDER or is_cancel_all(report.rejected.id)
            if kind in ("accepted", "settled", "cancelled_all") or is_answer:
                self.unanswered.pop(getattr(report, kind).id, None)
        for request in self._sent[: frame.journaled]:
            id = request.order.id or request.cancel_all.id
            assert id not in self.unanswered, f"{id} is confirmed with no answer"
        if not self.ready and self._resumed_at is not None and self._after >= self._resumed_at:
            self.become_ready()
        if frame.HasField("answer"):
            whole, on_answer = self._queries[frame.answer.id]
            whole.MergeFrom(frame.answer)
            if whole.last:
                del self._queries[whole.id]
                assert whole.reason in (0, RejectReason.UNAVAILABLE), f"{self.user} got {whole}"
                self.world.note("query failed" if whole.reason else "query answered")
                if not whole.reason:
                    on_answer(whole)

    def on_too_old(self):
        self.world.seen["a trader's reports were too old"] += 1

    def _write(self, **fields):
        data = ClientFrame(**fields).SerializeToString()
        self.connection.write(len(data).to_bytes(4) + data)


class Observer(NativeClient):
    """Watches everything, and resumes its watch as a trader resumes its own reports."""

    token, watch = "watch", True
    trader = None  # Whose ids mark the moment at which the watch began.
    ids_before = None

    def become_ready(self):
        super().become_ready()
        if self.ids_before is None:
            self.ids_before = set(self.trader.ids)

    def on_too_old(self):
        self.world.seen["a watcher's reports were too old"] += 1
        self.received.clear()
        self.ids_before = None


class NativeTrader(NativeClient):
    def __init__(self, world, port, user):
        super().__init__(world, port, user)
        self.token = world.random.choice(["", user])
        self._cancel_alls = 0

    def reports(self):
        return [report for _, report in sorted(self.received[""].items())]

    def ask_positions(self):
        def check(answer):
            if len(self.reports()) == max(self.received[""], default=0) >= self.last_lost:
                positions.check_answer(self.user, answer.positions, self.reports(), heard)

        heard = len(self.received[""])
        self.query(check, positions={})

    def cancel_all(self):
        pick = self.world.random.choice
        self._cancel_alls += 1
        id, side = f"all{self._cancel_alls}", pick([Side.NONE, Side.BUY, Side.SELL])
        request = {"id": id, "symbol": pick(["", "", *SYMBOLS]), "side": side}
        self.send([(id, Request(cancel_all=request))])

    def request(self):
        world, pick = self.world, self.world.random.choice
        symbol, side, size, price = self.terms()
        if self.ids and world.chance(0.25):
            id = pick(self.ids[-6:])
            replace = {"id": id, "size": size, "price": pick([None, format_price(price)])}
            return "", pick([Request(cancel={"id": id}), Request(replace=replace)])
        tif, more = pick([Tif.DAY, Tif.DAY, Tif.GTC, Tif.GTC, Tif.GTC, Tif.IOC, Tif.CLOSE]), {}
        if world.today and world.chance(0.6):
            price, more = self._todays_terms(side, price, tif)
        elif tif is not Tif.CLOSE and world.chance(0.4):
            reserve, routed = {"show": 100} if size > 100 else {}, {"route": Route.SCAN}
            more = pick([reserve, reserve, {"hidden": True}, routed, routed, {"flash": True}])
        elif FIRMS[self.user] != LIMITED_FIRM and tif is Tif.IOC:
            price = None
        return self._order(symbol, side, size, price, tif, **more)

    def enter(self, *terms, **more):
        id, request = self._order(*terms, **more)
        self.send([(id, request)])
        return id

    def cancel(self, ids):
        self.send([("", Request(cancel={"id": id})) for id in ids])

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

    def _todays_terms(self, side, price, tif):
        """The price and the other terms. The limited firm's stops have a limit to be valued at."""
        pick = self.world.random.choice
        short = {"short": pick([ShortSale.SHORT] * 3 + [ShortSale.EXEMPT])}
        short = short if side is Side.SELL and self.world.chance(0.6) else {}
        if tif is Tif.CLOSE:
            return price, short | {"imbalance_only": True}
        cap, stop = pick([None, price]), {"stop": format_price(PRICE + pick([-CENT, CENT]))}
        offset = "-0.01" if side is Side.BUY else "0.01"
        price, more = pick(
            [
                (cap, {"peg": Peg.PRIMARY}),
                (cap, {"peg": Peg.MIDPOINT}),
                (cap, {"peg": Peg.MARKET, "offset": offset}),
                (price, stop),
                (price if FIRMS[self.user] == LIMITED_FIRM else None, stop),
                (price, {"hidden": True, "min_size": 200}),
                (price, {"self_match": SelfTrade.CANCEL_NEWEST}),
                (price, {}),
            ]
        )
        return price, short | more

    def _order(self, symbol, side, size, price, tif, **more):
        id, price = self.new_id(), price and format_price(price)
        order = dict(id=id, symbol=symbol, side=side, size=size, price=price, tif=tif, **more)
        return id, Request(order=order)


class Operator(NativeClient):
    """Plays the other markets, and moves the clock."""

    nights = 0
    time_of_day = 0  # Since START. Under today's rules, how far it has asked the clock to go.
    traders = ()  # The native clients, whose reports name the trades that it may break.

    def request(self):
        pick = self.world.random.choice
        symbol = {"symbol": pick(SYMBOLS)}
        if self.world.today and self.world.chance(0.5):
            return "", Request(**self._todays_request(symbol))
        if self.world.chance(0.7):
            cents = pick([(-2, 0), (0, 2), (-3, 3)])
            return "", Request(away_quote=_away_quote(symbol["symbol"], cents))
        later = START + self.nights * DAY + self.world.within(20 * MINUTE)
        move, barrier = {"move_clock": {"time_ns": later}}, {"barrier": {"id": self.new_id()}}
        request = pick([move, barrier, {"halt": symbol}, {"resume": symbol}])
        if request is move and self.world.today:  # Forward only, so that the episodes keep time.
            step = self.world.within(pick([MINUTE, 32 * MINUTE]))
            move["move_clock"]["time_ns"] = self._time_after(step)
        return "", Request(**request)

    def ask(self, **request):
        self.send([("", Request(**request))])

    def skip(self, ns):
        time = self._time_after(ns)
        self.ask(move_clock={"time_ns": time})
        return time

    def move_the_index(self, percent):
        self.ask(set_index={"level": str(50 * percent)})

    def print_away(self, symbol, price, size=100):
        sale = {"symbol": symbol, "venue": "ARCA", "size": size, "price": format_price(price)}
        self.ask(away_print=sale)

    def quote_away(self, symbol, *cents):
        self.ask(away_quote=_away_quote(symbol, cents))

    def break_a_trade(self):
        """One near the last that a native client made, so that it may be any client's."""
        reports = [report for each in self.traders for report in each.received[""].values()]
        latest = max((report.trade.match for report in reports), default=0)
        self.ask(break_trade={"match": max(latest + self.world.random.randint(-2, 1), 1)})

    def jolt(self):
        """Two prints far apart, which must bring a cross-market pause."""
        sale = {"symbol": self.world.random.choice(SYMBOLS), "venue": "ARCA", "size": 100}
        prices = map(format_price, [PRICE, PRICE * 5 // 4])
        self.send([("", Request(away_print=sale | {"price": price})) for price in prices])

    def end_the_day(self):
        """It does not try again, so a crash may leave one shard a day behind the other."""
        self.nights, self.time_of_day = self.nights + 1, 0
        self.send([("", Request(move_clock={"time_ns": START + self.nights * DAY}))])

    def raise_barrier(self):
        id = self.new_id()
        self.send([(id, Request(barrier={"id": id}))])

    def _todays_request(self, symbol):
        pick = self.world.random.choice
        price = format_price(PRICE + pick([-30, -1, 1, 30]) * CENT)
        sale = {"away_print": symbol | {"venue": "ARCA", "size": 100, "price": price}}
        return pick([sale, sale, {"set_index": {"level": pick(["5050", "4900", "4651"])}}])

    def _time_after(self, ns):
        self.time_of_day = min(self.time_of_day + ns, 35 * MINUTE)
        return START + self.nights * DAY + self.time_of_day


def is_cancel_all(id):
    return id.startswith("all")


def _away_quote(symbol, cents):
    """The bid and the offer are that many cents from the usual price."""
    bid, ask = (format_price(PRICE + each * CENT) for each in cents)
    sizes = {"bid_size": 200, "ask_size": 200}
    return {"symbol": symbol, "venue": "ARCA", "bid": bid, "ask": ask} | sizes
