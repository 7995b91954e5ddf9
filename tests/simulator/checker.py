"""Compares what clients were told with the journal. It shares no code with the services."""

import struct
from collections import Counter, defaultdict
from datetime import date
from decimal import Decimal
from itertools import pairwise

from tests.support import ouch, ouch5

_ORDER, _UNAVAILABLE, _REPLACED, _CROSS_MARKET = 1, 14, 13, 2
_SILENT = (6, 7)  # OUCH does not answer an unknown order or a repeat.
_REPORTED = {
    "OrderAccepted": ("id", "ref", "side", "size", "price"),
    "OrderCancelled": ("id", "size", "open", "reason"),
    "OrderReplaced": ("id", "ref", "size", "open", "price"),
    "OrderRepriced": ("id", "ref", "price"),
    "RequestRejected": ("id", "action", "reason"),
    "OrderFlashed": ("id", "size", "price"),
    "OrderRouted": ("id", "venue", "size", "price"),
    "StopTriggered": ("id", "ref", "stop"),
}
_EVENT_NAMES = {"rejected": "RequestRejected", "triggered": "StopTriggered"}
_SHORT_SALE_TEST = "ShortSaleTestChanged"
_REGULAR, _CLOSED = 3, 1
_DAY = 86_400 * 10**9
_BREAKER_PERCENTS = (7, 13, 20)
_LEVEL_3_HALT = (3, 5)
# ITCH's trading state, by our state and reason.
_ITCH_STATES = {(1, 0): "T", (2, 3): "Q", (2, 5): "HQ", (3, 3): "H", _LEVEL_3_HALT: "H"}


def check_native(model, account, received, copies, last_lost):
    """Reports from before yesterday are not kept, so only those may be missed."""
    events = [each for each in model.events if not _is_cancel_all(each[2])]
    due = [(day, fact) for day, *event in events if (fact := _due(account, *event))]
    reports = [received[number] for number in sorted(received)]
    heard = [_heard(each) for each in reports if not _is_cancel_all(_body(each))]
    _compare(account, heard, due, since=max(model.days) - 1)
    last = max([last_lost, *received])  # A client that was away for days may have missed the last.
    # Several shards' answers to a cancel_all make one report, so those are counted as they came.
    least = len(due) + len(reports) - len(heard)
    sent = sum(count for id, count in copies.items() if id.startswith("all"))
    most = least if len(reports) == last else len(due) + sent
    assert least <= last <= most, f"{account}'s numbers do not end at {least}"
    answers = defaultdict(list)
    for _, kind, _, id, *rest in heard:
        if kind == "accepted" or (kind == "rejected" and rest[0] == _ORDER):
            rejected = kind == "rejected" and rest[1] == _UNAVAILABLE
            assert not (rejected and "accepted" in answers[id]), f"{id} was accepted, then rejected"
            answers[id].append(kind)
    for id, kinds in answers.items():
        assert len(kinds) <= copies[id], f"{id} was sent {copies[id]} times, and {kinds}"


def check_cancel_alls(model, account, reports, copies):
    """One that was answered has run once on each shard that it is for, and gives their sum."""
    runs = defaultdict(list)
    for shard, events in enumerate(model.by_shard):
        for day, kind, event in events:
            if kind == "MassCancelled" and event.account == account:
                runs[event.id].append((day, shard, event.count))
    for id, count in Counter(_body(r).id for r in reports if _is_cancel_all(_body(r))).items():
        assert count <= copies[id], f"{id} was sent {copies[id]} times, and answered {count}"
    for report in (each for each in reports if each.HasField("cancelled_all")):
        id, count = report.cancelled_all.id, report.cancelled_all.count
        days, shards, counts = zip(*runs[id], strict=True)
        wanted = 1 if report.symbol else len(model.by_shard)
        assert len(set(shards)) == wanted, f"{id} was answered, and ran only on {shards}"
        if len(set(days)) == 1:  # On the next day its id is free again.
            assert (len(shards), sum(counts)) == (wanted, count), f"{id} said {count}: {runs[id]}"


