"""The open orders of firms that have limits, those still on their way to matching included."""

from typing import final

from openbell.domain.events import Accepted, Cancelled, Replaced, Traded

Key = tuple[str, str]
"""An order's account and id."""


@final
class Terms:
    def __init__(self, firm: str, symbol: str, size: int, price: int) -> None:
        self.firm = firm
        self.symbol = symbol
        self.size = size
        self.price = price


@final
class Ledger:
    def __init__(self) -> None:
        self._open: dict[Key, Terms] = {}
        self._in_flight: dict[Key, list[Terms]] = {}
        self._tickets: dict[int, list[tuple[Key, Terms]]] = {}

    def possible_terms(self, key: Key) -> list[Terms]:
        """Any of these may be the order's when a command sent now reaches matching."""
        in_flight = self._in_flight.get(key, [])
        confirmed = self._open.get(key)
        return in_flight if confirmed is None else [confirmed, *in_flight]

    def hold(self, ticket: int, key: Key, terms: Terms) -> None:
        self._in_flight.setdefault(key, []).append(terms)
        self._tickets.setdefault(ticket, []).append((key, terms))

    def release(self, ticket: int) -> None:
        """Matching has answered the ticket's commands, or never will."""
        for key, terms in self._tickets.pop(ticket, []):
            held = self._in_flight[key]
            held.remove(terms)
            if not held:
                del self._in_flight[key]

    def accepted(self, event: Accepted) -> None:
        terms = Terms(event.firm, event.symbol, event.size, event.price)
        self._open[event.account, event.id] = terms

    def replaced(self, event: Replaced) -> None:
        terms = self._open.get((event.account, event.id))
        if terms is not None:
            terms.size = event.size
            terms.price = event.price

    def traded(self, event: Traded) -> None:
        self._now_open((event.buy_account, event.buy_id), event.buy_open)
        self._now_open((event.sell_account, event.sell_id), event.sell_open)

    def cancelled(self, event: Cancelled) -> None:
        self._now_open((event.account, event.id), event.open)

    def _now_open(self, key: Key, open: int) -> None:
        if open == 0:
            self._open.pop(key, None)
