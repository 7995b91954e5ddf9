"""Every position on this shard: one for each user, firm and symbol that has traded.

A user's accounts on all protocols share its positions. Only an operator trades for several firms.
A position stays when it is flat, since it still has its profit and its fees.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, final

from mypy_extensions import i32

from openbell.domain.events import PositionSet
from openbell.domain.money import MICROS_PER_PRICE_UNIT, format_money
from openbell.domain.positions import LedgerPosition

if TYPE_CHECKING:
    from openbell.matching.book.order_book import OrderBook
    from openbell.matching.book.tape import TapeFill

Row = tuple[str, str, str, LedgerPosition]
"""The user, the firm, the symbol and the position."""


@final
class LedgerEntry:
    def __init__(self, number: int, user: str, firm: str, symbol: str) -> None:
        self.number: i32 = number  # From 1, in the order of their first trades. The tape holds it.
        self.user = user
        self.firm = firm
        self.symbol = symbol
        self.position = LedgerPosition()

    def undo(self, match: int, fills: list[TapeFill]) -> None:
        """Make it what it would be without a trade. `fills` are all its fills from that trade on.

        Size, cash and fees are plain sums. The basis depends on the order of the fills, so the
        later ones are run again, and each gets its new `basis_before`.
        """
        held = self.position
        again = LedgerPosition(
            held.size - sum(fill.shares for fill in fills), fills[0].basis_before
        )
        cash = held.realized - held.basis
        for fill in fills:
            if fill.match == match:
                cash += fill.shares * fill.price * MICROS_PER_PRICE_UNIT
                held.fees -= fill.fee
            else:
                fill.basis_before = again.basis
                again.fill(fill.shares, fill.price, 0)
        held.size, held.basis, held.realized = again.size, again.basis, cash + again.basis

    def restated(self, time: int) -> PositionSet:
        held = self.position
        amounts = format_money(held.basis), format_money(held.realized), format_money(held.fees)
        return PositionSet(time, self.symbol, self.user, self.firm, held.size, *amounts)


@final
class Ledger:
    def __init__(self) -> None:
        self.is_on = True
        self.entries: list[LedgerEntry] = []
        self._by_key: dict[tuple[str, str, str], LedgerEntry] = {}
        self._by_user: dict[str, list[LedgerEntry]] = {}
        self._by_firm: dict[str, list[LedgerEntry]] = {}
        self._by_symbol: dict[str, list[LedgerEntry]] = {}
        self._earlier_sales: dict[str, int] = {}  # Each symbol's last sale before today.

    def entry(self, user: str, firm: str, symbol: str) -> LedgerEntry:
        """Adds it if it is new, so call it only for a trade."""
        entry = self._by_key.get((user, firm, symbol))
        if entry is None:
            entry = LedgerEntry(len(self.entries) + 1, user, firm, symbol)
            self._by_key[user, firm, symbol] = entry
            self.entries.append(entry)
            self._by_user.setdefault(user, []).append(entry)
            self._by_firm.setdefault(firm, []).append(entry)
            self._by_symbol.setdefault(symbol, []).append(entry)
        return entry

    def find(self, user: str, firm: str, symbol: str) -> LedgerPosition | None:
        entry = self._by_key.get((user, firm, symbol))
        return None if entry is None else entry.position

    def rows(self, user: str = "", firm: str = "", symbol: str = "") -> Iterator[Row]:
        """The positions that match each argument that is given, oldest first."""
        if user and firm and symbol:
            if (position := self.find(user, firm, symbol)) is not None:
                yield user, firm, symbol, position
            return
        fewest = self.entries
        for name, index in (user, self._by_user), (firm, self._by_firm), (symbol, self._by_symbol):
            if name and len(index.get(name, [])) < len(fewest):
                fewest = index.get(name, [])
        for each in fewest:
            if user in ("", each.user) and firm in ("", each.firm) and symbol in ("", each.symbol):
                yield each.user, each.firm, each.symbol, each.position

    def mark(self, book: OrderBook) -> int:
        """The last sale, however many days ago. With none on record, the prior close."""
        return book.last_sale or self._earlier_sales.get(book.symbol, book.prior_close)

    def carry_mark(self, book: OrderBook) -> None:
        """Call it before the book forgets the day's last sale."""
        if book.last_sale and book.symbol in self._by_symbol:
            self._earlier_sales[book.symbol] = book.last_sale

    def restated(self, time: int) -> list[PositionSet]:
        return [entry.restated(time) for entry in self.entries]

    def save(self) -> Any:
        positions = [
            [user, firm, symbol, held.size, held.basis, held.realized, held.fees]
            for user, firm, symbol, held in self.rows()
        ]
        return {"on": self.is_on, "positions": positions, "sales": self._earlier_sales}

    def load(self, saved: Any) -> None:
        self.is_on, self._earlier_sales = saved["on"], saved["sales"]
        for user, firm, symbol, size, basis, realized, fees in saved["positions"]:
            self.entry(user, firm, symbol).position = LedgerPosition(size, basis, realized, fees)
