"""Compares what clients were told with the journal. It shares no code with the services."""

import struct
from collections import Counter, defaultdict
from datetime import date
from decimal import Decimal

from tests.support import ouch

_ORDER, _UNAVAILABLE, _REPLACED, _CROSS_MARKET = 1, 14, 13, 2
_SILENT = (6, 7)  # OUCH does not answer an unknown order or a repeat.
_REPORTED = {
    "Accepted": ("id", "ref", "side", "size", "price"),
    "Cancelled": ("id", "size", "open", "reason"),
    "Replaced": ("id", "ref", "size", "open", "price"),
    "Repriced": ("id", "ref", "price"),
    "Rejected": ("id", "action", "reason"),
    "Flashed": ("id", "size", "price"),
    "Routed": ("id", "venue", "size", "price"),
}


def check_native(books, account, told, copies):
    """Reports from before yesterday are not kept, so only those may be missed."""
    due = [(day, fact) for day, *event in books.events if (fact := _due(account, *event))]
    heard = [_heard(told[number]) for number in sorted(told)]
    _compare(account, heard, due, since=max(books.days) - 1)
    assert max(told, default=0) == len(due), f"{account}'s numbers do not end at {len(due)}"
    answers = defaultdict(list)
    for _, kind, _, id, *rest in heard:
        if kind == "accepted" or (kind == "rejected" and rest[0] == _ORDER):
            refused = kind == "rejected" and rest[1] == _UNAVAILABLE
            assert not (refused and "accepted" in answers[id]), f"{id} was accepted, then refused"
            answers[id].append(kind)
    for id, kinds in answers.items():
        assert len(kinds) <= copies[id], f"{id} was sent {copies[id]} times, and {kinds}"


def check_ouch(books, line, sessions):
    """Only today's session can be resumed."""
    due = [(day, fact) for day, *event in books.events for fact in _due_by_ouch(line, *event)]
    heard = []
    for session in sorted(sessions):
        midnight = (date.fromisoformat(session) - date(1970, 1, 1)).days * 86_400 * 10**9
        for packet in _in_order(line, sessions[session]):
            m = ouch.decode(packet[3:])
            if m["type"] in "AUECJ":
                facts = (midnight + m["time"], m.get("shares"), m.get("match"))
                heard.append((m["token"], m["type"].replace("U", "A"), *facts))
    _compare(line, heard, due, since=max(books.days))


def check_itch(books, sessions):
    """Today's flash edition gives the displayed book, in queue order, and each trade once."""
    symbols, book, matches = {}, defaultdict(dict), Counter()
    for packet in _in_order("ITCH", sessions[max(sessions)]):
        kind, locate, body = chr(packet[3]), packet[4:6], packet[14:]
        if kind == "R":
            symbols[locate] = body[:8].decode().strip()
        elif kind in "AFf":
            ref, side, size, _, price = struct.unpack_from(">QcI8sI", body)
            book[symbols[locate]][ref] = [1 if side == b"B" else 2, price, size]
        elif kind in "ECXD":
            orders, ref = book[symbols[locate]], int.from_bytes(body[:8])
            orders[ref][2] -= int.from_bytes(body[8:12]) or orders[ref][2]
            if not orders[ref][2]:
                del orders[ref]
        if kind == "E" or kind == "P":
            matches[int.from_bytes(body[-8:])] += 1
    for symbol in sorted({*book, *books.shown}):
        ours, theirs = list(books.shown[symbol].items()), list(book[symbol].items())
        assert ours == theirs, f"ITCH shows {symbol} as {theirs}, and the journal as {ours}"
    today = [e for day, kind, e in books.events if kind == "Traded" and day == max(books.days)]
    for trade in today:
        printed = matches.pop(trade.match, 0)
        assert trade.cross or printed == (trade.venue == "HOME"), f"ITCH misprints {trade}"
    assert not matches, f"ITCH printed {matches}, which the journal does not have"


def check_exposure(books, firm, exposure):
    due = sum(price * size for owner, price, size in books.open.values() if owner == firm)
    assert exposure == due, f"risk has {firm}'s exposure at {exposure}, and the journal at {due}"


def check_pauses(books, jolt_price, clocks):
    """A jolt pauses its symbol once, unless a halt or a move of the clock overtakes it."""
    jolts, owed, stopped = Counter(), {}, set()
    for _, kind, event in books.events:
        if kind == "AwayPrinted" and event.price == jolt_price:
            jolts[event.symbol] += 1
            if event.symbol not in stopped:
                owed.setdefault(event.symbol, event.time)
        elif kind == "StateChanged":
            owed.pop(event.symbol, None)
            (stopped.add if event.reason else stopped.discard)(event.symbol)
            if event.reason == _CROSS_MARKET:
                assert jolts[event.symbol], f"{event.symbol} was paused with no cause"
    for symbol, time in owed.items():
        assert clocks[symbol] - time > 60 * 10**9, f"{symbol} was never paused"


def _compare(line, heard, due, since):
    """A fact starts with the strand within which the order is fixed, since shards interleave."""
    days = {fact: day for day, fact in due}
    invented = Counter(heard) - Counter(fact for _, fact in due)
    assert not invented, f"{line} was told what the journal does not have: {list(invented)}"
    missed = Counter(fact for day, fact in due if day >= since) - Counter(heard)
    assert not missed, f"{line} was never told {list(missed)}"
    strands = defaultdict(lambda: ([], []))
    for side, facts in enumerate([heard, [fact for _, fact in due]]):
        for fact in facts:
            if days[fact] >= since and fact[1] not in ("rejected", "J"):
                strands[fact[0]][side].append(fact)
    for strand, (theirs, ours) in strands.items():
        assert theirs == ours, f"{line} was told of {strand} out of order"


def _in_order(line, told):
    assert sorted(told) == list(range(1, len(told) + 1)), f"{line} has a gap in its numbers"
    return [told[number] for number in sorted(told)]


def _due(account, kind, event):
    if kind == "Traded" and account in (event.buy_account, event.sell_account):
        buy = (event.buy_id, event.buy_open) if event.buy_account == account else (None, None)
        sell = (event.sell_id, event.sell_open) if event.sell_account == account else (None, None)
        return event.symbol, "trade", event.time, event.match, event.size, event.price, *buy, *sell
    if kind in _REPORTED and event.account == account:
        facts = [getattr(event, name) for name in _REPORTED[kind]]
        return event.symbol, kind.lower(), event.time, *facts
    return None


def _heard(report):
    (kind,) = report.keys() - {"seq", "time_ns", "symbol"}
    body = report[kind] | {"price": int(Decimal(report[kind].get("price") or 0) * 10_000)}
    trade = ("match", "size", "price", "buy", "buy_open", "sell", "sell_open")
    facts = map(body.get, _REPORTED.get(kind.title(), trade))
    return report["symbol"], kind, report["time_ns"], *facts


def _due_by_ouch(line, kind, event):
    def fact(id, type, shares=None, match=None):
        return id, type, event.time, shares, match

    if kind == "Traded":
        sides = [(event.buy_account, event.buy_id), (event.sell_account, event.sell_id)]
        return [fact(id, "E", event.size, event.match) for owner, id in sides if owner == line]
    if getattr(event, "account", "") != line:
        return []
    if kind == "Accepted":
        return [fact(event.id, "A", event.size)]
    if kind == "Cancelled" and event.reason != _REPLACED:
        return [fact(event.id, "C", event.size)]
    if kind == "Rejected" and event.action == _ORDER and event.reason not in _SILENT:
        return [fact(event.id, "J")]
    return []
