"""An engine's whole state as bytes, and back. Equal states give equal bytes.

There are three parts: the orders' table, their ids, and everything else as JSON.
"""

import json
from typing import Any

from openbell.domain import commands, events
from openbell.domain.message import Message
from openbell.domain.rules import load_settings
from openbell.domain.terms import CancelReason, SelfTrade, Session, State, StateReason
from openbell.matching.book.order import Order
from openbell.matching.book.order_book import OrderBook
from openbell.matching.engine import MatchingEngine
from openbell.matching.orders.members import Members
from openbell.matching.persistence import snapshot_orders
from openbell.matching.rules.routing import PendingRoute
from openbell.matching.schedule.timers import Alarm, Timer
from openbell.matching.schedule.trading_day import Calendar

Plain = dict[str, Any]

# For each part of the engine, its stored keys and the attributes that they hold. A stored key never
# changes, so an attribute can be renamed freely.
_NUMBERS = {
    "engine": {"speed": "speed", "configured_speed": "configured_speed"},
    "floor": {
        "now": "now",
        "regular_hours": "regular_hours",
        "last_ref": "last_ref",
        "last_match": "last_match",
    },
    "day": {
        "midnight": "midnight",
        "system_open": "system_open",
        "open": "open",
        "close": "close",
        "system_close": "system_close",
        "open_cutoff": "open_cutoff",
        "close_cutoff": "close_cutoff",
        "regular_crosses": "regular_crosses",
        "after_hours_cross": "after_hours_cross",
    },
    "timers": {"count": "count"},
    "router": {"last_route": "last_route", "last_version": "last_version"},
    "bells": {
        "plans": "plans",
        "dawns": "day_starts",
        "session_until": "session_until",
        "indicated": "indicated",
    },
    "barriers": {"until": "until", "stirred": "stirred", "round": "round"},
    "market": {
        "state_changes": "state_changes",
        "reopens_at": "reopens_at",
        "indicates_until": "indicates_until",
        "cross_delayed_until": "cross_delayed_until",
        "prior_close": "prior_close",
        "last_execution": "last_execution",
        "last_sale": "last_sale",
        "last_regular_sale": "last_regular_sale",
        "official_close": "official_close",
        "close_supplied": "close_supplied",
        "prior_close_supplied": "prior_close_supplied",
    },
}
# The kinds of message that a snapshot can hold, by their stored keys.
_MESSAGES: dict[str, Any] = {
    "AwayQuote": commands.AwayQuote,
    "AwayQuoted": events.AwayQuoted,
    "Barrier": commands.Barrier,
    "BeginMove": commands.BeginMove,
    "Cancel": commands.Cancel,
    "ListSymbol": commands.ListSymbol,
    "Pause": commands.Pause,
    "RouteAnswer": commands.RouteAnswer,
    "SetCalendar": commands.SetCalendar,
    "SetShard": commands.SetShard,
}
_MESSAGE_KEYS = {kind: key for key, kind in _MESSAGES.items()}
# Their fields are stored under their names, except for these.
_FIELDS = {"memo": "gateway_context"}
_FIELD_KEYS = {name: key for key, name in _FIELDS.items()}


def save(engine: MatchingEngine, more: Plain) -> list[bytes]:
    """`more` is the caller's own, and comes back from `load`."""
    state, members, barriers = engine.state, engine.manager.members, engine.barriers
    # An account or firm that has only been looked up is no part of the state.
    accounts = [
        each for _, each in sorted(members.accounts.items()) if not each.used_ids.is_empty()
    ]
    with_orders = members.firms_with_orders()
    firms = [
        each for each in members.firms() if each.killed or each.self_trade or each in with_orders
    ]
    firms.sort(key=lambda firm: firm.name)
    table, ids = snapshot_orders.save(state, accounts, firms)
    stored = {
        **{name: _numbers(name, part) for name, part in _parts(engine).items()},
        "more": more,
        "order_columns": snapshot_orders.WIDTH,
        "rules": state.rules_text,
        "session": state.session,
        "calendar": _plain(state.calendar.setting),
        "shard": _plain(state.shard),
        "markets": [_book(book) for book in state.books.by_locate],
        "firms": [[firm.name, firm.self_trade, firm.killed] for firm in firms],
        "spent_ids": {each.account: each.used_ids.in_order() for each in accounts},
        "alarms": [_timer(count, timer) for _, _, count, timer in sorted(state.timers.heap)],
        "trips": [_pending_route(pending) for pending in engine.router.pending_routes.values()],
        "quoted": list(engine.router.quoted),
        "delayed": [book.locate for book in engine.network.delayed],
        "waiting": [_plain(barrier) for barrier in barriers.waiting],
        "moves": [_plain(move) for move in engine.moves],
        "held": [_plain(command) for command in barriers.held],
        "yet_to_pass": sorted(barriers.yet_to_pass),
    }
    return [table, json.dumps(ids).encode(), json.dumps(stored).encode()]


