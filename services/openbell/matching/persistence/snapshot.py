"""An engine's whole state as bytes, and back. Equal states give equal bytes.

There are four parts: the orders' table, their ids, everything else as JSON, and the tape's rows.
Each rule saves its own state, so a new rule needs no change here.
"""

import json
from typing import Any

from openbell.domain import commands, events
from openbell.domain.message import Message
from openbell.domain.orders import TERM_NAMES, OrderTerms
from openbell.domain.rules import RuleSettings
from openbell.domain.terms import CancelReason, SelfTrade, Session, State, StateReason
from openbell.matching.book.order import BookOrder
from openbell.matching.book.order_book import OrderBook
from openbell.matching.engine import MatchingEngine
from openbell.matching.persistence import snapshot_orders
from openbell.matching.persistence.snapshot_upgrade import upgrade
from openbell.matching.schedule.timers import Timer
from openbell.matching.schedule.trading_day import Calendar
from openbell.matching.state import DeferredCancels, EngineState

Plain = dict[str, Any]

# The stored keys of the plain values in each part of the engine. A stored key never changes.
_NUMBERS = {
    "engine": "speed configured_speed",
    "floor": "now regular_hours last_ref last_match last_version plans",
    "day": "midnight system_open open close system_close open_cutoff close_cutoff "
    "has_timetable open_market_cutoff open_limit_cutoff close_market_cutoff close_limit_cutoff",
    "timers": "count",
    "bells": "dawns session_until indicated",
    "barriers": "until stirred round",
    "market": "state_changes reopens_at indicates_until prior_close last_execution last_sale "
    "last_regular_sale official_close close_supplied prior_close_supplied",
}
# A key, here or in a message, holds the attribute of the same name, except for these. To rename an
# attribute, add it here.
_ATTRIBUTES = {
    "last_version": "last_quote_version",
    "plans": "generation",
    "dawns": "day_starts",
    "stirred": "saw_reactions",
    "memo": "gateway_context",
}
_KEYS = {name: key for key, name in _ATTRIBUTES.items()}
# The kinds of message that a snapshot can hold, by their stored keys.
_MESSAGES: dict[str, Any] = {
    "AwayQuoted": events.AwayQuoted,
    "Barrier": commands.Barrier,
    "BeginMove": commands.BeginClockMove,
    "Cancel": commands.Cancel,
    "ListSymbol": commands.ListSymbol,
    "MarketWideHalt": commands.MarketWideHalt,
    "Pause": commands.Pause,
    "RouteAnswer": commands.RouteAnswer,
    "SetCalendar": commands.SetCalendar,
    "SetShard": commands.SetShard,
}
_MESSAGE_KEYS = {kind: key for key, kind in _MESSAGES.items()}


def save(engine: MatchingEngine, more: Plain) -> list[bytes]:
    """`more` is the caller's own state, and comes back from `load`."""
    state, members, barriers = engine.state, engine.state.members, engine.barriers
    # An account or firm that has only been looked up is no part of the state.
    accounts = [each for _, each in sorted(members.accounts.items()) if each.used_ids.count()]
    orders = members.open_orders()
    active = {order.firm for order in orders}
    firms = [each for each in members.firms() if each.killed or each.self_trade or each in active]
    firms.sort(key=lambda firm: firm.name)
    table, ids, terms = snapshot_orders.save(state, accounts, firms)
    routed = {order.route: order for order in orders} if state.deferred else {}
    tape, prints = state.tape.save()
    stored = {
        **{name: _numbers(name, part) for name, part in _parts(engine).items()},
        "more": more,
        "tape": tape,
        "ledger": state.ledger.save(),
        "rules": state.settings_text,
        "rule_state": {rule.key: rule.save() for rule in state.rules.all if rule.key},
        "session": state.session,
        "calendar": _plain(state.calendar.setting),
        "shard": _plain(state.shard),
        "markets": [_book(book) for book in state.books.by_locate],
        "firms": [[firm.name, firm.self_trade, firm.killed] for firm in firms],
        "spent_ids": {each.account: each.used_ids.save() for each in accounts},
        "terms": [{name: getattr(each, name) for name in TERM_NAMES} for each in terms],
        "alarms": [_timer(number, timer) for _, _, number, timer in sorted(state.timers.heap)],
        "deferred": [
            [_key(routed[route]), [_plain(cancel) for cancel in each.requests], each.reason]
            for route, each in sorted(state.deferred.items())
        ],
        "quoted": list(state.away_quoted),
        "waiting": [_plain(barrier) for barrier in barriers.waiting],
        "moves": [_plain(move) for move in engine.clock.moves],
        "held": [_plain(command) for command in barriers.held],
        "yet_to_pass": sorted(barriers.yet_to_pass),
    }
    return [table, json.dumps(ids).encode(), json.dumps(stored).encode(), prints]


