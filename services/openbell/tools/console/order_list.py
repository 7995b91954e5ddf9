"""One account's latest orders, from its own reports."""

from openbell.domain.terms import Action, CancelReason, Side, Tif
from openbell.domain.times import MILLISECOND
from openbell.tools.console.symbol_view import View, units
from openbell.wire.v1.orders_pb2 import Report

DONE_KEPT = 50
OPEN_KEPT = 500


class OrderList:
    def __init__(self) -> None:
        self._rows: dict[str, View] = {}

    def __contains__(self, id: str) -> bool:
        return id in self._rows

    def rows(self) -> list[View]:
        """Newest first. Old ones that are done with are forgotten."""
        for is_open, kept in ((False, DONE_KEPT), (True, OPEN_KEPT)):
            for id in [id for id, row in self._rows.items() if bool(row["open"]) is is_open][
                :-kept
            ]:
                del self._rows[id]
        return [dict(row) for row in reversed(self._rows.values())]

    def apply(self, report: Report) -> None:
        match report.WhichOneof("kind"):
            case "accepted":
                order = report.accepted
                self._add(report, order.id).update(
                    side=Side(order.side).name.lower(),
                    tif=Tif(order.tif).name.lower(),
                    price=units(order.price),
                    size=order.size,
                    open=order.size,
                )
            case "rejected":
                refusal = report.rejected
                if refusal.action == int(Action.ORDER) and refusal.id not in self._rows:
                    self._add(report, refusal.id)["end"] = "rejected"
            case "trade":
                trade = report.trade
                for id, open in ((trade.buy, trade.buy_open), (trade.sell, trade.sell_open)):
                    if row := self._rows.get(id):
                        row["open"] = open
                        row["filled"] += trade.size
                        row["value"] += trade.size * units(trade.price)
            case "cancelled":
                gone = report.cancelled
                why = CancelReason(gone.reason).name.lower().replace("_", " ")
                self._change(gone.id, open=gone.open, end="" if gone.open else f"cancelled: {why}")
            case "replaced":
                new = report.replaced
                self._change(new.id, size=new.size, open=new.open, price=units(new.price))
            case "repriced":
                self._change(report.repriced.id, price=units(report.repriced.price))

    def _add(self, report: Report, id: str) -> View:
        self._rows.pop(id, None)  # An id is free again on a new day.
        row = {"id": id, "symbol": report.symbol, "time": report.time_ns // MILLISECOND}
        self._rows[id] = row | {"open": 0, "filled": 0, "value": 0, "end": ""}
        return self._rows[id]

    def _change(self, id: str, **terms: object) -> None:
        self._rows.get(id, {}).update(terms)