def check_token(account, reports):
    """A client with a token sends again only what never arrived, so no order has two answers."""
    answers = [each.accepted.id for each in reports if each.HasField("accepted")]
    answers += [each.rejected.id for each in reports if each.rejected.action == _ORDER]
    assert len(answers) == len(set(answers)), f"{account} has a token, and sent an order twice"


def check_watch(model, received, account, ids_before):
    """From its first report on it lacks nothing, and it began in time for `account`'s new ids."""
    heard, due = defaultdict(list), defaultdict(list)
    for _, report in sorted(received.items()):
        if report.HasField("accepted"):
            heard[report.symbol].append((report.account, report.accepted.id))
        elif report.HasField("trade"):
            trade = report.trade
            heard[report.symbol].append((trade.buy_account, trade.sell_account, trade.match))
    for _, kind, event in model.events:
        if kind == "OrderAccepted":
            due[event.symbol].append((event.account, event.id))
        elif kind == "Traded":
            due[event.symbol].append((event.buy_account, event.sell_account, event.match))
    for symbol in {*heard, *due}:
        start = len(due[symbol]) - len(heard[symbol])
        assert heard[symbol] == due[symbol][max(start, 0) :], f"the watch has {symbol} wrong"
        earlier = {each[1] for each in due[symbol][:start] if each[0] == account and len(each) == 2}
        assert earlier <= ids_before, f"the watch missed {earlier - ids_before}"


def check_ouch(model, account, sessions):
    """Only today's session can be resumed."""
    due = [(day, fact) for day, *event in model.events for fact in _due_by_ouch(account, *event)]
    heard = []
    for session in sorted(sessions):
        midnight = (date.fromisoformat(session) - date(1970, 1, 1)).days * 86_400 * 10**9
        for packet in _in_order(account, sessions[session]):
            m = ouch.decode(packet[3:])
            if m["type"] in "AUECJBT":
                number = m["ref"] if m["type"] == "T" else m.get("match")
                facts = (midnight + m["time"], m.get("shares"), number)
                heard.append((m["token"], m["type"].replace("U", "A"), *facts))
    _compare(account, heard, due, since=max(model.days))


def check_ouch5(model, account, sessions):
    """Today's orders and fills come once each, and no request has two answers in a day."""
    due, heard = [], []
    for day, kind, event in model.events:
        if kind == "OrderAccepted" and event.account == account:
            due.append((day, (f"order {event.ref}", "A", event.size)))
        elif kind in ("Traded", "TradeBroken"):
            fact = (event.match, "E", event.size) if kind == "Traded" else (event.match, "B", None)
            due += [(day, fact)] * (event.buy_account, event.sell_account).count(account)
    for session in sorted(sessions):
        messages = [ouch5.decode(each[3:]) for each in _in_order(account, sessions[session])]
        answers = Counter(m["ref"] for m in messages if m["type"] in "AJX")
        assert set(answers.values()) <= {1}, f"{account} had requests answered twice: {answers}"
        for m in (each for each in messages if each["type"] in "AEB"):
            heard.append((m.get("match") or f"order {m['order']}", m["type"], m.get("shares")))
    _compare(account, heard, due, since=max(model.days))


