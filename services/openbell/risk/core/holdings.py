"""What the accounts and firms that have `cash` or `max_position` hold, and may come to hold.

    buying power = cash + realized profit - fees - cost of the positions - cost of the open orders

A short position costs what it was sold for, just as a long one costs what it was bought for. Open
orders cost nothing for the shares that only close a position. Any of them may trade first, so the
cheapest are taken to be the closing ones. Amounts are in the units of `domain/money.py`.
"""

from typing import Final, final

from librt.vecs import append, extend, vec
from mypy_extensions import i64, mypyc_attr

from openbell.domain.accounts import Limits
from openbell.domain.money import MICROS_PER_PRICE_UNIT
from openbell.domain.positions import LedgerPosition
from openbell.domain.terms import Side

_FEW_LEVELS: Final = 16


@final
@mypyc_attr(acyclic=True)
class Lot:
    """Some of an order's shares, the highest price at which they may trade, and its other lots."""

    def __init__(self, shares: i64, price: i64, next: "Lot | None") -> None:
        self.shares = shares
        self.price = price
        self.next = next


@final
@mypyc_attr(acyclic=True)
class SymbolTotals:
    """A position, and the shares in open orders on each side of it."""

    def __init__(self) -> None:
        self.size = 0
        self.buys = 0
        self.sells = 0
        self.holdings = 0  # That count towards it.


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

    def join(self, symbol: str) -> SymbolTotals:
        totals = self.symbols.get(symbol)
        if totals is None:
            totals = self.symbols[symbol] = SymbolTotals()
        totals.holdings += 1
        return totals

    def leave(self, symbol: str) -> None:
        self.symbols[symbol].holdings -= 1
        if not self.symbols[symbol].holdings:
            del self.symbols[symbol]

    def buying_power(self) -> int:
        return self.cash - self.spent - self.reserved


@final
class OpenShares:
    """One side's open orders."""

    def __init__(self) -> None:
        self.shares = 0
        self._value = 0  # In the units of money.
        # Each price and then its shares, lowest first. Those with none are removed together.
        self._levels = vec[i64]()
        self._empty_levels: i64 = 0

    def add(self, lots: Lot | None, sign: i64) -> None:
        """A lot's value fits in 64 bits, which multiply much faster. The sum need not fit."""
        while lots is not None:
            if shares := sign * lots.shares:
                self.shares += int(shares)
                self._value += int(shares * lots.price * MICROS_PER_PRICE_UNIT)
                self._add_at(lots.price, shares)
            lots = lots.next

    def cost(self, closing: int, fee: int) -> int:
        """Of all but the `closing` cheapest shares, with a fee for each."""
        if self.shares <= closing:
            return 0
        fees = (self.shares - closing) * fee
        left: i64 = closing
        closed = 0
        at: i64 = 0
        while left:
            taken = min(left, self._levels[at + 1])
            closed += int(taken) * int(self._levels[at])
            left -= taken
            at += 2
        return self._value - closed * MICROS_PER_PRICE_UNIT + fees

    def _add_at(self, price: i64, shares: i64) -> None:
        levels = self._levels
        at = _place_of(price, levels)
        if at == len(levels) or levels[at] != price:
            self._levels = _inserted(levels, at, price, shares)
            return
        if not levels[at + 1]:
            self._empty_levels -= 1
        levels[at + 1] += shares
        if not levels[at + 1]:
            self._empty_levels += 1
            if self._empty_levels > _FEW_LEVELS and 4 * self._empty_levels > len(levels):
                self._levels, self._empty_levels = _without_empty(levels), 0


def _place_of(price: i64, levels: vec[i64]) -> i64:
    low: i64 = 0
    high = len(levels) >> 1
    while low < high:
        middle = (low + high) >> 1
        if levels[2 * middle] < price:
            low = middle + 1
        else:
            high = middle
    return 2 * low


def _inserted(levels: vec[i64], at: i64, price: i64, shares: i64) -> vec[i64]:
    longer = extend(vec[i64](capacity=len(levels) + 2), levels[:at])
    return extend(append(append(longer, price), shares), levels[at:])


def _without_empty(levels: vec[i64]) -> vec[i64]:
    kept = vec[i64]()
    for at in range(i64(0), len(levels), 2):
        if levels[at + 1]:
            kept = append(append(kept, levels[at]), levels[at + 1])
    return kept


@final
class Holding:
    """A user's position and open orders in one symbol, for one firm."""

    def __init__(self, user: str, firm: str, symbol: str, holders: list[Holder]) -> None:
        self.user = user
        self.firm = firm
        self.symbol = symbol
        self.holders = holders
        self.totals = [holder.join(symbol) for holder in holders]  # Each holder's, in the symbol.
        self.has_cash_limit = any(holder.cash > 0 for holder in holders)
        self.position = LedgerPosition()
        self.buys = OpenShares()
        self.sells = OpenShares()
        self.orders = 0  # That point to it.
        # As last added to the holders' totals.
        self.reserved = 0
        self._spent = 0
        self._size = self._buys = self._sells = 0

    def open_shares(self, side: Side) -> OpenShares:
        return self.buys if side is Side.BUY else self.sells

    def closable(self, side: Side) -> int:
        """The shares that orders on this side could close."""
        return max(-self.position.size if side is Side.BUY else self.position.size, 0)

    def is_empty(self) -> bool:
        return not (self.orders or self.position.size or self._spent or self.position.basis)

    def recount(self, fee: int) -> None:
        """Bring the holders' totals up to date. `fee` is the highest for a share."""
        position = self.position
        spent = abs(position.basis) - position.realized + position.fees
        reserved = self.buys.cost(self.closable(Side.BUY), fee)
        reserved += self.sells.cost(self.closable(Side.SELL), fee)
        for holder in self.holders:
            holder.spent += spent - self._spent
            holder.reserved += reserved - self.reserved
        for totals in self.totals:
            totals.size += position.size - self._size
            totals.buys += self.buys.shares - self._buys
            totals.sells += self.sells.shares - self._sells
        self._spent, self.reserved = spent, reserved
        self._size, self._buys, self._sells = position.size, self.buys.shares, self.sells.shares
