"""Risk's exposure against matching's own open orders, for requests on all three protocols."""

import random
from collections import Counter, deque

import pytest

from openbell.domain import commands, events
from openbell.domain.accounts import Account
from openbell.domain.prices import CENT, DOLLAR
from openbell.domain.terms import RejectReason
from openbell.domain.times import DAY, HOUR
from openbell.gateway.fix.order_tracker import FixOrderTracker
from openbell.gateway.fix.request_handler import RequestHandler
from openbell.gateway.fix.session.message_store import MessageStore
from openbell.gateway.native.requests import to_command
from openbell.gateway.ouch.requests import read_requests
from openbell.infra.config.load import to_config
from openbell.matching.engine import MatchingEngine
from openbell.protocols.fix.message import message_of
from openbell.protocols.internal.columns import COMMANDS, EVENTS
from openbell.risk.core.engine import RiskEngine
from openbell.wire.v1.orders_pb2 import Request
from tests.support import ouch

TEN = 10 * DOLLAR
LIMIT = 10_000 * DOLLAR
ACCOUNTS = [Account("A", "AAAA", False), Account("B", "BBBB", False)]


class Pipeline:
    """Batches wait between risk and matching, and events between matching and risk."""

    def __init__(self, mode=None):
        firms = {each.firm: {"max_exposure": 10_000} for each in ACCOUNTS}
        firms["AAAA"] |= {"anti_internalization": mode} if mode else {}
        self.config = to_config(
            {
                "symbols": {"WXYZ": {"prior_close": "10"}},
                "clock": {"start": "10:00", "date": "2010-08-02"},
                "firms": firms,
            }
        )
        self.engine, self.risk = MatchingEngine(), RiskEngine(self.config.limits())
        self.fix = FixOrderTracker(ACCOUNTS, (0, 0), lambda *_: None, lambda *_: None)
        self.checked, self.unheard, self.happened = deque(), deque(), []
        self.send(self.config.setup_commands(1))
        self.settle()

    def send(self, batch, journaled=lambda: None):
        reservation = self.risk.exposure.new_reservation_id()
        self.risk.check(batch, reservation)
        self.checked.append((reservation, COMMANDS.encode(batch), journaled))

    def ouch(self, *messages, account=ACCOUNTS[0]):
        batch, packets = [], ouch.requests(messages)
        assert read_requests(packets, f"{account.user}/OUCH", account.firm, batch) == ""
        self.send(batch)

    def match(self):
        reservation, batch, journaled = self.checked.popleft()
        said = self.engine.apply(self.config.clock.start_time(), COMMANDS.decode(batch))
        self.happened += said
        self.unheard.append((reservation, EVENTS.encode(said), journaled))

    def hear(self):
        reservation, said, journaled = self.unheard.popleft()
        self.risk.apply(EVENTS.decode(said, self.risk.follows))
        self.risk.exposure.release(reservation)
        self.fix.apply(EVENTS.decode(said))
        journaled()

    def settle(self):
        while self.checked:
            self.match()
        while self.unheard:
            self.hear()

    def open_value(self, firm):
        """A market order that waits for a cross is valued at the reference price."""
        orders = self.engine.state.members.open_orders()
        return sum(each.open * (each.price or TEN) for each in orders if each.firm.name == firm)

    def refusals(self):
        def is_one(event):
            if isinstance(event, events.CancelDetail):
                return "max_exposure" in event.party
            return isinstance(event, events.RequestRejected) and event.reason is RejectReason.RISK

        return sum(map(is_one, self.happened))


@pytest.mark.parametrize("pipelined", [False, True])
@pytest.mark.parametrize("back_up", ["replace", "modify"])
def test_an_order_that_was_cancelled_down_counts_in_full_when_it_grows(back_up, pipelined):
    line, tokens = Pipeline(), "abcde"
    for token in tokens:
        line.ouch(ouch.enter(token, "B", 900, TEN), ouch.cancel(token, 1))
        line.settle()
    assert line.risk.exposure.exposure("AAAA") == 5 * TEN
    for token in tokens:
        if back_up == "replace":
            line.ouch(ouch.replace(token, token * 2, 900, TEN))
        else:
            line.ouch(ouch.modify(token, "B", 900))
        if not pipelined:
            line.settle()
    line.settle()
    assert line.refusals() == 4
    assert line.risk.exposure.exposure("AAAA") == line.open_value("AAAA") <= LIMIT


def test_an_order_and_its_replacements_in_flight_count_once():
    line = Pipeline()
    line.ouch(ouch.enter("b0", "B", 490, TEN - 9 * CENT), ouch.enter("s0", "S", 490, TEN + CENT))
    for n in range(1, 6):
        line.ouch(
            ouch.replace(f"b{n - 1}", f"b{n}", 490, TEN + (n - 9) * CENT),
            ouch.replace(f"s{n - 1}", f"s{n}", 490, TEN + (n + 1) * CENT),
        )
        line.match()
        if n > 1:
            line.hear()
    line.settle()
    assert line.refusals() == 0
    assert line.risk.exposure.exposure("AAAA") == 490 * (2 * TEN + 2 * CENT)