def load(parts: list[bytes]) -> tuple[MatchingEngine, Plain]:
    engine, stored = MatchingEngine(), json.loads(parts[2])
    table = parts[0] if "rule_state" in stored else upgrade(stored, parts[0])
    state, barriers = engine.state, engine.barriers
    for name, part in _parts(engine).items():
        _set_numbers(part, stored[name])
    state.configure(stored["rules"])
    state.session = Session(stored["session"])
    state.calendar, state.shard = Calendar(_message(stored["calendar"])), _message(stored["shard"])
    for plain in stored["markets"]:
        _restore_book(state.books.add(_message(plain["listing"])), plain, state.settings)
    if "tape" in stored:
        state.tape.load(stored["tape"], parts[3])
    if "ledger" in stored:
        state.ledger.load(stored["ledger"])
    _restore_orders(state, stored, table, json.loads(parts[1]))
    for due, kind, number, locate, key, tag in stored["alarms"]:
        book = None if locate is None else state.books.by_locate[locate]
        order = state.members.open_order(*key) if key else None
        state.timers.push(Timer(due, state.timers.kinds[kind], book, order, tag), number)
    for key, cancels, reason in stored["deferred"]:
        deferred = DeferredCancels([*map(_message, cancels)], reason and CancelReason(reason))
        state.deferred[state.members.open_order(*key).route] = deferred
    state.away_quoted = {symbol: state.books.by_symbol[symbol] for symbol in stored["quoted"]}
    barriers.waiting = [_message(barrier) for barrier in stored["waiting"]]
    barriers.held = [_message(command) for command in stored["held"]]
    barriers.yet_to_pass = set(stored["yet_to_pass"])
    engine.clock.moves = [_message(move) for move in stored["moves"]]
    for rule in state.rules.all:
        if rule.key in stored["rule_state"]:  # A rule may be newer than the snapshot.
            rule.load(stored["rule_state"][rule.key])
    return engine, stored["more"]


def _restore_orders(state: EngineState, stored: Plain, table: bytes, ids: list[str]) -> None:
    members = state.members
    firms = [members.firm(name) for name, _, _ in stored["firms"]]
    for firm, (_, mode, killed) in zip(firms, stored["firms"], strict=True):
        firm.self_trade, firm.killed = SelfTrade(mode), killed
    accounts = [members.account_orders(account) for account in stored["spent_ids"]]
    for orders in accounts:
        orders.used_ids.load(stored["spent_ids"][orders.account])
    members.recount_ids()
    terms = [_terms(plain) for plain in stored["terms"]]
    snapshot_orders.load(state, accounts, firms, terms, table, ids)


def _terms(plain: Plain) -> OrderTerms:
    """A term that is newer than the snapshot takes its default, which also gives each its type."""
    default = OrderTerms()
    return default.changed(**{name: type(getattr(default, name))(plain[name]) for name in plain})


def _parts(engine: MatchingEngine) -> dict[str, object]:
    return {
        "engine": engine.clock,
        "day": engine.state.day,
        "timers": engine.state.timers,
        "floor": engine.state,
        "bells": engine.scheduler,
        "barriers": engine.barriers,
    }


def _numbers(kind: str, part: object) -> Plain:
    return {key: getattr(part, _ATTRIBUTES.get(key, key)) for key in _NUMBERS[kind].split()}


def _set_numbers(part: object, numbers: Plain) -> None:
    for key, value in numbers.items():
        setattr(part, _ATTRIBUTES.get(key, key), value)


def _book(book: OrderBook) -> Plain:
    return {
        "listing": _plain(book.listing),
        "numbers": _numbers("market", book),
        "state": [book.state, book.state_reason],
        "away": [_plain(quote) for quote in book.away.by_venue.values()],
    }


def _restore_book(book: OrderBook, plain: Plain, settings: RuleSettings) -> None:
    _set_numbers(book, plain["numbers"])
    book.set_round_lot(settings)
    book.state, book.state_reason = State(plain["state"][0]), StateReason(plain["state"][1])
    for quote in plain["away"]:
        book.away.set(_message(quote))


def _timer(number: int, timer: Timer) -> list[object]:
    locate = None if timer.book is None else timer.book.locate
    return [timer.due, timer.kind.key, number, locate, _key(timer.order), timer.tag]


def _key(order: BookOrder | None) -> list[str] | None:
    return [order.account(), order.id] if order is not None and order.open else None


def _plain(message: Message) -> list[object]:
    """Only for kinds whose fields are all text, numbers and flags."""
    fields = {_KEYS.get(name, name): value for name, value in message.fields().items()}
    return [_MESSAGE_KEYS[type(message)], dict(sorted(fields.items()))]


def _message(plain: list[Any]) -> Any:
    kind, fields = plain
    return _MESSAGES[kind](**{_ATTRIBUTES.get(key, key): value for key, value in fields.items()})