def check_fix(model, account, reports, orders):
    """Each request is taken once and answered once, and each event is reported once, on any day.

    `orders` starts, for each ClOrdID that was sent, with the first ClOrdID of its order.
    """
    # A status report changes nothing. It answers a request that was sent again.
    reports = [report for report in reports if report.get(20) != "3"]
    for id, count in Counter(report[17] for report in reports if 17 in report).items():
        assert count == 1, f"ExecID {id} was sent {count} times"
    answers = Counter(each[11] for each in reports if 41 in each or each[150] in "08")
    exec_ids = {report[17]: report for report in reports if 17 in report}
    for bust in (report for report in reports if report.get(20) == "1"):
        fill = exec_ids.get(bust.get(19), {})
        assert (fill.get(32), fill.get(31)) == (bust[32], bust[31]), f"{bust} names no such fill"
    for id in orders:
        assert answers[id] == 1, f"FIX request {id} was answered {answers[id]} times"
    due = [(day, fact) for day, *event in model.events for fact in _due_by_fix(account, *event)]
    heard = []
    for report in reports:
        order, kind = orders[report[11]][0], report.get(150, "8")
        if kind == "8":
            heard.append(("", "rejected"))
        else:
            fill = (int(report[32]), int(Decimal(report[31]) * 10_000))
            if report[20] == "1":
                heard.append((order, "broken", int(report[151]), *fill))
            elif report.get(58, "").startswith("triggered"):
                heard.append((order, "triggered"))
            else:
                what = "fill" if kind in "12" else "change"
                heard.append((order, what, int(report[151]), *fill))
    _compare(account, heard, due, since=0)


def check_itch(model, sessions):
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
    for symbol in sorted({*book, *model.displayed}):
        ours, theirs = list(model.displayed[symbol].items()), list(book[symbol].items())
        assert ours == theirs, f"ITCH shows {symbol} as {theirs}, and the journal as {ours}"
    today = [e for day, kind, e in model.events if kind == "Traded" and day == max(model.days)]
    for trade in today:
        printed = matches.pop(trade.match, 0)
        assert trade.cross or printed == (trade.venue == "HOME"), f"ITCH misprints {trade}"
    assert not matches, f"ITCH printed {matches}, which the journal does not have"


