"""The open orders of firms that have limits, those still on their way to matching included.

An order counts at what matching last said of it. While requests about it are in flight, it counts
as the largest that any of them might make it. An order and its replacement count as one, since
they are never both open.

Each batch of commands that risk passes on has a reservation. It holds their exposure until matching
has answered them, so that orders sent in quick succession cannot get past a limit together.
"""

from typing import final

from openbell.domain.order_tracker import OrderKey
from openbell.domain.terms import Side
from openbell.risk.core.pricing import Pricing


@final
class OrderValue:
    """What an order may cost its firm. `size` is its total. A market order has its
    reference price as `price`. A peg or a waiting stop has the one that its `pricing` gives.
    """

    def __init__(
        self, firm: str, symbol: str, side: Side, size: int, price: int, pricing: Pricing | None
    ) -> None:
        self.firm = firm
        self.symbol = symbol
        self.side = side
        self.size = size
        self.price = price
        self.pricing = pricing

    def at_least(self, other: "OrderValue") -> "OrderValue":
        size, price = max(self.size, other.size), max(self.price, other.price)
        return OrderValue(self.firm, self.symbol, self.side, size, price, other.pricing)


@final
class _OrderExposure:
    def __init__(self, key: OrderKey) -> None:
        self.key = key
        self.confirmed: OrderValue | None = None
        self.done = 0  # The shares of the confirmed total that are no longer open.
        self.in_flight: dict[int, list[OrderValue]] = {}  # By reservation.
        self.entering: set[int] = set()  # The reservations that have a new order with this id.
        self.largest: OrderValue | None = None
        self.charged: dict[str, int] = {}  # By firm: an operator can send one id for two.

    def value(self, commitment: OrderValue) -> int:
        """An id may be used again on a new day, by an order that has traded nothing."""
        return max(commitment.size - (0 if self.entering else self.done), 0) * commitment.price


