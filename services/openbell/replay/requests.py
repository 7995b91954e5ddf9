"""Recorded messages as requests.

The record says what happened to resting orders, not what hit them. So executions in a row with
one time and side become one IOC, for their total size at their worst price.
"""

from collections.abc import Iterable, Iterator
from itertools import groupby

from openbell.domain.terms import Side, Tif
from openbell.replay.lobster import Kind, Message
from openbell.replay.tally import Tally
from openbell.wire.public import Fields, price_text

_SKIPPED = {
    Kind.EXECUTE_HIDDEN: "executions of hidden orders",
    Kind.CROSS: "cross trades",
    Kind.HALT: "halt indicators",
}
_UNKNOWN = "about orders from before the file began"


class _Recorded:
    """An order as the file has it, which can differ from ours once the fills do."""

    def __init__(self, size: int) -> None:
        self.size = size
        self.open = size


class Translator:
    def __init__(self, symbol: str, midnight: int, tally: Tally) -> None:
        self._symbol = symbol
        self._midnight = midnight
        self._tally = tally
        self._orders: dict[int, _Recorded] = {}
        self._iocs = 0

    def requests(self, messages: Iterable[Message]) -> Iterator[Fields]:
        time = -1
        for (at, kind, side), run in groupby(
            self._kept(messages), lambda m: (m.time, m.kind, m.side)
        ):
            if at != time:
                time = at
                yield {"move_clock": {"time_ns": self._midnight + time}}
            if kind is Kind.EXECUTE:
                yield from self._take(side, list(run))
            else:
                yield from filter(None, map(self._change, run))

    def _kept(self, messages: Iterable[Message]) -> Iterator[Message]:
        for message in messages:
            self._tally.messages += 1
            if message.kind in _SKIPPED:
                self._tally.skipped[_SKIPPED[message.kind]] += 1
            else:
                yield message

    def _change(self, message: Message) -> Fields | None:
        id = str(message.order_id)
        if message.kind is Kind.ADD:
            self._orders.setdefault(message.order_id, _Recorded(message.size))
            return self._order(id, message.side, message.size, message.price, Tif.EXTENDED)
        order = self._orders.get(message.order_id)
        if order is None:
            self._tally.skipped[_UNKNOWN] += 1
            return None
        if message.kind is Kind.DELETE or message.size >= order.open:
            del self._orders[message.order_id]
            return {"cancel": {"id": id}}
        order.size -= message.size
        order.open -= message.size
        return {"replace": {"id": id, "size": order.size}}

    def _take(self, resting_side: Side, executions: list[Message]) -> Iterator[Fields]:
        self._tally.executions += len(executions)
        known = [each for each in executions if self._execute(each)]
        if len(known) < len(executions):
            self._tally.skipped[_UNKNOWN] += len(executions) - len(known)
        if not known:
            return
        self._iocs += 1
        id = f"ioc-{self._iocs}"
        self._tally.expect(id, [str(each.order_id) for each in known])
        side, worst = (Side.SELL, min) if resting_side is Side.BUY else (Side.BUY, max)
        size = sum(each.size for each in known)
        yield self._order(id, side, size, worst(each.price for each in known), Tif.IOC)

    def _execute(self, execution: Message) -> bool:
        order = self._orders.get(execution.order_id)
        if order is not None:
            order.open -= execution.size
            if order.open <= 0:
                del self._orders[execution.order_id]
        return order is not None

    def _order(self, id: str, side: Side, size: int, price: int, tif: Tif) -> Fields:
        return {
            "order": {
                "id": id,
                "symbol": self._symbol,
                "side": side,
                "size": size,
                "price": price_text(price),
                "tif": tif,
            }
        }
