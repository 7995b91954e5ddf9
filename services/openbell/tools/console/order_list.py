"""The rows of a page's "Your orders" table: one account's latest orders, open or not."""

from openbell.domain.terms import Action
from openbell.domain.times import MILLISECOND
from openbell.sdk.client.open_orders import ClientOrder, ClientOrders
from openbell.tools.console.symbol_view import View
from openbell.wire.v1.orders_pb2 import Report

DONE_KEPT = 50
OPEN_KEPT = 500


class OrderList:
    def __init__(self) -> None:
        self._tracker = ClientOrders()
        self._latest: dict[str, ClientOrder | Report] = {}  # A report is an order's rejection.

    def __contains__(self, id: str) -> bool:
        return id in self._latest

    def apply(self, report: Report) -> None:
        if order := self._tracker.apply(report):
            self._latest.pop(order.id, None)  # An id can be used again on a new day.
            self._latest[order.id] = order
        elif report.rejected.action == int(Action.ORDER):
            self._latest.setdefault(report.rejected.id, report)
        elif report.HasField("broken"):
            for id in (report.broken.buy, report.broken.sell):
                ended = self._latest.get(id)
                if isinstance(ended, ClientOrder) and not ended.open:  # The tracker has dropped it.
                    ended.undo(report.broken)

    def rows(self) -> list[View]:
        """Newest first. Orders beyond the two limits are forgotten."""
        open = self._tracker.open
        done = [id for id in self._latest if id not in open]
        for id in done[:-DONE_KEPT] + list(open)[:-OPEN_KEPT]:
            del self._latest[id]
            open.pop(id, None)
        return [_row(id, order) for id, order in reversed(self._latest.items())]


def _row(id: str, order: ClientOrder | Report) -> View:
    row = {"id": id, "symbol": order.symbol, "time": order.time_ns // MILLISECOND}
    if isinstance(order, Report):
        return row | {"open": 0, "filled": 0, "value": 0, "end": "rejected"}
    end = "trade broken" if order.broken and not order.open else ""
    if reason := order.cancel_reason:
        end = f"cancelled: {reason.name.lower().replace('_', ' ')}"
    return row | {
        "open": order.open,
        "filled": order.filled,
        "value": order.filled_value,
        "end": end,
        "side": order.side.name.lower(),
        "tif": order.tif.name.lower(),
        "price": order.price,
        "size": order.size,
        "short": order.short.name.lower() if order.short else "",
        "peg": order.peg.name.lower() if order.peg else "",
        "stop": order.stop,
    }
