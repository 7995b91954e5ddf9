"""A FIX trader that recovers as a stock engine does: by sequence numbers and nothing else.

Each request takes its number when it is made, even with no connection, and is sent again only if
the gateway asks for it. So if the gateway loses or repeats one, nothing here hides that.
"""

from datetime import UTC, datetime

from openbell.domain.prices import format_price
from tests.simulator.clients import Client
from tests.simulator.market import PASSWORD, PRICE, SECOND
from tests.support import fix

_REPORTS = ("8", "9")


class FixTrader(Client):
    def __init__(self, world, port, user):
        super().__init__(world, port, user)
        self.orders = {}  # By ClOrdID: the order's first ClOrdID, its symbol and its side.
        self._types = {}  # By first ClOrdID, the tags that make an order a peg or a stop.
        self._sent = []  # Each message's type and fields, in the order of their numbers.
        self._expected = 1  # The first number that has not come.
        self._highest = 0

    def reports(self):
        return [report for _, report in sorted(self.received[""].items())]

    def is_settled(self):
        return super().is_settled() and self._expected > self._highest

    def request(self):
        world, pick = self.world, self.world.random.choice
        symbol, side, size, price = self.terms()
        old = pick(self.ids[-4:]) if self.ids and world.chance(0.4) else None
        id = self.new_id()
        side = pick([5, 5, 6]) if world.today and side == 2 and world.chance(0.5) else int(side)
        self.orders[id] = first, symbol, side = self.orders[old] if old else (id, symbol, side)
        fields = {11: id, 55: symbol, 54: side}
        terms = {38: size, 40: 2, 44: format_price(price)}
        if old is None and world.today and world.chance(0.5):
            stop = {40: 4, 99: format_price(PRICE)}
            self._types[id] = pick([{40: "P", 18: "R"}, {40: "P", 18: "M"}, stop])
        terms |= self._types.get(first, {})  # A replace must repeat them.
        if old is None:
            return "D", fields | terms | {59: pick([0, 0, 1, 1, 3])}
        return pick([("F", fields | {41: old}), ("G", fields | terms | {41: old})])

    def send(self, requests):
        first = len(self._sent) + 1
        self._sent += requests
        self.unanswered.update((fields[11], kind) for kind, fields in requests if 11 in fields)
        if self.ready:
            self._write(first)

    def log_in(self):
        self._sent.append(("A", {98: 0, 108: 0, 554: PASSWORD}))
        self._logon = len(self._sent)
        self._write(self._logon)

    def message_size(self, unread):
        at = unread.find(b"\x0110=")
        return at + 8 if at >= 0 else 0

    def on_message(self, data):
        message = fix.decode(data)
        kind, number = message[35], int(message[34])
        assert kind in "A24589", f"{self.user} was sent {message}"
        if 43 not in message:
            highest, self._highest = self._highest, number
            assert number > highest, f"FIX number {number} is used again, after {highest}"
        if kind in _REPORTS:
            self._on_report(number, message)
        following = int(message[36]) if kind == "4" else number + 1
        for each in range(number, following) if kind not in _REPORTS else ():
            assert each not in self.received[""], f"FIX report {each} is now a message {kind}"
        if number <= self._expected:
            self._expected = max(self._expected, following)
        if kind == "A":
            self._on_logon(number)
        elif kind == "2":
            self.world.note("FIX client was asked to resend")
            self._write(int(message[7]), again=True)
        elif kind == "5":
            assert message[58] == "the gateway is stopping", f"{self.user} was sent {message}"
            self.hang_up()

    def _on_logon(self, number):
        self.ready = True
        self._write(self._logon + 1)
        # Sometimes it asks for everything again, which shows whether the numbers have held.
        first = 1 if self.world.chance(0.4) else self._expected
        if first < number:
            self.send([("2", {7: first, 16: 0})])

    def _on_report(self, number, report):
        if 43 in report and number not in self.received[""]:
            self.world.note("FIX client recovered a report")
        report[52] = report.get(122, report[52])
        self.keep("", number, {tag: report[tag] for tag in report if tag not in (9, 10, 43, 122)})
        self.unanswered.pop(report[11], None)

    def _write(self, first, again=False):
        """Every message from a number on. A session message is never sent again."""
        now = datetime.fromtimestamp(self.world.wall_clock() // SECOND, UTC)
        header = {49: self.user, 52: fix.timestamp(now), 56: "OPENBELL"}
        if again:
            header |= {43: "Y", 122: header[52]}
        for number, message in enumerate(self._sent[first - 1 :], first):
            is_gap = again and message[0] in "A2"
            kind, fields = ("4", {123: "Y", 36: number + 1}) if is_gap else message
            tags = {35: kind, 34: number} | header | fields
            self.connection.write(fix.framed("".join(f"{t}={v}|" for t, v in tags.items())))
