"""Positions worked out from the journal and from each client's reports, to check the exchange's.

A holding is its shares and what was received for them, less what was paid, in $0.0001.
"""

from collections import Counter, defaultdict
from decimal import Decimal

from tests.simulator.market import CASH, MAX_POSITIONS


def price_of(text):
    return Decimal(text or 0) * 10_000


def holdings(fills):
    """By symbol. Each fill is a symbol, shares that are negative for a sale, and a price."""
    held = defaultdict(lambda: (0, 0))
    for symbol, shares, price in fills:
        held[symbol] = (held[symbol][0] + shares, held[symbol][1] - shares * price)
    return {symbol: holding for symbol, holding in held.items() if any(holding)}


def answered(positions):
    held = {p.symbol: (p.size, price_of(p.realized) - price_of(p.basis)) for p in positions}
    return {symbol: holding for symbol, holding in held.items() if any(holding)}


def native_fills(reports):
    for report in reports:
        for body, sign in ((report.trade, 1), (report.broken, -1)):
            for id, side in ((body.buy, 1), (body.sell, -1)):
                if id:
                    yield report.symbol, sign * side * body.size, price_of(body.price)


def fix_fills(reports):
    for report in reports:
        if int(report.get(32, 0)) and report[20] != "3":
            sign = (1 if report[54] == "1" else -1) * (-1 if report[20] == "1" else 1)
            yield report[55], sign * int(report[32]), price_of(report[31])


def ouch_fills(sessions, decode, key):
    """`key` is the field that names an order."""
    orders, fills = {}, {}
    for session in sorted(sessions):
        for _, packet in sorted(sessions[session].items()):
            m = decode(packet[3:])
            if m["type"] in "AU":
                orders[m[key]] = m["stock"], 1 if m["side"] == "B" else -1
            elif m["type"] == "E":
                symbol, side = orders[m[key]]
                fills[m[key], m["match"]] = symbol, side * m["shares"], m["price"]
                yield fills[m[key], m["match"]]
            elif m["type"] == "B":
                symbol, shares, price = fills[m[key], m["match"]]
                yield symbol, -shares, price


def journal_fills(model):
    """Each one's session account, or "" for another market, whether it is a break, and itself."""
    for _, kind, event in model.events:
        if sign := {"Traded": 1, "TradeBroken": -1}.get(kind):
            for account, side in ((event.buy_account, 1), (event.sell_account, -1)):
                yield account, sign < 0, (event.symbol, sign * side * event.size, event.price)


def check_answer(user, positions, reports, heard_before):
    """It is no older than the reports that had come when it was asked, and ahead of none."""
    told = answered(positions)
    counts = range(heard_before, len(reports) + 1)
    states = [holdings(native_fills(reports[:count])) for count in counts]
    for symbol in {*told, *states[0]}:
        possible = [each.get(symbol) for each in states]
        assert told.get(symbol) in possible, (
            f"{user} was told {told}, and its reports give {states}"
        )


def check_positions(model, answer, heard):
    """`heard` has the fills in each session account's reports. Returns how many had them all."""
    due = defaultdict(list)
    for account, _, fill in journal_fills(model):
        due[account].append(fill)
    # A client that was away for a night may have missed some. `checker` says which it may miss.
    whole = {account: own for account, own in heard.items() if len(own) == len(due[account])}
    for user in {each.partition("/")[0] for each in heard} | {p.account for p in answer.positions}:
        accounts = [account for account in heard if account.partition("/")[0] == user]
        own = holdings(fill for each in accounts for fill in whole.get(each, due[each]))
        told = answered(each for each in answer.positions if each.account == user)
        assert told == own, f"the exchange has {user} at {told}, and its reports at {own}"
    sums = Counter({symbol: shares for symbol, (shares, _) in holdings(due[""]).items()})
    for position in answer.positions:
        sums[position.symbol] += position.size
    assert not any(sums.values()), f"with the other markets', positions sum to {sums}"
    return len(whole)


def check_limits(model, answer):
    """Breaking a trade can put an account over its limits, so from then on it is left out."""
    sizes, cash, excused = Counter(), Counter(), set()
    fills = list(journal_fills(model))
    for both in zip(fills[::2], fills[1::2], strict=True):
        for account, is_break, (symbol, shares, price) in both:
            user = account.partition("/")[0]
            sizes[user, symbol] += shares
            cash[user] -= shares * price
            excused |= {user} if is_break else set()
        for user in MAX_POSITIONS.keys() - excused:
            size = sizes[user, symbol]
            assert abs(size) <= MAX_POSITIONS[user], f"{user} came to hold {size} {symbol}"
        # The journals do not say in which order two shards' trades came.
        for user in CASH.keys() - excused if len(model.by_shard) == 1 else ():
            assert price_of(CASH[user]) + cash[user] >= 0, f"{user} spent more than its cash"
    for user in CASH.keys() - excused:
        own = [each for each in answer.positions if each.account == user]
        spent = sum(abs(Decimal(p.basis)) - Decimal(p.realized) + Decimal(p.fees) for p in own)
        assert spent <= CASH[user], f"{user} has spent {spent}, which is more than its cash"


def check_open_orders(model, answer):
    told = {
        ("/".join(filter(None, (each.account, each.protocol))), each.id): each.open
        for each in answer.orders
    }
    due = {key: shares for key, (_, _, shares) in model.open.items()}
    assert told == due, f"the exchange has {told} open, and the journal {due}"
