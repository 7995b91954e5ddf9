"""The most that one order may come to trade, while requests that change it are in flight.

Each request may be carried out or rejected, and the order may trade between any two of them.
"""

from typing import Final, final

from mypy_extensions import mypyc_attr

from openbell.domain.orders import OrderTerms
from openbell.domain.terms import Side
from openbell.risk.core.holdings import Holding, Lot

_Lots = list[tuple[int, int]]  # Shares and prices.

MAX_VERSIONS: Final = 8
CONFIRMED: Final = -1
"""In place of a reservation: the version that matching last reported."""


@final
@mypyc_attr(acyclic=True)
class OrderVersion:
    """`total` counts the shares already traded. `bound` is the highest price it may trade at."""

    def __init__(
        self, reservation_id: int, total: int, limit: int, stop: int, terms: OrderTerms
    ) -> None:
        self.reservation_id = reservation_id
        self.total = total
        self.limit = limit  # A peg's is its cap.
        self.stop = stop
        self.terms = terms  # Its stop and ceiling may be out of date.
        self.bound = 0


_NO_VERSIONS: Final[list[OrderVersion]] = []


@final
@mypyc_attr(acyclic=True)
class LimitedOrder:
    """An order and its replacements, which count as one since only one is open at a time."""

    def __init__(self, holding: Holding, side: Side) -> None:
        self.holding = holding
        self.side = side
        self.confirmed: OrderVersion | None = None  # Once it has been accepted.
        self.requested = _NO_VERSIONS  # Oldest first. The list is replaced, and never edited.
        self.done = 0  # The shares of the total that are no longer open.
        self.has_ended = False
        self.lots: Lot | None = None  # As counted in the holding.

    def versions(self) -> list[OrderVersion]:
        return self.requested if self.confirmed is None else [self.confirmed, *self.requested]

    def request(self, version: OrderVersion) -> None:
        """To bound the work, a long queue's last version stands for all those that follow."""
        kept = self.requested
        if len(kept) >= MAX_VERSIONS:
            last, kept = kept[-1], kept[:-1]
            version.total = max(version.total, last.total)
            version.bound = max(version.bound, last.bound)
        self.requested = [*kept, version] if kept else [version]

    def release(self, reservation_id: int) -> None:
        kept = _NO_VERSIONS
        for version in self.requested:
            if version.reservation_id != reservation_id:
                kept = [*kept, version]
        self.requested = kept

    def worst_lots(self) -> Lot | None:
        """It is `lots` itself if it is one lot that has not changed."""
        if self.has_ended or (self.confirmed is None and not self.requested):
            return None
        version, was = self._largest_and_dearest(), self.lots
        if version is None:
            return self._mixed_lots(self.versions())
        shares = max(version.total - self.done, 0)
        if was is not None and was.next is None and was.shares == shares:
            return was if was.price == version.bound else Lot(shares, version.bound, None)
        return Lot(shares, version.bound, None)

    def _largest_and_dearest(self) -> OrderVersion | None:
        """Nearly always one version is both, and then it alone is the worst that can happen."""
        worst = self.confirmed
        for version in self.requested:
            if worst is None or (version.total >= worst.total and version.bound >= worst.bound):
                worst = version
            elif version.total > worst.total or version.bound > worst.bound:
                return None
        return worst

    def _mixed_lots(self, versions: list[OrderVersion]) -> Lot | None:
        worst: _Lots = []
        for count in range(1, len(versions) + 1):
            lots = _dearest_way_to_fill(versions[:count], self.done)
            if _value(lots) >= _value(worst):
                worst = lots
        # A larger version may cost less, and its shares still count towards a position.
        more = max([each.total for each in versions]) - self.done - sum([n for n, _ in worst])
        linked = Lot(more, 0, None) if more > 0 else None
        for shares, price in worst:
            linked = Lot(shares, price, linked)
        return linked


def _dearest_way_to_fill(versions: list[OrderVersion], done: int) -> _Lots:
    """The last version's shares, each at the highest price of any version that is large enough."""
    lots: _Lots = []
    total = versions[-1].total
    for version in sorted(versions, key=lambda each: -each.bound):
        reach = min(version.total, total)
        if reach > done:
            lots.append((reach - done, version.bound))
            done = reach
    return lots


def _value(lots: _Lots) -> int:
    return sum([shares * price for shares, price in lots])
