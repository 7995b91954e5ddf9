"""What a page that has logged in may ask for. Each returns the page's answer."""

import secrets
import threading
from collections import Counter
from collections.abc import Callable
from typing import Any, NamedTuple

from openbell.domain.terms import Side
from openbell.domain.times import MILLISECOND, SECOND, format_time, parse_speed
from openbell.errors import InputError
from openbell.infra.files import values
from openbell.matching.history.events import read_events
from openbell.matching.history.retention import journal_folders
from openbell.sdk.client import operator, requests
from openbell.sdk.client.order_terms import TERMS, Term, TermKind
from openbell.sdk.client.types import Order
from openbell.tools.analysis.history.explain import explain
from openbell.tools.console.crashes import start_crash
from openbell.tools.console.discovery import ExchangeAddress
from openbell.tools.console.market_view import MarketView
from openbell.tools.console.symbol_view import LEVELS, View, units
from openbell.tools.console.user_session import UserSession

LINES_TOLD = 500
_reading_journal = threading.Lock()


class Asked(NamedTuple):
    fields: dict[str, Any]
    seat: UserSession
    market: MarketView
    where: ExchangeAddress

    def text(self, name: str) -> str:
        return requests.text(name, self.fields.get(name, ""))

    @property
    def symbol(self) -> str:
        return requests.code("symbol", self.text("symbol"))

    def optional(self, name: str) -> str | None:
        return self.text(name).strip() or None

    def whole(self, name: str) -> int | None:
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
            return self.whole(term.name)
        return self.optional(term.name) or term.default


def act(name: str, asked: Asked) -> View:
    if name in _OPERATORS and not asked.seat.operator:
        raise InputError(f"{name} needs an operator's login")
    action = (_TRADERS | _OPERATORS).get(name)
    if action is None:
        raise InputError(f"{name[:40]!r} is not something that the console does")
    return action(asked)


def _order(asked: Asked) -> View:
    order = Order(
        asked.text("side"),
        asked.whole("size") or 0,
        asked.symbol,
        asked.optional("price"),
        id=asked.optional("id") or secrets.token_hex(3),
        **{term.name: asked.term(term) for term in TERMS},
    )
    asked.seat.ask(requests.new_order(order))
    return {"said": f"Order {order.id} was accepted."}


def _cancel(asked: Asked) -> View:
    asked.seat.ask(requests.cancel(asked.text("id")))
    return {"said": f"The cancel of {asked.text('id')} was taken."}


def _replace(asked: Asked) -> View:
    asked.seat.ask(requests.replace(asked.text("id"), asked.whole("size"), asked.optional("price")))
    return {"said": f"The change to {asked.text('id')} was taken."}


def _explain(asked: Asked) -> View:
    id, user, data = asked.text("id"), asked.seat.user, asked.where.data
    if id not in asked.seat.blotter:
        raise InputError(f"{user} has no recent order {id!r}")
    if not journal_folders(data)[0].is_dir():
        raise InputError(
            "the explanation comes from the journal, and this console has no data folder. "
            "Run `openbell explain` where matching keeps it"
        )
    with _reading_journal:
        life = explain(read_events(data, mentioning=id.encode()), id).get(user, [])
    return {"lines": [(line.time // MILLISECOND, line.text) for line in life[-LINES_TOLD:]]}


def _halt(asked: Asked) -> View:
    asked.seat.ask(requests.halt(asked.symbol))
    return {"said": f"{asked.symbol} is halted."}


def _resume(asked: Asked) -> View:
    asked.seat.ask(requests.resume(asked.symbol))
    return {"said": f"If {asked.symbol} was halted, its Display Only Period has begun."}


def _speed(asked: Asked) -> View:
    request = requests.set_speed(asked.text("speed"))
    speed = request["set_speed"]["speed"]
    asked.seat.ask(request)
    asked.market.note_time(asked.seat.settle())
    asked.market.speed = parse_speed(speed)
    return {"said": f"The clock runs at {speed} times real speed."}


def _advance(asked: Asked) -> View:
    now, to = asked.seat.settle(), asked.optional("to")
    until = requests.moment(to, now) if to else now + (asked.whole("seconds") or 0) * SECOND
    operator.check_move(now, until)
    asked.market.note_time(now := asked.seat.settle(until))
    return {"said": f"The clock is at {format_time(now)[:19]}."}


def _whole_book(asked: Asked) -> View:
    """Asked for by hand and never polled, since matching journals each answer."""
    sides: dict[int, Counter[int]] = {Side.BUY: Counter(), Side.SELL: Counter()}
    for report in asked.seat.ask({"show_book": {"symbol": asked.symbol}}):
        if report.HasField("resting"):
            sides[report.resting.side][units(report.resting.price)] += report.resting.size
    bids = sorted(sides[Side.BUY].items(), reverse=True)
    return {"bids": bids[:LEVELS], "asks": sorted(sides[Side.SELL].items())[:LEVELS]}


def _crash(asked: Asked) -> View:
    start_crash(asked.where.endpoints(), asked.symbol)
    return {"said": f"Sellers are hitting {asked.symbol}. Watch the guard's band."}


_Actions = dict[str, Callable[[Asked], View]]
_TRADERS: _Actions = {"order": _order, "cancel": _cancel, "replace": _replace, "explain": _explain}
_OPERATORS: _Actions = {
    "halt": _halt,
    "resume": _resume,
    "speed": _speed,
    "advance": _advance,
    "whole_book": _whole_book,
    "crash": _crash,
}