def load(parts: list[bytes]) -> tuple[MatchingEngine, Plain]:
    engine, stored = MatchingEngine(), json.loads(parts[2])
    state, members, barriers = engine.state, engine.manager.members, engine.barriers
    for name, part in _parts(engine).items():
        _set_numbers(name, part, stored[name])
    state.rules_text = stored["rules"]
    state.rules, state.session = load_settings(stored["rules"]), Session(stored["session"])
    state.calendar, state.shard = Calendar(_message(stored["calendar"])), _message(stored["shard"])
    for plain in stored["markets"]:
        _restore_book(state.books.add(_message(plain["listing"])), plain)
    firms = [members.firm(name) for name, _, _ in stored["firms"]]
    for firm, (_, mode, killed) in zip(firms, stored["firms"], strict=True):
        firm.self_trade, firm.killed = SelfTrade(mode), killed
    accounts = [members.account_orders(account) for account in stored["spent_ids"]]
    for account_orders in accounts:
        account_orders.used_ids.restore(stored["spent_ids"][account_orders.account])
    members.recount_ids()
    width = stored.get("order_columns", snapshot_orders.FIRST_WIDTH)
    snapshot_orders.load(state, accounts, firms, parts[0], json.loads(parts[1]), width)
    books = state.books.by_locate
    for due, alarm, count, locate, key, tag in stored["alarms"]:
        order = _order(members, key) if key else None
        timer = Timer(due, Alarm[alarm], None if locate is None else books[locate], order, tag)
        state.timers.heap.append((due, int(timer.alarm), count, timer))  # Sorted is a heap.
        state.timers.next_due = min(state.timers.next_due, due)
    for key, quote, cancels, ending in stored["trips"]:
        pending = PendingRoute(_order(members, key), _message(quote))
        pending.cancels = [_message(cancel) for cancel in cancels]
        pending.ending = CancelReason(ending) if ending else None
        engine.router.pending_routes[pending.order.route] = pending
    engine.router.quoted = {symbol: state.books.by_symbol[symbol] for symbol in stored["quoted"]}
    engine.network.delayed = [books[locate] for locate in stored["delayed"]]
    barriers.waiting = [_message(barrier) for barrier in stored["waiting"]]
    engine.moves = [_message(move) for move in stored.get("moves", [])]
    barriers.held = [_message(command) for command in stored["held"]]
    barriers.yet_to_pass = set(stored["yet_to_pass"])
    return engine, stored["more"]


def _parts(engine: MatchingEngine) -> dict[str, object]:
    state = engine.state
    return {
        "engine": engine,
        "day": state.day,
        "timers": state.timers,
        "floor": state,
        "router": engine.router,
        "bells": engine.scheduler,
        "barriers": engine.barriers,
    }


def _numbers(kind: str, part: object) -> Plain:
    return {key: getattr(part, name) for key, name in _NUMBERS[kind].items()}


def _set_numbers(kind: str, part: object, numbers: Plain) -> None:
    for key, value in numbers.items():
        setattr(part, _NUMBERS[kind][key], value)


def _book(book: OrderBook) -> Plain:
    return {
        "listing": _plain(book.listing),
        "numbers": _numbers("market", book),
        "state": [book.state, book.state_reason],
        "window": book.window.prints(),
        "away": [_plain(quote) for quote in book.away.by_venue.values()],
    }


def _restore_book(book: OrderBook, plain: Plain) -> None:
    _set_numbers("market", book, plain["numbers"])
    book.state, book.state_reason = State(plain["state"][0]), StateReason(plain["state"][1])
    book.window.restore(plain["window"])
    for quote in plain["away"]:
        book.away.set(_message(quote))


def _timer(count: int, timer: Timer) -> list[object]:
    locate = None if timer.book is None else timer.book.locate
    return [timer.due, timer.alarm.name, count, locate, _key(timer.order), timer.tag]


def _pending_route(pending: PendingRoute) -> list[object]:
    return [
        _key(pending.order),
        _plain(pending.quote),
        [_plain(each) for each in pending.cancels],
        pending.ending,
    ]


def _key(order: Order | None) -> list[str] | None:
    return [order.account_orders.account, order.id] if order is not None and order.open else None


def _order(members: Members, key: list[str]) -> Order:
    order = members.account_orders(key[0]).find(key[1])
    assert order is not None
    return order


def _plain(message: Message) -> list[object]:
    """Only for kinds whose fields are all text, numbers and flags."""
    fields = {_FIELD_KEYS.get(name, name): value for name, value in message.fields().items()}
    return [_MESSAGE_KEYS[type(message)], dict(sorted(fields.items()))]


def _message(plain: list[Any]) -> Any:
    kind, fields = plain
    return _MESSAGES[kind](**{_FIELDS.get(key, key): value for key, value in fields.items()})
