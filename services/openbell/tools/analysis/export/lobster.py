"""One symbol's ITCH messages as rows of LOBSTER's message file and order book file."""

import bisect
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from openbell.domain.times import SECOND
from openbell.tools.replay.messages import RecordedKind

BUY, SELL = 1, -1

# What LOBSTER writes for a level that has no orders.
_NO_LEVEL = {BUY: "-9999999999,0", SELL: "9999999999,0"}
_HALT_PRICES = {"H": -1, "P": -1, "Q": 0, "T": 1}  # A halt row's price, by ITCH's trading state.
_CROSS_IDS = {"O": -1, "C": -2, "H": -3, "I": -4}  # By ITCH's cross type.

_MessageRow = tuple[int, int, int, int, int]  # Type, order id, size, price and direction.


@dataclass(slots=True)
class _LobsterOrder:
    direction: int
    price: int
    size: int


class _LobsterSide:
    """The shares at each price on one side. `cells` has the best levels, ready to be written."""

    def __init__(self, direction: int, levels: int) -> None:
        self._direction = direction
        self._shares: dict[int, int] = {}
        self._ranks: list[int] = []  # Prices, signed so that the best is the lowest.
        self.cells = [_NO_LEVEL[direction]] * levels

    def change(self, price: int, by: int) -> None:
        rank, cells = -self._direction * price, self.cells
        index = bisect.bisect_left(self._ranks, rank)
        if rank not in self._shares:
            self._ranks.insert(index, rank)
        self._shares[rank] = self._shares.get(rank, 0) + by
        if self._shares[rank] == 0:
            del self._shares[rank], self._ranks[index]
        if index < len(cells):
            best = [f"{abs(r)},{self._shares[r]}" for r in self._ranks[index : len(cells)]]
            cells[index:] = best + [_NO_LEVEL[self._direction]] * (len(cells) - index - len(best))


class LobsterBook:
    def __init__(self, levels: int) -> None:
        self._sides = {BUY: _LobsterSide(BUY, levels), SELL: _LobsterSide(SELL, levels)}
        self._orders: dict[int, _LobsterOrder] = {}
        self._state = "T"

    def lines(self, message: dict[str, Any]) -> Iterator[tuple[str, str]]:
        """Each line of the message file, with the book as it then stands."""
        seconds, fraction = divmod(message["time"], SECOND)
        for row in self._rows(message):
            levels = zip(self._sides[SELL].cells, self._sides[BUY].cells, strict=True)
            yield (
                f"{seconds}.{fraction:09d},{','.join(map(str, row))}\n",
                ",".join(map(",".join, levels)) + "\n",
            )

    def _rows(self, message: dict[str, Any]) -> Iterator[_MessageRow]:
        match message["type"]:
            case "A" | "F":
                direction = BUY if message["side"] == "B" else SELL
                yield self._add(message["ref"], direction, message)
            case "E":
                yield RecordedKind.EXECUTE, *self._reduce(message["ref"], message["shares"])[1:]
            case "X" | "C":  # A cross's volume counts once, in its own row.
                yield self._reduce(message["ref"], message["shares"])
            case "D":
                yield self._reduce(message["ref"], self._orders[message["ref"]].size)
            case "U":
                old = self._orders[message["old_ref"]]
                yield self._reduce(message["old_ref"], old.size)
                yield self._add(message["new_ref"], old.direction, message)
            case "P":
                yield RecordedKind.EXECUTE_HIDDEN, 0, message["shares"], message["price"], BUY
            case "Q" if message["shares"]:
                id = _CROSS_IDS[message["cross_type"]]
                yield RecordedKind.CROSS, id, message["shares"], message["price"], SELL
            case "H" if message["state"] != self._state:
                if self._state == "T" and message["state"] == "Q":
                    # Readers expect every quoting period to follow a halt.
                    yield RecordedKind.HALT, 0, 0, _HALT_PRICES["H"], SELL
                self._state = message["state"]
                yield RecordedKind.HALT, 0, 0, _HALT_PRICES[self._state], SELL

    def _add(self, ref: int, direction: int, message: dict[str, Any]) -> _MessageRow:
        price, size = message["price"], message["shares"]
        self._orders[ref] = _LobsterOrder(direction, price, size)
        self._sides[direction].change(price, size)
        return RecordedKind.ADD, ref, size, price, direction

    def _reduce(self, ref: int, size: int) -> _MessageRow:
        order = self._orders[ref]
        order.size -= size
        self._sides[order.direction].change(order.price, -size)
        if order.size == 0:
            del self._orders[ref]
        kind = RecordedKind.REDUCE if order.size else RecordedKind.DELETE
        return kind, ref, size, order.price, order.direction
