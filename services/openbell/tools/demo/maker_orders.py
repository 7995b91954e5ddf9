"""What the maker's own reports say: its open orders, and when it should stay out."""

from typing import NamedTuple

from openbell.domain.terms import Action, CancelReason, RejectReason, Side
from openbell.tools.demo.crash import CRASH_MARK
from openbell.wire.v1.orders_pb2 import Report

ASIDE_SECONDS = 3.0  # After a crash's latest order.


class MakerOrder(NamedTuple):
    symbol: str
    side: Side
    since: float


class MakerOrders:
    def __init__(self) -> None:
        self.open: dict[str, MakerOrder] = {}
        self.day_ended = False
        self._aside_until: dict[str, float] = {}

    def read(self, reports: list[Report], now: float) -> None:
        for report in reports:
            kind = report.WhichOneof("kind")
            if kind == "accepted":
                self.open[report.accepted.id] = MakerOrder(
                    report.symbol, Side(report.accepted.side), now
                )
                if report.accepted.id.startswith(CRASH_MARK):
                    self._aside_until[report.symbol] = now + ASIDE_SECONDS
            elif kind == "cancelled" and report.cancelled.open == 0:
                self.open.pop(report.cancelled.id, None)
                self.day_ended |= report.cancelled.reason == int(CancelReason.EXPIRED)
            elif kind == "trade":
                trade = report.trade
                for id, left in ((trade.buy, trade.buy_open), (trade.sell, trade.sell_open)):
                    if left == 0:
                        self.open.pop(id, None)
            elif kind == "rejected":
                refusal = report.rejected
                self.day_ended |= refusal.reason == int(RejectReason.CLOSED)
                if refusal.action == int(Action.ORDER) or refusal.reason == int(
                    RejectReason.UNKNOWN_ORDER
                ):
                    self.open.pop(refusal.id, None)

    def is_aside(self, symbol: str, now: float) -> bool:
        return now < self._aside_until.get(symbol, 0)

    def forget_the_past(self) -> None:
        self.day_ended = False
        self._aside_until.clear()