class Trader:
    """It often names an order that is gone or not yet there, and uses some ids twice."""

    def __init__(self, rng, line, account):
        self.rng, self.line, self.account = rng, line, account
        self.ids = {protocol: ["0"] for protocol in ("native", "ouch", "fix")}
        self.sides = {}
        self.handler = RequestHandler(
            account, MessageStore(account.user, None), line.fix, line.send
        )

    def act(self):
        rng = self.rng
        protocol = rng.choice(["native", "ouch", "ouch", "fix"])
        ids = self.ids[protocol]
        line = f"{self.account.user}/{protocol.upper()}".removesuffix("/NATIVE")
        resting = [each.id for each in self.line.engine.state.members.account_orders(line).orders()]
        old = rng.choice(sorted(resting) if resting and rng.random() < 0.7 else ids[-4:])
        new = rng.choice(ids[-4:]) if rng.random() < 0.1 else str(len(ids))
        verb = rng.choices(["enter", "cancel", "reduce", "replace", "modify"], [4, 2, 4, 4, 4])[0]
        if verb in ("enter", "replace") or protocol == "fix":
            ids.append(new)
        side = self.sides.get((protocol, old), "buy")
        side = self.sides[protocol, new] = rng.choice(["buy", "sell"]) if verb == "enter" else side
        size, away = rng.choice([1, 40, 100, 300, 600]), rng.randint(-1, 8)
        cents = 1000 - away if side == "buy" else 1000 + away
        getattr(self, protocol)(verb, old, new, side, size, cents)

    def native(self, verb, old, new, side, size, cents):
        price = f"{cents / 100:.2f}"
        if verb == "enter":
            tif = self.rng.choice(["DAY", "GTC", "GTC", "IOC", "CLOSE"])
            order = {"id": new, "symbol": "WXYZ", "side": f"SIDE_{side.upper()}", "size": size}
            limit = {} if tif == "IOC" and self.rng.random() < 0.5 else {"price": price}
            request = {"order": order | limit | {"tif": f"TIF_{tif}"}}
        elif verb == "cancel":
            request = {"cancel": {"id": old}}
        else:
            change = {"price": price} if verb == "modify" else {"size": size}
            request = {"replace": {"id": old} | change}
        self.line.send([to_command(self.account, Request(**request))])

    def ouch(self, verb, old, new, side, size, cents):
        side = "B" if side == "buy" else self.rng.choice("STE")
        message = {
            "enter": ouch.enter(new, side, size, cents * CENT),
            "cancel": ouch.cancel(old),
            "reduce": ouch.cancel(old, self.rng.choice([1, 30])),
            "replace": ouch.replace(old, new, size, cents * CENT),
            "modify": ouch.modify(old, side, size),
        }[verb]
        self.line.ouch(message, account=self.account)

    def fix(self, verb, old, new, side, size, cents):
        side, price = 1 if side == "buy" else 2, f"{cents / 100:.2f}"
        kind = {"enter": "D", "cancel": "F"}.get(verb, "G")
        fields = {35: kind, 11: new, 55: "WXYZ", 54: side, 38: size}
        fields |= {} if kind == "D" else {41: old}
        fields |= {} if kind == "F" else {40: 2, 44: price}
        message = message_of("FIX.4.2", [(tag, str(value)) for tag, value in fields.items()])
        if self.handler.is_ready_for(message):
            self.handler.on_request(1, message)
            self.handler.submit()


@pytest.mark.parametrize("seed", range(12))
def test_exposure_equals_the_open_orders_after_any_requests(seed):
    rng = random.Random(seed)
    line = Pipeline([None, "decrement", "cancel_oldest"][seed % 3])
    traders = [Trader(rng, line, account) for account in ACCOUNTS]
    delay = [0.1, 0.5, 0.8, 0.95][seed % 4]
    for step in range(1, 1501):
        rng.choice(traders).act()
        if step % 400 == 0:
            now = line.engine.state.now
            line.send([commands.MoveClock("ADMIN", now - now % DAY + 7 * DAY + 10 * HOUR)])
        while line.checked and rng.random() > delay:
            line.match()
            assert all(line.open_value(each.firm) <= LIMIT for each in ACCOUNTS)
        while line.unheard and rng.random() > delay:
            line.hear()
        if step % 25 == 0 or not (line.checked or line.unheard):
            line.settle()
            for each in ACCOUNTS:
                assert line.risk.exposure.exposure(each.firm) == line.open_value(each.firm) <= LIMIT
    met = Counter(
        (type(each), each.account.partition("/")[2])
        for each in line.happened
        if isinstance(each, events.OrderAccepted | events.OrderReplaced | events.OrderCancelled)
    )
    assert len(met) == 9 and line.refusals() > 10
