"""What the accounts and firms that have `cash` or `max_position` hold, and may come to hold.

    buying power = cash + realized profit - fees - cost of the positions - cost of the open orders

A short position costs what it was sold for, just as a long one costs what it was bought for. Open
orders cost nothing for the shares that only close a position. Any of them may trade first, so the
cheapest are taken to be the closing ones. Amounts are in the units of `domain/money.py`.
"""

from bisect import bisect_left, insort
from typing import final

from openbell.domain.accounts import Limits
from openbell.domain.money import MICROS_PER_PRICE_UNIT
from openbell.domain.positions import LedgerPosition
from openbell.domain.terms import Side

Lots = list[tuple[int, int]]
"""Pairs of a number of shares and the highest price at which they may trade."""


@final
class SymbolTotals:
    """A position, and the shares in open orders on each side of it."""

    def __init__(self) -> None:
        self.size = 0
        self.buys = 0
        self.sells = 0


@final
class Holder:
    """An account or a firm, with its holdings added up."""

    def __init__(self, name: str, limits: Limits, is_elsewhere: bool) -> None:
        self.name = name
        self.is_elsewhere = is_elsewhere  # Another gateway's risk has its requests in flight.
        self.limits = limits
        self.cash = limits.cash * MICROS_PER_PRICE_UNIT
        self.spent = 0  # On positions, losses and fees.
        self.reserved = 0  # For open orders.
        self.in_flight = 0  # Requests that matching has not answered.
        self.symbols: dict[str, SymbolTotals] = {}

    def buying_power(self) -> int:
        return self.cash - self.spent - self.reserved


@final
class OpenShares:
    """One side's open orders."""

    def __init__(self) -> None:
        self.shares = 0
        self._value = 0
        self._by_price: dict[int, int] = {}
        self._prices: list[int] = []  # Its keys, lowest first.

    def add(self, lots: Lots, sign: int) -> None:
        for shares, price in lots:
            self.shares += sign * shares
            self._value += sign * shares * price
            was = self._by_price.get(price, 0)
            if left := was + sign * shares:
                self._by_price[price] = left
                if not was:
                    insort(self._prices, price)
            elif was:
                del self._by_price[price]
                del self._prices[bisect_left(self._prices, price)]

    def cost(self, closing: int, fee: int) -> int:
        """Of all but the `closing` cheapest shares, with a fee for each."""
        if self.shares <= closing:
            return 0
        value, fees = self._value, (self.shares - closing) * fee
        if closing:
            for price in self._prices:
                taken = min(closing, self._by_price[price])
                value -= taken * price
                closing -= taken
                if not closing:
                    break
        return value * MICROS_PER_PRICE_UNIT + fees


@final
class Holding:
    """A user's position and open orders in one symbol, for one firm."""

    def __init__(self, user: str, firm: str, symbol: str, holders: list[Holder]) -> None:
        self.key = (user, firm, symbol)
        self.symbol = symbol
        self.holders = holders
        self.has_cash_limit = any(holder.cash > 0 for holder in holders)
        self.position = LedgerPosition()
        self.buys = OpenShares()
        self.sells = OpenShares()
        self.orders = 0  # That point to it.
        # As last added to the holders' totals.
        self.reserved = 0
        self._spent = 0
        self._counted = SymbolTotals()

    def open_shares(self, side: Side) -> OpenShares:
        return self.buys if side is Side.BUY else self.sells

    def closable(self, side: Side) -> int:
        """The shares that orders on this side could close."""
        return max(-self.position.size if side is Side.BUY else self.position.size, 0)

    def is_empty(self) -> bool:
        return not (self.orders or self.position.size or self._spent or self.position.basis)

    def recount(self, fee: int) -> None:
        """Bring the holders' totals up to date. `fee` is the highest for a share."""
        position, was = self.position, self._counted
        spent = abs(position.basis) - position.realized + position.fees
        reserved = self.buys.cost(self.closable(Side.BUY), fee)
        reserved += self.sells.cost(self.closable(Side.SELL), fee)
        for holder in self.holders:
            holder.spent += spent - self._spent
            holder.reserved += reserved - self.reserved
            totals = holder.symbols.get(self.symbol)
            if totals is None:
                totals = holder.symbols[self.symbol] = SymbolTotals()
            totals.size += position.size - was.size
            totals.buys += self.buys.shares - was.buys
            totals.sells += self.sells.shares - was.sells
            if not (totals.size or totals.buys or totals.sells):
                del holder.symbols[self.symbol]
        self._spent, self.reserved = spent, reserved
        was.size, was.buys, was.sells = position.size, self.buys.shares, self.sells.shares
