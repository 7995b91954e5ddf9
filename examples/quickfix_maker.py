"""A market maker that uses only QuickFIX: it joins the best bid and offer of the other traders.

    pip install quickfix-py
    python examples/quickfix_maker.py ABCD --endpoints openbell-data/endpoints.json --user DEMO1

It takes prices from FIX market data. On a side that nobody else quotes, it stands 1% from the prior
close. It withdraws its quotes in a pause or a halt, and never holds more than --limit shares, long
or short. Ctrl-C cancels its quotes and stops it.
"""

import argparse
import json
import math
import queue
import signal
import sys
import time
import uuid
from collections import deque
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

import quickfix as fix

BUY, SELL = "1", "2"  # Side (54).
SIDE_OF_ENTRY = {"0": BUY, "1": SELL}  # MDEntryType (269).
Fields = list[tuple[int, str]]


class Session(fix.Application):  # type: ignore[misc]
    """QuickFIX calls this on a thread of its own, so it only passes messages on, in `inbox`."""

    def __init__(self, password: str) -> None:
        super().__init__()
        self.password, self.has_logged_on = password, False
        self.inbox: queue.Queue[Fields] = queue.Queue()

    def onCreate(self, id: fix.SessionID) -> None:
        self.id = id

    def onLogon(self, id: fix.SessionID) -> None:
        self.has_logged_on = True
        self.inbox.put([(35, "A")])

    def onLogout(self, id: fix.SessionID) -> None:
        self.inbox.put([(35, "5")])

    def toAdmin(self, message: fix.Message, id: fix.SessionID) -> None:
        if message.getHeader().getField(35) == "A":
            message.setField(554, self.password)
            if not self.has_logged_on:  # Later Logons keep the numbers, to ask for what was missed.
                message.setField(141, "Y")

    def fromApp(self, message: fix.Message, id: fix.SessionID) -> None:
        pairs = (field.partition("=") for field in message.toString().split("\x01")[:-1])
        self.inbox.put([(int(tag), value) for tag, _, value in pairs])

    def fromAdmin(self, message: fix.Message, id: fix.SessionID) -> None:
        if message.isSetField(58):  # The reason for a Logout or a Reject.
            print("the exchange says:", message.getField(58), file=sys.stderr)

    def toApp(self, message: fix.Message, id: fix.SessionID) -> None: ...

    def send(self, kind: str, fields: dict[int, object], *groups: tuple[int, int, str]) -> None:
        """Each of `groups` is one entry: its group's tag, and its only field's tag and value."""
        message = fix.Message()
        message.getHeader().setField(35, kind)
        for tag, value in fields.items():
            message.setField(tag, str(value))
        for count_tag, tag, value in groups:
            entry = fix.Group(count_tag, tag)
            entry.setField(tag, value)
            message.addGroup(entry)
        fix.Session.sendToTarget(message, self.id)


@dataclass
class Quote:
    id: str  # ClOrdID.
    price: Decimal
    size: int  # What is left of it.
    order_id: str = ""  # The exchange's, once it has accepted the order.
    cancel_again_at: float = 0  # Set by a cancel, in case that is rejected.


