"""The public types for what an account holds: positions, cash and open orders."""

from dataclasses import dataclass
from decimal import Decimal
from typing import Any, SupportsIndex, overload

from openbell.errors import InputError


@dataclass(frozen=True, kw_only=True)
class Position:
    account: str | None
    """None in a firm's sum."""
    firm: str
    symbol: str
    size: int
    """Negative if short."""
    cost: Decimal
    """The average price of the shares held, long or short. 0 if there are none."""
    basis: Decimal
    """What they cost in all. Negative if short."""
    realized: Decimal
    unrealized: Decimal
    fees: Decimal
    mark: Decimal
    """The last sale, or the prior close if there has been none."""
    profit: Decimal
    """Realized and unrealized, less fees."""


class Positions(list[Position]):
    """A list, in which a position can also be looked up by its symbol.

    It is not a mapping, because several accounts' positions may have the same symbol.
    """

    @overload
    def __getitem__(self, key: SupportsIndex | str, /) -> Position: ...
    @overload
    def __getitem__(self, key: slice, /) -> list[Position]: ...
    def __getitem__(self, key: Any, /) -> Any:
        if not isinstance(key, str):
            return super().__getitem__(key)
        if (found := self.get(key)) is None:
            raise KeyError(key)
        return found

    def __contains__(self, key: object, /) -> bool:
        return bool(self._in(key)) if isinstance(key, str) else super().__contains__(key)

    def get(self, symbol: str) -> Position | None:
        found = self._in(symbol)
        if len(found) > 1:
            raise InputError(f"{len(found)} of these positions are in {symbol}: loop over them")
        return found[0] if found else None

    def _in(self, symbol: str) -> list[Position]:
        wanted = symbol.strip().upper()
        return [each for each in self if each.symbol == wanted]


@dataclass(frozen=True, kw_only=True)
class Balance:
    account: str | None
    """None in a firm's sum."""
    firm: str
    starting_cash: Decimal | None
    """None if the config gives none. `cash` then starts at 0."""
    cash: Decimal
    realized: Decimal
    unrealized: Decimal
    fees: Decimal
    profit: Decimal
    """Realized and unrealized, less fees."""


class OrderId(str):
    """An id is unique only within one account and protocol, so this one knows which those are.

    That lets `cancel(order.id)` find any order that `open_orders` lists.
    """

    owner = ""


@dataclass(frozen=True, kw_only=True)
class OpenOrder:
    id: str
    account: str
    protocol: str
    """`native`, `fix`, `ouch` or `ouch5`."""
    owner: str
    """The account and protocol as `cancel` takes them, as in DEMO1 or DEMO1/FIX."""
    firm: str
    symbol: str
    ref: int
    side: str
    size: int
    filled: int
    open: int
    price: Decimal | None
    """Where it stands now. None for a market order."""
    tif: str
    short: str | None
    peg: str | None
    stop: Decimal | None
    hidden: bool
    show: int | None
