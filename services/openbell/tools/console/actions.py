"""The requests of a page that has logged in. Each returns its answer; "said" is shown as text."""

import secrets
import threading
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, NamedTuple

from openbell.domain.terms import Side
from openbell.domain.times import MILLISECOND, SECOND, format_time, parse_speed
from openbell.errors import InputError
from openbell.infra.files import values
from openbell.sdk.client import operator, requests
from openbell.sdk.client.open_orders import price_units
from openbell.sdk.client.order_terms import TERMS, Term, TermKind
from openbell.sdk.client.types import Order
from openbell.tools.analysis.history.data_folder import journal_folders, read_events
from openbell.tools.analysis.history.explain import explain
from openbell.tools.console.discovery import ExchangeLocator
from openbell.tools.console.market_view import MarketView
from openbell.tools.console.symbol_view import View, best_levels
from openbell.tools.console.user_session import UserSession
from openbell.tools.demo.crash import play_crash

MAX_LINES = 500  # Of an order's explanation.
CRASH_FAILURE_SECONDS = 1.0  # A crash that cannot be played fails within this time.

_reading_journal = threading.Lock()
_playing_crash = threading.Lock()
_crash_thread = ThreadPoolExecutor(1, "crash")


class ActionRequest(NamedTuple):
    """The fields that the page sent, which may hold anything, and what an action needs."""

    fields: dict[str, Any]
    session: UserSession
    market: MarketView
    exchange: ExchangeLocator

    def text(self, name: str) -> str:
        return requests.text(name, self.fields.get(name, ""))

    @property
    def symbol(self) -> str:
        return requests.code("symbol", self.text("symbol"))

    def optional(self, name: str) -> str | None:
        return self.text(name).strip() or None

    def integer(self, name: str) -> int | None:
        given = self.optional(name)
        try:
            return None if given is None else values.whole_number(given)
        except ValueError as error:
            raise InputError(f"{name.replace('_', ' ')}: {error}") from None

    def term(self, term: Term) -> Any:
        """The value of an order term, in the form that `Order` takes."""
        if term.kind is TermKind.FLAG:
            return self.fields.get(term.name, False)
        if term.kind is TermKind.SHARES:
            return self.integer(term.name)
        return self.optional(term.name) or term.default


def act(name: str, request: ActionRequest) -> View:
    if name in _FOR_OPERATORS and not request.session.operator:
        raise InputError(f"{name} needs an operator's login")
    action = (_FOR_ALL | _FOR_OPERATORS).get(name)
    if action is None:
        raise InputError(f"{name[:40]!r} is not something that the console does")
    return action(request)


def _order(request: ActionRequest) -> View:
    order = Order(
        request.text("side"),
        request.integer("size") or 0,
        request.symbol,
        request.optional("price"),
        id=request.optional("id") or secrets.token_hex(3),
        **{term.name: request.term(term) for term in TERMS},
    )
    request.session.send(requests.new_order(order))
    return {"said": f"Order {order.id} was accepted."}


def _cancel(request: ActionRequest) -> View:
    request.session.send(requests.cancel(request.text("id")))
    return {"said": f"The cancel of {request.text('id')} was taken."}


def _replace(request: ActionRequest) -> View:
    id = request.text("id")
    request.session.send(requests.replace(id, request.integer("size"), request.optional("price")))
    return {"said": f"The change to {id} was taken."}


def _explain(request: ActionRequest) -> View:
    id, user, data = request.text("id"), request.session.user, request.exchange.data
    if id not in request.session.orders:
        raise InputError(f"{user} has no recent order {id!r}")
    if not journal_folders(data)[0].is_dir():
        raise InputError(
            "the explanation comes from the journal, and this console has no data folder. "
            "Run `openbell explain` where matching keeps it"
        )
    with _reading_journal:
        history = explain(read_events(data, mentioning=id.encode()), id).get(user, [])
    return {"lines": [(line.time // MILLISECOND, line.text) for line in history[-MAX_LINES:]]}


def _halt(request: ActionRequest) -> View:
    request.session.send(requests.halt(request.symbol))
    return {"said": f"{request.symbol} is halted."}


def _resume(request: ActionRequest) -> View:
    request.session.send(requests.resume(request.symbol))
    return {"said": f"If {request.symbol} was halted, its Display Only Period has begun."}


def _speed(request: ActionRequest) -> View:
    set_speed = requests.set_speed(request.text("speed"))
    speed = set_speed["set_speed"]["speed"]
    request.session.send(set_speed)
    request.market.note_time(request.session.settle())
    request.market.speed = parse_speed(speed)
    return {"said": f"The clock runs at {speed} times real speed."}


def _advance(request: ActionRequest) -> View:
    now, to = request.session.settle(), request.optional("to")
    until = requests.moment(to, now) if to else now + (request.integer("seconds") or 0) * SECOND
    operator.check_move(now, until)
    request.market.note_time(now := request.session.settle(until))
    return {"said": f"The clock is at {format_time(now)[:19]}."}


def _whole_book(request: ActionRequest) -> View:
    """Sent only on a click and never polled, since matching journals each answer."""
    sides: dict[int, Counter[int]] = {Side.BUY: Counter(), Side.SELL: Counter()}
    for report in request.session.send({"show_book": {"symbol": request.symbol}}):
        if report.HasField("resting"):
            sides[report.resting.side][price_units(report.resting.price)] += report.resting.size
    return best_levels(sides)


def _crash(request: ActionRequest) -> View:
    """Played in the background, so that the operator can trade meanwhile."""
    endpoints, symbol = request.exchange.endpoints(), request.symbol
    if not _playing_crash.acquire(blocking=False):
        raise InputError("a flash crash is under way already")
    crash = _crash_thread.submit(play_crash, endpoints, symbol)
    crash.add_done_callback(lambda _: _playing_crash.release())
    if wait([crash], CRASH_FAILURE_SECONDS).done:
        crash.result()
    return {"said": f"Sellers are hitting {symbol}. Watch the band."}


_Actions = dict[str, Callable[[ActionRequest], View]]
_FOR_ALL: _Actions = {"order": _order, "cancel": _cancel, "replace": _replace, "explain": _explain}
_FOR_OPERATORS: _Actions = {
    "halt": _halt,
    "resume": _resume,
    "speed": _speed,
    "advance": _advance,
    "whole_book": _whole_book,
    "crash": _crash,
}
