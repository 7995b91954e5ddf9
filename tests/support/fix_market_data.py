"""Market data requests, and a client's book that is built from nothing but the answers."""

from decimal import Decimal

from openbell import Order

BID, OFFER, TRADE, IMBALANCE = "012A"


def book_request(id, *symbols, kind=1, depth=0, incremental=True, by_order=False, types="01"):
    fields = {262: id, 263: kind, 264: depth, 265: int(incremental) if kind == 1 else None}
    fields |= {266: "N" if by_order else None, 267: [{269: each} for each in types]}
    return "V", fields | {146: [{55: each} for each in symbols]}


def entries_of(pairs, first):
    entries = []
    for tag, value in pairs:
        if tag == first:
            entries.append({})
        if entries and tag != 10:
            entries[-1][tag] = value
    return entries


class ClientBook:
    """One symbol of one request. It fails on a change that does not fit what it holds."""

    def __init__(self, symbol):
        self.symbol, self.entries, self.trades, self.broken = symbol, {}, [], []
        self.imbalance, self.snapshots = None, 0

    def apply(self, pairs):
        message = dict(pairs)
        if message[35] == "W" and message[55] == self.symbol:
            self.entries, self.imbalance = {}, None
            self.snapshots += 1
            for entry in entries_of(pairs, 269):
                self._change(entry | {279: "0"})
        elif message[35] == "X":
            for entry in entries_of(pairs, 279):
                if entry[55] == self.symbol:
                    self._change(entry)

    def side(self, type):
        """Price, shares, and the ref or the number of orders. Best first, then as they came."""
        found = [row for key, row in self.entries.items() if key[0] == type]
        return sorted(found, key=lambda row: row[0], reverse=type == BID)

    def sides(self):
        return [self.side(BID), self.side(OFFER)]

    def _change(self, entry):
        action, type = entry[279], entry[269]
        if type == TRADE:
            trades = self.trades if action == "0" else self.broken
            trades.append((Decimal(entry[270]), int(entry[271])))
        elif type == IMBALANCE:
            assert (self.imbalance is None) == (action == "0")
            self.imbalance = None if action == "2" else entry
        else:
            key = (type, entry.get(37) or entry[270])
            assert (key in self.entries) == (action != "0"), entry
            if action == "2":
                del self.entries[key]
            else:
                which = int(entry.get(37) or entry[346])
                self.entries[key] = (Decimal(entry[270]), int(entry[271]), which)


def expected_side(orders, depth=0, by_order=False):
    """`orders` are (price, shares, ref), best first. The result is as `ClientBook.side` gives."""
    prices = list(dict.fromkeys(price for price, _, _ in orders))[: depth or None]
    levels = {price: [] for price in prices}
    for order in orders:
        levels.get(order[0], []).append(order)
    if by_order:
        return [order for level in levels.values() for order in level]
    return [(price, sum(each[1] for each in at), len(at)) for price, at in levels.items()]


def random_step(operator, rng, number, steps):
    """One request about WXYZ, near $100. A run has a halt, the close, and a new day's open."""
    stages = {
        1: lambda: operator.advance(240),
        3: lambda: operator.halt("WXYZ"),
        4: lambda: operator.resume("WXYZ"),
        5: lambda: operator.advance(900),
        6: lambda: operator.advance_to("15:56:00"),
        7: lambda: operator.advance((17 * 60 + 20) * 60),
        8: lambda: operator.advance_to("09:29:00"),
        9: lambda: operator.advance(120),
    }
    stage, offset = divmod(number, steps // 10)
    roll, recent = rng.random(), f"o{number - rng.randrange(25)}"
    side, size = rng.choice(["buy", "sell"]), rng.choice([30, 100, 100, 250, 1000])
    price = 100 + Decimal(round(rng.gauss(-2 if side == "buy" else 2, 4))) / 100
    if not offset and stage in stages:
        stages[stage]()
    elif roll < 0.12:
        operator.cancel(recent)
    elif roll < 0.27:
        operator.replace(recent, size=size, price=rng.choice([None, price]))
    elif roll < 0.31:
        operator.break_trade(rng.randrange(1, 2 + number // 3))
    elif roll < 0.35:
        operator.advance(2)
    else:
        special = [{"hidden": True}, {"show": 100}, {"tif": "ioc"}, {"flash": True}]
        special += [{"tif": "open"}, {"tif": "close"}, {"peg": "primary"}, {"post_only": True}]
        terms = rng.choice([{}, {"tif": "gtc"}, {"tif": "gtc", "show": 100}] * 3 + special)
        operator.submit(Order(side, size, "WXYZ", price, id=f"o{number}", **terms))
