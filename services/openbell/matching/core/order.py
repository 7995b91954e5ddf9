"""An order, and the places in a queue that its shares hold.

These are kept from the garbage collector, which would otherwise walk every one of them again and
again. They do point at each other, so whoever drops one must unlink it first.
"""

from __future__ import annotations

from enum import Enum
from typing import Any, final

from mypy_extensions import mypyc_attr

from openbell.domain.accounts import is_line
from openbell.domain.commands import NewOrder
from openbell.domain.prices import NO_PRICE
from openbell.domain.terms import SelfTrade, Side, Tif
from openbell.matching.core.spent_ids import SpentIds


class Display(Enum):
    QUOTED = 1
    FLASHED = 2
    DARK = 3


@final
class Firm:
    def __init__(self, name: str) -> None:
        self.name = name
        self.self_trade = SelfTrade.NONE
        self.killed = False


@final
class Blotter:
    """An account's open orders, and every id that it has used today."""

    def __init__(self, account: str) -> None:
        self.account = account
        self.orders: dict[object, Order] = _dict_that_keeps_hashes()
        self.used_ids = SpentIds()
        # FIX and OUCH clients send again what may have been lost, and expect one answer.
        self.spends_rejected_ids = is_line(account)


@mypyc_attr(acyclic=True)
class Slot:
    """Shares at one place in a queue. Refs rise with time, so they are also time priority."""

    def __init__(self, ref: int) -> None:
        self.ref = ref
        self.queued = 0
        self.display = Display.QUOTED
        self.level: Level | None = None
        self.ahead: Slot | None = None
        self.behind: Slot | None = None

    def owner(self) -> Order:
        raise NotImplementedError

    def price_now(self) -> int:
        """Its order's limit, unless the order is flashed at another price."""
        return self.owner().price if self.level is None else self.level.price


@final
@mypyc_attr(acyclic=True)
class Order(Slot):
    """An order is its own slot. Only a reserve order needs a second."""

    def __init__(
        self, entry: NewOrder, blotter: Blotter, firm: Firm, locate: int, ref: int
    ) -> None:
        super().__init__(ref)
        self.blotter = blotter
        self.firm = firm
        self.id = entry.id
        self.locate = locate
        self.side = entry.side
        self.price = entry.price
        self.size = entry.size
        self.open = entry.size
        self.tif = entry.tif
        self.flags = entry.flags
        self.show = entry.show
        self.min_size = entry.min_size
        self.collar = NO_PRICE
        self.route = 0  # While its shares are away.
        self.reserve: Reserve | None = None
        self.struck_off = False  # From its blotter, ahead of a cross that will end it.

    def owner(self) -> Order:
        return self

    def limit(self) -> int:
        return self.price or self.collar

    def accepts(self, price: int) -> bool:
        """In a cross, where a market order takes any price."""
        if self.price == NO_PRICE:
            return True
        return price <= self.price if self.side is Side.BUY else price >= self.price

    def may_rest(self) -> bool:
        return self.price != NO_PRICE and self.tif is not Tif.IOC

    def is_flashed(self) -> bool:
        return self.level is not None and self.display is Display.FLASHED


@final
@mypyc_attr(acyclic=True)
class Reserve(Slot):
    """The non-displayed part of a reserve order."""

    def __init__(self, order: Order) -> None:
        super().__init__(order.ref)
        self.order = order

    def owner(self) -> Order:
        return self.order


@final
class Level:
    """The queue at one price: displayed slots, oldest first, and then the dark ones."""

    def __init__(self, price: int) -> None:
        self.price = price
        self.shares = 0
        self.quoted = 0
        self.first: Slot | None = None
        self._last_lit: Slot | None = None
        self._last: Slot | None = None

    def join(self, slot: Slot) -> None:
        if slot.display is Display.DARK:
            ahead = self._last
            # Shares that go dark after a flash keep their time, so they may not be the newest.
            while ahead is not None and ahead.display is Display.DARK and ahead.ref > slot.ref:
                ahead = ahead.ahead
        else:
            ahead = self._last_lit
            self._last_lit = slot
        behind = self.first if ahead is None else ahead.behind
        self._link(ahead, slot)
        self._link(slot, behind)
        slot.level = self

    def leave(self, slot: Slot) -> None:
        if slot is self._last_lit:
            self._last_lit = slot.ahead
        self._link(slot.ahead, slot.behind)
        slot.ahead = None
        slot.behind = None
        slot.level = None

    def _link(self, ahead: Slot | None, behind: Slot | None) -> None:
        if ahead is None:
            self.first = behind
        else:
            ahead.behind = behind
        if behind is None:
            self._last = ahead
        else:
            behind.ahead = ahead


def _dict_that_keeps_hashes() -> dict[object, Any]:
    """Until it has had a key that is no str, a dict visits each colliding key to get its hash."""
    empty: dict[object, Any] = {None: None}
    del empty[None]
    return empty