def check_itch_status(model, sessions):
    """Today's trading actions, collars, short sale triggers and breaks come once and in order."""
    packets = _in_order("ITCH", sessions[max(sessions)])
    messages = [(chr(each[3]), each[4:6], each[14:]) for each in packets]
    symbols = {locate: body[:8].decode().strip() for kind, locate, body in messages if kind == "R"}
    start = messages.index(("S", b"\0\0", b"S"))  # The day's snapshot ends here.
    matches = {event.match for _, kind, event in model.events if kind == "Traded"}
    heard, due = defaultdict(list), defaultdict(list)
    for (before, *_), (kind, locate, body) in pairwise(messages[start:]):
        if kind == "H" and before != "R":
            heard[symbols[locate]].append(chr(body[8]))
        elif kind == "J":
            heard[symbols[locate]].append(struct.unpack_from(">4I", body, 8))
        elif kind == "Y" and body[8:] == b"1":
            heard[symbols[locate]].append("short sale test")
        elif kind == "B" and int.from_bytes(body) in matches:  # A cross has numbers of its own too.
            heard[symbols[locate]].append(int.from_bytes(body))
    today = []
    for events in model.by_shard:
        earlier, since = _split_at_the_open(events)
        today += since
        for symbol, last in {e.symbol: e for kind, e in earlier if kind == "StateChanged"}.items():
            if (last.state, last.reason) == _LEVEL_3_HALT:  # It takes orders again from now.
                due[symbol].append("Q")
    for kind, event in today:
        if fact := _due_by_itch(kind, event):
            due[event.symbol] += fact
    assert heard == due, f"ITCH's status messages are {dict(heard)}, and should be {dict(due)}"

    tested = {symbols[locate]: body[8:] != b"0" for kind, locate, body in messages if kind == "Y"}
    for symbol, active in {
        event.symbol: event.active for _, kind, event in model.events if kind == _SHORT_SALE_TEST
    }.items():
        assert tested[symbol] == active, f"ITCH has {symbol}'s short sale test wrong"
    levels = {event.level_1 for kind, event in today if kind == "BreakerLevelsSet"}
    told = [int.from_bytes(body[:8]) // 10_000 for kind, _, body in messages if kind == "V"]
    assert set(told) == levels, f"ITCH gave the breakers' levels as {told}, and not {levels}"
    assert len(levels) > 1 or len(told) == len(levels), "ITCH repeated the breakers' levels"
    trips = {event.level for kind, event in today if kind == "BreakerTripped"}
    told = [int(body) for kind, _, body in messages if kind == "W"]
    assert told == sorted(trips & {*told, max(trips, default=0)}), f"ITCH told of trips {told}"


def check_stops(model):
    for situations in model.situations:
        assert not situations.reached, f"stops {situations.reached} were reached, and never entered"


def check_breakers(model, clocks, pause, cutoff):
    """A fall trips each shard's breaker once, unless a move of the clock overtakes it.

    `cutoff` is the time of day from which only level 3 trips.
    """
    falls, trips = set(), []
    every_trip = [event for _, kind, event in model.events if kind == "BreakerTripped"]
    for events, clock in zip(model.by_shard, clocks, strict=True):
        regular, tripped, owed = False, 0, None
        for _, kind, event in events:
            if kind == "SessionChanged":
                regular, tripped, owed = event.session == _REGULAR, 0, None
            elif kind == "IndexChanged" and regular:
                limits = [event.prior_close * (100 - each) for each in _BREAKER_PERCENTS]
                level = sum(event.level * 100 <= limit for limit in limits)
                if level == 3 or event.time % _DAY < cutoff:
                    falls.add((event.time // _DAY, level))
                    owed = (level, event.time) if level > tripped else owed
            elif kind == "BreakerTripped":
                assert event.level > tripped, f"breaker {event.level} tripped after {tripped}"
                tripped = event.level
                trips.append((event.time // _DAY, tripped))
                owed = owed if owed and owed[0] > tripped else None
        if owed is not None:
            level, time = owed
            # Another shard's trip uses the level up, even if it was over before this one heard.
            same = [
                t.time for t in every_trip if t.level >= level and t.time // _DAY == time // _DAY
            ]
            assert level < 3 and clock >= min([time, *same]) + pause, (
                f"breaker {level} never tripped"
            )
    assert set(trips) <= falls, f"breakers {set(trips) - falls} tripped with no cause"


def check_exposure(model, firm, exposure):
    """A pegged buy counts at its cap."""
    own = {key: order for key, order in model.open.items() if order[0] == firm}
    due = sum(max(price, model.caps.get(key, 0)) * size for key, (_, price, size) in own.items())
    assert exposure == due, f"risk has {firm}'s exposure at {exposure}, and the journal at {due}"


def check_pauses(model, jolt_price, clocks):
    """A jolt pauses its symbol once, unless a halt or a move of the clock overtakes it."""
    jolts, owed, stopped = Counter(), {}, set()
    for _, kind, event in model.events:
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


def _compare(account, heard, due, since):
    """A fact starts with a symbol or an id. Order is fixed only within that: shards interleave."""
    days = {fact: day for day, fact in due}
    invented = Counter(heard) - Counter(fact for _, fact in due)
    assert not invented, f"{account} was told what the journal does not have: {list(invented)}"
    missed = Counter(fact for day, fact in due if day >= since) - Counter(heard)
    assert not missed, f"{account} was never told {list(missed)}"
    streams = defaultdict(lambda: ([], []))
    for side, facts in enumerate([heard, [fact for _, fact in due]]):
        for fact in facts:
            if days[fact] >= since and fact[1] not in ("rejected", "J"):
                streams[fact[0]][side].append(fact)
    for stream, (theirs, ours) in streams.items():
        assert theirs == ours, f"{account} was told of {stream} out of order"


def _split_at_the_open(events):
    """One shard's kinds and events before its last day's system hours, and from then on."""
    start, closed = 0, True
    for index, (_, kind, event) in enumerate(events):
        if kind == "SessionChanged":
            start, closed = index if closed else start, event.session == _CLOSED
    pairs = [(kind, event) for _, kind, event in events]
    return pairs[:start], pairs[start:]


def _due_by_itch(kind, event):
    if kind == "StateChanged":
        return list(_ITCH_STATES.get((event.state, event.reason), "P"))
    if kind == "AuctionCollarSet":
        return [(event.reference, event.upper, event.lower, event.extension)]
    if kind == _SHORT_SALE_TEST and event.active and not event.carried_over:
        return ["short sale test"]
    return [event.match] if kind == "TradeBroken" else []


def _in_order(account, received):
    assert sorted(received) == list(range(1, len(received) + 1)), (
        f"{account} has a gap in its numbers"
    )
    return [received[number] for number in sorted(received)]


def _due(account, kind, event):
    if kind == "Traded" and account in (event.buy_account, event.sell_account):
        buy = (event.buy_id, event.buy_open) if event.buy_account == account else (None, None)
        sell = (event.sell_id, event.sell_open) if event.sell_account == account else (None, None)
        return event.symbol, "trade", event.time, event.match, event.size, event.price, *buy, *sell
    if kind == "TradeBroken" and account in (event.buy_account, event.sell_account):
        buy = event.buy_id if event.buy_account == account else ""
        sell = event.sell_id if event.sell_account == account else ""
        return event.symbol, "broken", event.time, event.match, event.size, event.price, buy, sell
    if kind in _REPORTED and event.account == account:
        facts = [getattr(event, name) for name in _REPORTED[kind]]
        return event.symbol, _report_kind(kind), event.time, *facts
    return None


def _body(report):
    return getattr(report, report.WhichOneof("kind"))


def _is_cancel_all(message):
    return getattr(message, "id", "").startswith("all")


def _heard(report):
    kind = report.WhichOneof("kind")
    body = getattr(report, kind)

    def value(name):
        if name in ("price", "stop"):
            return int(Decimal(getattr(body, name) or 0) * 10_000)
        if kind == "trade" and name in ("buy", "buy_open", "sell", "sell_open"):
            return getattr(body, name) if body.HasField(f"{name.partition('_')[0]}_open") else None
        return getattr(body, name)

    trade = ("match", "size", "price", "buy", "buy_open", "sell", "sell_open")
    names = {"trade": trade, "broken": ("match", "size", "price", "buy", "sell")}.get(kind)
    return report.symbol, kind, report.time_ns, *map(value, names or _REPORTED[_event_name(kind)])


def _report_kind(event_name):
    return event_name.removeprefix("Order").removeprefix("Request").removeprefix("Stop").lower()


def _event_name(report_kind):
    return _EVENT_NAMES.get(report_kind, "Order" + report_kind.title())


def _due_by_fix(account, kind, event):
    """The order, what happened, the shares left open, and a fill's size and price."""
    if kind in ("Traded", "TradeBroken"):
        what = "fill" if kind == "Traded" else "broken"
        buy = (event.buy_account, event.buy_id, event.buy_open)
        sell = (event.sell_account, event.sell_id, event.sell_open)
        own = [side[1:] for side in (buy, sell) if side[0] == account]
        return [(id, what, open, event.size, event.price) for id, open in own]
    if getattr(event, "account", "") != account:
        return []
    if kind in ("OrderAccepted", "OrderCancelled", "OrderReplaced", "OrderRepriced"):
        return [(event.id, "change", event.size if kind == "OrderAccepted" else event.open, 0, 0)]
    if kind == "StopTriggered":
        return [(event.id, "triggered")]
    return [("", "rejected")] if kind == "RequestRejected" else []


def _due_by_ouch(account, kind, event):
    def fact(id, type, shares=None, number=None):
        return id, type, event.time, shares, number

    if kind in ("Traded", "TradeBroken"):
        sides = [(event.buy_account, event.buy_id), (event.sell_account, event.sell_id)]
        told = ("E", event.size) if kind == "Traded" else ("B", None)
        return [fact(id, *told, event.match) for owner, id in sides if owner == account]
    if getattr(event, "account", "") != account:
        return []
    if kind == "OrderAccepted":
        return [fact(event.id, "A", event.size)]
    if kind == "OrderRepriced":
        return [fact(event.id, "T", None, event.ref)]
    if kind == "OrderCancelled" and event.reason != _REPLACED:
        return [fact(event.id, "C", event.size)]
    if kind == "RequestRejected" and event.action == _ORDER and event.reason not in _SILENT:
        return [fact(event.id, "J")]
    return []