@final
class ExposureTracker:
    def __init__(self) -> None:
        self._entries: dict[OrderKey, _OrderExposure] = {}
        self._replacing: dict[OrderKey, _OrderExposure] = {}  # By the id of a pending replacement.
        self._held: dict[int, list[_OrderExposure]] = {}  # By reservation.
        self._replacement_ids: dict[int, list[OrderKey]] = {}  # By reservation.
        self._changed: set[_OrderExposure] = set()  # Recharged only when a total is next needed.
        self._exposure: dict[str, int] = {}
        self._last_reservation_id = 0

    def new_reservation_id(self) -> int:
        self._last_reservation_id += 1
        return self._last_reservation_id

    def exposure(self, firm: str) -> int:
        self._charge_changed()
        return self._exposure.get(firm, 0)

    def largest(self, key: OrderKey) -> OrderValue | None:
        """The most that the order's size and its price may be when a command sent now arrives."""
        largest: OrderValue | None = None
        for entry in self._candidates(key):
            commitment = entry.largest
            assert commitment is not None
            largest = commitment if largest is None else largest.at_least(commitment)
        return largest

    def added_by(self, key: OrderKey, commitment: OrderValue, replaces: OrderKey | None) -> int:
        """How much `hold` would add to the firm's exposure."""
        entries = self._changed_by(key, replaces)
        if not entries:
            return commitment.size * commitment.price
        return sum(
            [max(e.value(commitment) - e.charged.get(commitment.firm, 0), 0) for e in entries]
        )

    def hold(
        self, reservation_id: int, key: OrderKey, commitment: OrderValue, replaces: OrderKey | None
    ) -> None:
        """`replaces` is None for a new order, and `key` itself for a change that keeps its id."""
        entries = self._changed_by(key, replaces)
        if not entries:
            entry = self._entry(key)
            if entry.done and not entry.entering:
                self._changed.add(entry)
            entry.entering.add(reservation_id)
            entries = [entry]
        elif replaces != key:
            self._replacing[key] = entries[0]
            self._replacement_ids.setdefault(reservation_id, []).append(key)
        for entry in entries:
            if reservation_id not in entry.in_flight:
                entry.in_flight[reservation_id] = []
                self._held.setdefault(reservation_id, []).append(entry)
            entry.in_flight[reservation_id].append(commitment)
            self._charge(entry, commitment)

    def release(self, reservation_id: int) -> None:
        """Matching has answered the reservation's commands, or never will."""
        for key in self._replacement_ids.pop(reservation_id, []):
            del self._replacing[key]
        for entry in self._held.pop(reservation_id, []):
            del entry.in_flight[reservation_id]
            entry.entering.discard(reservation_id)
            self._changed.add(entry)

    def confirm(
        self, key: OrderKey, commitment: OrderValue, open: int, replaced: OrderKey | None
    ) -> None:
        """A replacement takes over the entry, and so the requests in flight, of the old order."""
        old = None if replaced is None else self._entries.get(replaced)
        if old is not None and not old.entering and key not in self._entries:
            self._entries[key] = self._entries.pop(old.key)
            old.key = key
        entry = self._entry(key)
        entry.confirmed, entry.done = commitment, commitment.size - open
        self._changed.add(entry)

    def confirmed(self, key: OrderKey) -> OrderValue | None:
        """What matching last said of an open order."""
        entry = self._entries.get(key)
        return None if entry is None else entry.confirmed

    def set_pricing(self, key: OrderKey, pricing: Pricing | None) -> None:
        entry = self._entries.get(key)
        if entry is not None and entry.confirmed is not None:
            entry.confirmed.pricing = pricing
            self._changed.add(entry)

    def update(self, key: OrderKey, total: int, open: int, price: int = 0) -> None:
        entry = self._entries.get(key)
        if entry is None or (known := entry.confirmed) is None:
            return
        if open:
            known.size, known.price, entry.done = total, price or known.price, total - open
        else:
            entry.confirmed = None
        if open or entry.in_flight:
            self._changed.add(entry)
        else:
            self._changed.discard(entry)  # At once, as no request may come to clear it away.
            self._charge_again(entry)

    def _entry(self, key: OrderKey) -> _OrderExposure:
        entry = self._entries.get(key)
        if entry is None:
            entry = self._entries[key] = _OrderExposure(key)
        return entry

    def _candidates(self, key: OrderKey) -> list[_OrderExposure]:
        """Two, if one id is in flight as both a new order and a replacement."""
        self._charge_changed()
        own, replacing = self._entries.get(key), self._replacing.get(key)
        return [each for each in (own, None if replacing is own else replacing) if each is not None]

    def _changed_by(self, key: OrderKey, replaces: OrderKey | None) -> list[_OrderExposure]:
        """The entries that a request changes. There are none for a new order. A replacement counts
        as new too, unless its old id names just one entry and its new id names none.
        """
        named = self._candidates(key)
        if replaces is None:
            return []
        if replaces == key:
            return named
        old = self._candidates(replaces)
        return old if len(old) == 1 and not named else []

    def _charge_changed(self) -> None:
        while self._changed:
            self._charge_again(self._changed.pop())

    def _charge_again(self, entry: _OrderExposure) -> None:
        for firm, value in entry.charged.items():
            self._exposure[firm] -= value
        entry.charged, entry.largest = {}, None
        if entry.confirmed is not None:
            self._charge(entry, entry.confirmed)
        for held in entry.in_flight.values():
            for commitment in held:
                self._charge(entry, commitment)
        if not entry.charged:
            del self._entries[entry.key]

    def _charge(self, entry: _OrderExposure, commitment: OrderValue) -> None:
        was = entry.charged.get(commitment.firm, 0)
        now = entry.charged[commitment.firm] = max(was, entry.value(commitment))
        self._exposure[commitment.firm] = self._exposure.get(commitment.firm, 0) + now - was
        entry.largest = commitment if entry.largest is None else entry.largest.at_least(commitment)
