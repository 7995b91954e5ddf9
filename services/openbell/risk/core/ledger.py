"""The open orders of firms that have limits, those still on their way to matching included."""

from typing import final

Key = tuple[str, str]
"""An order's account and id."""


@final
class Terms:
    """`size` is the order's total. A market order's `price` is its reference price."""

    def __init__(self, firm: str, symbol: str, size: int, price: int) -> None:
        self.firm = firm
        self.symbol = symbol
        self.size = size
        self.price = price


@final
class _Entry:
    """One order. Until matching has answered, it counts as the largest that it might become."""

    def __init__(self) -> None:
        self.confirmed: Terms | None = None
        self.in_flight: list[Terms] = []
        self.done = 0  # Shares traded or decremented.
        self.charged: dict[str, int] = {}  # By firm: an operator can send one id for two.

    def possible(self) -> list[Terms]:
        return self.in_flight if self.confirmed is None else [self.confirmed, *self.in_flight]

    def value(self, terms: Terms) -> int:
        return max(terms.size - self.done, 0) * terms.price


@final
class Ledger:
    def __init__(self) -> None:
        self._entries: dict[Key, _Entry] = {}
        self._tickets: dict[int, list[tuple[Key, Terms]]] = {}
        self._exposure: dict[str, int] = {}
        self._last_ticket = 0

    def new_ticket(self) -> int:
        self._last_ticket += 1
        return self._last_ticket

    def exposure(self, firm: str) -> int:
        return self._exposure.get(firm, 0)

    def possible_terms(self, key: Key) -> list[Terms]:
        """Any of these may be the order's when a command sent now reaches matching."""
        entry = self._entries.get(key)
        return [] if entry is None else entry.possible()

    def added_by(self, key: Key, terms: Terms, new: bool) -> int:
        """How much these terms would add to their firm's exposure."""
        entry = self._entries.get(key)
        if entry is None or new:
            return terms.size * terms.price
        return max(entry.value(terms) - entry.charged.get(terms.firm, 0), 0)

    def hold(self, ticket: int, key: Key, terms: Terms) -> None:
        entry = self._entries.setdefault(key, _Entry())
        entry.in_flight.append(terms)
        self._tickets.setdefault(ticket, []).append((key, terms))
        self._charge(key, entry)

    def release(self, ticket: int) -> None:
        """Matching has answered the ticket's commands, or never will."""
        for key, terms in self._tickets.pop(ticket, []):
            entry = self._entries[key]
            entry.in_flight.remove(terms)
            self._charge(key, entry)

    def confirm(self, key: Key, terms: Terms) -> None:
        entry = self._entries.setdefault(key, _Entry())
        entry.confirmed = terms
        entry.done = 0  # The id may be one of yesterday's.
        self._charge(key, entry)

    def update(self, key: Key, *, size: int = 0, price: int = 0, open: int = -1) -> None:
        """Take whatever an event says has changed."""
        entry = self._entries.get(key)
        terms = None if entry is None else entry.confirmed
        if entry is None or terms is None:
            return
        terms.size = size or terms.size
        terms.price = price or terms.price
        if open >= 0:
            entry.done = terms.size - open
        if open == 0:
            entry.confirmed = None
        self._charge(key, entry)

    def _charge(self, key: Key, entry: _Entry) -> None:
        for firm, value in entry.charged.items():
            self._exposure[firm] -= value
        entry.charged = {}
        for terms in entry.possible():
            entry.charged[terms.firm] = max(entry.charged.get(terms.firm, 0), entry.value(terms))
        for firm, value in entry.charged.items():
            self._exposure[firm] = self.exposure(firm) + value
        if not entry.charged:
            del self._entries[key]
