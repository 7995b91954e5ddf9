"""The most that one order may come to trade, while requests that change it are in flight.

Each request may be carried out or rejected, and the order may trade between any two of them.
"""

from typing import Final, final

from openbell.domain.order_tracker import OrderKey
from openbell.domain.orders import OrderTerms
from openbell.domain.terms import Side
from openbell.risk.core.holdings import Holding, Lots

MAX_VERSIONS: Final = 8
CONFIRMED: Final = -1
"""In place of a reservation: the version that matching last reported."""


@final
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


@final
class LimitedOrder:
    """An order and its replacements, which count as one since only one is open at a time."""

    def __init__(self, holding: Holding, side: Side) -> None:
        self.holding = holding
        self.side = side
        self.key: OrderKey | None = None  # Once it has been accepted.
        self.confirmed: OrderVersion | None = None
        self.requested: list[OrderVersion] = []  # Oldest first.
        self.done = 0  # The shares of the total that are no longer open.
        self.has_ended = False
        self.lots: Lots = []  # As counted in the holding.

    def versions(self) -> list[OrderVersion]:
        return self.requested if self.confirmed is None else [self.confirmed, *self.requested]

    def request(self, version: OrderVersion) -> None:
        """To bound the work, a long queue's last version stands for all those that follow."""
        kept = self.requested
        if len(kept) >= MAX_VERSIONS:
            last, kept = kept[-1], kept[:-1]
            version.total = max(version.total, last.total)
            version.bound = max(version.bound, last.bound)
        self.requested = [*kept, version]

    def worst_lots(self) -> Lots:
        versions = [] if self.has_ended else self.versions()
        if not versions:
            return []
        if len(versions) == 1:
            return [(max(versions[0].total - self.done, 0), versions[0].bound)]
        worst: Lots = []
        for count in range(1, len(versions) + 1):
            lots = _dearest_way_to_fill(versions[:count], self.done)
            if _value(lots) >= _value(worst):
                worst = lots
        # A larger version may cost less, and its shares still count towards a position.
        more = max([each.total for each in versions]) - self.done - sum([n for n, _ in worst])
        return [*worst, (more, 0)] if more > 0 else worst


def _dearest_way_to_fill(versions: list[OrderVersion], done: int) -> Lots:
    """The last version's shares, each at the highest price of any version that is large enough."""
    lots: Lots = []
    total = versions[-1].total
    for version in sorted(versions, key=lambda each: -each.bound):
        reach = min(version.total, total)
        if reach > done:
            lots.append((reach - done, version.bound))
            done = reach
    return lots


def _value(lots: Lots) -> int:
    return sum([shares * price for shares, price in lots])