class Maker:
    def __init__(self, session: Session, args: argparse.Namespace, close: Decimal) -> None:
        self.session, self.symbol, self.close = session, args.symbol, close
        self.size, self.limit, self.position = args.size, args.limit, args.position
        self.quotes: dict[str, Quote] = {}  # By side.
        self.book: list[dict[int, str]] | None = None  # The latest snapshot, best first.
        self.logged_on = self.subscribed = self.trading = self.open = self.stopping = False
        self.has_started = False
        # Its latest OrderIDs. The book may still show an order after the report of its end.
        self.own_ids: deque[str] = deque(maxlen=100)
        self.wait_until = 0.0

    def step(self) -> None:
        """Takes the messages that have come, and then brings the quotes up to date."""
        with suppress(queue.Empty):
            self.on_message(self.session.inbox.get(timeout=0.1))
            while True:
                self.on_message(self.session.inbox.get_nowait())
        if self.logged_on:
            if not self.subscribed and time.monotonic() >= self.wait_until:
                self.subscribe()
            self.quote(BUY, self.limit - self.position)
            self.quote(SELL, self.limit + self.position)

    def subscribe(self) -> None:
        """Order by order, and two prices deep, so that it can see past its own quotes."""
        self.subscribed, symbol = True, self.symbol
        if not self.has_started:  # An earlier run may have been killed, and left its quotes.
            self.has_started = True
            self.session.send("q", {11: uuid.uuid4().hex, 530: 1, 55: symbol})
        self.session.send("e", {324: "status", 55: symbol, 263: 1})
        self.session.send("g", {335: "session", 263: 1})
        request: dict[int, object] = {262: uuid.uuid4().hex, 263: 1, 264: 2, 265: 0, 266: "N"}
        self.session.send("V", request, (267, 269, "0"), (267, 269, "1"), (146, 55, symbol))

    def on_message(self, fields: Fields) -> None:
        message = dict(fields)
        kind = message[35]
        if kind in ("A", "5"):  # Subscriptions end with the connection. Orders do not.
            self.logged_on, self.subscribed, self.book = kind == "A", False, None
            print("logged on" if self.logged_on else "not logged on", file=sys.stderr)
        elif kind == "W":
            self.book = []
            for tag, value in fields:
                if tag == 269:
                    self.book.append({})
                if self.book:
                    self.book[-1][tag] = value
        elif kind == "f" and message[55] == self.symbol:
            self.trading = message[326] in ("3", "17")  # Resume, or ready to trade.
        elif kind == "h":
            self.open = message[340] == "2"
        elif kind == "8":
            self.on_report(message)
        elif kind == "Y":
            self.subscribed, self.book = False, None
            self.on_reject(message)
        elif kind == "9" and message.get(102) == "1":  # A cancel of an order that is unknown.
            self.quotes = {side: q for side, q in self.quotes.items() if q.id != message[41]}

    def on_report(self, report: dict[int, str]) -> None:
        side, exec_type = BUY if report[54] == BUY else SELL, report[150]
        if exec_type in ("F", "H"):  # A trade, or a trade that is broken.
            bought = (side == BUY) == (exec_type == "F")
            self.position += int(report[32]) if bought else -int(report[32])
            print("position", self.position, flush=True)
        self.own_ids.append(report[37])
        quote = self.quotes.get(side)
        if quote and quote.id in (report[11], report.get(41)):
            quote.order_id, quote.size = report[37], int(report[151])
            if not quote.size:
                del self.quotes[side]
            if exec_type == "8":
                self.on_reject(report)

    def on_reject(self, message: dict[int, str]) -> None:
        print("rejected:", message.get(58, ""), file=sys.stderr)
        self.wait_until = time.monotonic() + 1

    def best(self, side: str) -> Decimal:
        """The other traders' best price, or 0."""
        for entry in self.book or ():
            if SIDE_OF_ENTRY[entry[269]] == side and entry[37] not in self.own_ids:
                return Decimal(entry[270])
        return Decimal()

    def price(self, side: str) -> Decimal:
        """Alone on its side, it also keeps 1% away from the other side. 0 is no price."""
        bid, ask = self.best(BUY), self.best(SELL)
        if side == BUY:
            return bid or Decimal(math.floor(min(self.close, ask or self.close) * 99)) / 100
        return ask or Decimal(math.ceil(max(self.close, bid) * 101)) / 100

    def quote(self, side: str, room: int) -> None:
        """One order for each side, so that `room` is all that could take it past its limit."""
        quote = self.quotes.get(side)
        if quote and (not quote.order_id or time.monotonic() < quote.cancel_again_at):
            return
        active = self.trading and self.open and self.book is not None and not self.stopping
        price = self.price(side) if active and room > 0 else Decimal()
        now = time.strftime("%Y%m%d-%H:%M:%S", time.gmtime())
        id = uuid.uuid4().hex
        order: dict[int, object] = {11: id, 55: self.symbol, 54: side, 60: now}
        if quote and (quote.price != price or quote.size > room):
            quote.cancel_again_at = time.monotonic() + 2
            self.session.send("F", order | {41: quote.id})
        elif not quote and price and time.monotonic() >= self.wait_until:
            self.quotes[side] = quote = Quote(id, price, min(self.size, room))
            self.session.send("D", order | {38: quote.size, 40: 2, 44: price})


def settings_for(address: str, user: str) -> fix.SessionSettings:
    host, _, port = address.rpartition(":")
    options = fix.Dictionary()
    for key, value in {
        "ConnectionType": "initiator",
        "SocketConnectHost": host,
        "SocketConnectPort": port,
        "ReconnectInterval": "1",
        "HeartBtInt": "10",
        "StartTime": "00:00:00",
        "EndTime": "00:00:00",
        "DataDictionary": f"{sys.prefix}/share/quickfix/FIX44.xml",
    }.items():
        options.setString(key, value)
    settings = fix.SessionSettings()
    settings.set(options)
    settings.set(fix.SessionID("FIX.4.4", user, "OPENBELL"), fix.Dictionary())
    return settings


def main() -> None:
    parser = argparse.ArgumentParser(description="Join the best bid and offer, over FIX 4.4.")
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
        session = Session(account["password"])
        closes = {each["symbol"]: each["prior_close"] for each in endpoints.get("symbols", [])}
    except (OSError, ValueError, KeyError):
        sys.exit(f"{args.endpoints} is not an endpoints file with the password of {args.user}")

    settings = settings_for(account.get("fix", endpoints["fix"]), args.user)
    store = fix.MemoryStoreFactory()
    initiator = fix.SocketInitiator(session, store, settings)
    maker = Maker(session, args, Decimal(closes.get(args.symbol) or 0))
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, lambda *_: setattr(maker, "stopping", True))
    initiator.start()
    try:
        while not maker.stopping:
            maker.step()
        deadline = time.monotonic() + 5
        while maker.quotes and time.monotonic() < deadline:
            maker.step()
    finally:
        initiator.stop()
    print("position", maker.position)


if __name__ == "__main__":
    main()
