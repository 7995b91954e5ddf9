"""What a replay did, and how often it agreed with Nasdaq."""

from collections import Counter

from openbell.domain.terms import Action, RejectReason, Side, State
from openbell.wire.v1.orders_pb2 import Report, Trade


def resting_and_incoming(trade: Trade) -> tuple[str, str]:
    return (trade.sell, trade.buy) if Side(trade.taker) is Side.BUY else (trade.buy, trade.sell)


class ReplayStatistics:
    def __init__(self) -> None:
        self.symbols: list[str] = []  # Those with orders.
        self.messages = 0
        self.skipped: Counter[str] = Counter()
        self.rejected: Counter[str] = Counter()
        self.trades = 0
        self.shares = 0
        self.pauses = 0
        self.executions = 0
        self.hits = 0  # Nasdaq's executions whose order is among the fills of their IOC.
        self.cross_executions = 0  # Inside Nasdaq's crosses, and no part of `executions`.
        self.held = 0  # Orders that arrived locking or crossing Nasdaq's book.
        self.mistimed = 0  # Messages stamped before an earlier one, or after the day's end.
        self.truncated_at: int | None = None  # The length of a file that is cut short.
        self.warnings: list[str] = []
        self._expected: dict[str, Counter[str]] = {}

    def expect(self, ioc: str, resting_ids: Counter[str]) -> None:
        """Notes the resting orders that Nasdaq filled, to compare with this IOC's own fills."""
        self._expected[ioc] = resting_ids

    def count(self, report: Report) -> None:
        kind = report.WhichOneof("kind")
        if kind == "trade":
            self._count_trade(report.trade)
        elif kind == "cancelled":
            self._expected.pop(report.cancelled.id, None)
        elif kind == "rejected":
            self._expected.pop(report.rejected.id, None)
            action, reason = Action(report.rejected.action), RejectReason(report.rejected.reason)
            self.rejected[f"{action.name}: {reason.name}".lower()] += 1
        elif kind == "state" and State(report.state.state) is State.PAUSED:
            self.pauses += 1

    def _count_trade(self, trade: Trade) -> None:
        self.trades += 1
        self.shares += trade.size
        for own, other, open in (
            (trade.buy, trade.sell, trade.buy_open),
            (trade.sell, trade.buy, trade.sell_open),
        ):
            if own in self._expected:
                self.hits += self._expected[own].pop(other, 0)
                if open == 0:
                    del self._expected[own]
