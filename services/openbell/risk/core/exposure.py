"""The open orders of firms that have limits, those still on their way to matching included.

An order counts at what matching last said of it. While requests about it are in flight, it counts
as the largest that any of them might make it. An order and its replacement count as one, since
they are never both open.

Each batch of commands that risk passes on has a reservation. It holds their exposure until matching
has answered them, so that orders sent in quick succession cannot get past a limit together.
"""

from typing import Final, final

from mypy_extensions import mypyc_attr

from openbell.domain.terms import Side
from openbell.risk.core.order_map import OrderKey, OrderMap
from openbell.risk.core.pricing import Pricing

_MAX_CHANGED: Final = 10_000


@final
@mypyc_attr(acyclic=True)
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
@mypyc_attr(acyclic=True)
class _FirmExposure:
    def __init__(self, firm: str) -> None:
        self.firm = firm
        self.value = 0


@final
@mypyc_attr(acyclic=True)
class _Charge:
    """What an order adds to a firm's exposure. An operator can send one id for two firms."""

    def __init__(self, to: _FirmExposure, next: "_Charge | None") -> None:
        self.to = to
        self.value = 0
        self.next = next


@final
@mypyc_attr(acyclic=True)
class _InFlight:
    def __init__(self, reservation_id: int, commitment: OrderValue, is_new: bool) -> None:
        self.reservation_id = reservation_id
        self.commitment = commitment
        self.is_new = is_new  # It is a new order with this id.


_NOTHING_IN_FLIGHT: Final[list[_InFlight]] = []


@final
@mypyc_attr(acyclic=True)
class _OrderExposure:
    def __init__(self, key: OrderKey) -> None:
        self.key = key
        self.confirmed: OrderValue | None = None
        self.done = 0  # The shares of the confirmed total that are no longer open.
        self.in_flight = _NOTHING_IN_FLIGHT  # Oldest first.
        self.entering = 0  # How many of those are new orders.
        self.largest: OrderValue | None = None
        self.charges: _Charge | None = None
        self.has_changed = False  # Since it was charged.

    def charge_to(self, firm: str) -> _Charge | None:
        charge = self.charges
        while charge is not None and charge.to.firm != firm:
            charge = charge.next
        return charge

    def charged(self, firm: str) -> int:
        charge = self.charge_to(firm)
        return 0 if charge is None else charge.value

    def hold(self, request: _InFlight) -> None:
        if self.in_flight:
            self.in_flight.append(request)
        else:
            self.in_flight = [request]
        self.entering += request.is_new

    def release(self, reservation_id: int) -> None:
        requests = self.in_flight
        self.in_flight, self.entering = _NOTHING_IN_FLIGHT, 0
        for request in requests:
            if request.reservation_id != reservation_id:
                self.hold(request)

    def value(self, commitment: OrderValue) -> int:
        """An id may be used again on a new day, by an order that has traded nothing."""
        return max(commitment.size - (0 if self.entering else self.done), 0) * commitment.price


_NO_ENTRIES: Final[list[_OrderExposure]] = []


@final
class ExposureTracker:
    def __init__(self) -> None:
        self._entries: OrderMap[_OrderExposure] = OrderMap()
        self._replacing: OrderMap[_OrderExposure] = OrderMap()  # By a pending replacement's id.
        self._held: dict[int, list[_OrderExposure]] = {}  # By reservation.
        self._replacement_ids: dict[int, list[OrderKey]] = {}  # By reservation.
        self._changed: list[_OrderExposure] = []  # Recharged only when a total is next needed.
        self._exposure: dict[str, _FirmExposure] = {}
        self._last_reservation_id = 0

    def new_reservation_id(self) -> int:
        self._last_reservation_id += 1
        return self._last_reservation_id

    def exposure(self, firm: str) -> int:
        self._charge_changed()
        total = self._exposure.get(firm)
        return 0 if total is None else total.value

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
        return sum([max(e.value(commitment) - e.charged(commitment.firm), 0) for e in entries])

    def hold(
        self, reservation_id: int, key: OrderKey, commitment: OrderValue, replaces: OrderKey | None
    ) -> None:
        """`replaces` is None for a new order, and `key` itself for a change that keeps its id."""
        entries = self._changed_by(key, replaces)
        if not entries:
            entry = self._entry(key)
            if entry.done and not entry.entering:
                self._note_change(entry)
            self._hold(entry, _InFlight(reservation_id, commitment, True))
        elif replaces != key:
            self._replacing.put(key, entries[0])
            self._replacement_ids.setdefault(reservation_id, []).append(key)
        for entry in entries:
            self._hold(entry, _InFlight(reservation_id, commitment, False))

    def release(self, reservation_id: int) -> None:
        """Matching has answered the reservation's commands, or never will."""
        if reservation_id not in self._held:
            return
        for key in self._replacement_ids.pop(reservation_id, []):
            self._replacing.remove(key)
        for entry in self._held.pop(reservation_id):
            entry.release(reservation_id)
            self._note_change(entry)

    def confirm(
        self, key: OrderKey, commitment: OrderValue, open: int, replaced: OrderKey | None
    ) -> None:
        """A replacement takes over the entry, and so the requests in flight, of the old order."""
        old = None if replaced is None else self._entries.get(replaced)
        if old is not None and not old.entering and self._entries.get(key) is None:
            self._entries.remove(old.key)
            self._entries.put(key, old)
            old.key = key
        entry = self._entry(key)
        entry.confirmed, entry.done = commitment, commitment.size - open
        self._note_change(entry)
        if len(self._changed) > _MAX_CHANGED:  # The firm's requests go through another gateway.
            self._charge_changed()

    def confirmed(self, key: OrderKey) -> OrderValue | None:
        """What matching last said of an open order."""
        entry = self._entries.get(key)
        return None if entry is None else entry.confirmed

    def set_pricing(self, key: OrderKey, pricing: Pricing | None) -> None:
        entry = self._entries.get(key)
        if entry is not None and entry.confirmed is not None:
            entry.confirmed.pricing = pricing
            self._note_change(entry)

    def update(self, key: OrderKey, total: int, open: int, price: int = 0) -> None:
        entry = self._entries.get(key)
        if entry is None or (known := entry.confirmed) is None:
            return
        if open:
            known.size, known.price, entry.done = total, price or known.price, total - open
        else:
            entry.confirmed = None
        if open or entry.in_flight:
            self._note_change(entry)
        else:
            self._charge_again(entry)  # At once, as no request may come to clear it away.

    def _entry(self, key: OrderKey) -> _OrderExposure:
        entry = self._entries.get(key)
        if entry is None:
            entry = _OrderExposure(key)
            self._entries.put(key, entry)
        return entry

    def _hold(self, entry: _OrderExposure, request: _InFlight) -> None:
        reservation_id = request.reservation_id
        if not entry.in_flight or entry.in_flight[-1].reservation_id != reservation_id:
            if (held := self._held.get(reservation_id)) is None:
                held = self._held[reservation_id] = []
            held.append(entry)
        entry.hold(request)
        self._charge(entry, request.commitment)

    def _note_change(self, entry: _OrderExposure) -> None:
        if not entry.has_changed:
            entry.has_changed = True
            self._changed.append(entry)

    def _candidates(self, key: OrderKey) -> list[_OrderExposure]:
        """Two, if one id is in flight as both a new order and a replacement."""
        self._charge_changed()
        own, replacing = self._entries.get(key), self._replacing.get(key)
        return [each for each in (own, None if replacing is own else replacing) if each is not None]

    def _changed_by(self, key: OrderKey, replaces: OrderKey | None) -> list[_OrderExposure]:
        """The entries that a request changes. There are none for a new order. A replacement counts
        as new too, unless its old id names just one entry and its new id names none.
        """
        if replaces is None:
            self._charge_changed()
            return _NO_ENTRIES
        named = self._candidates(key)
        if replaces == key:
            return named
        old = self._candidates(replaces)
        return old if len(old) == 1 and not named else []

    def _charge_changed(self) -> None:
        if self._changed:
            for entry in self._changed:
                if entry.has_changed:
                    self._charge_again(entry)
            self._changed = []

    def _charge_again(self, entry: _OrderExposure) -> None:
        charge = entry.charges
        while charge is not None:
            charge.to.value -= charge.value
            charge.value = 0
            charge = charge.next
        entry.largest, entry.has_changed = None, False
        if entry.confirmed is not None:
            self._charge(entry, entry.confirmed)
        for request in entry.in_flight:
            self._charge(entry, request.commitment)
        if entry.confirmed is None and not entry.in_flight:
            self._entries.remove(entry.key)

    def _charge(self, entry: _OrderExposure, commitment: OrderValue) -> None:
        firm = commitment.firm
        charge = entry.charge_to(firm)
        if charge is None:
            if (total := self._exposure.get(firm)) is None:
                total = self._exposure[firm] = _FirmExposure(firm)
            charge = entry.charges = _Charge(total, entry.charges)
        was = charge.value
        charge.value = max(was, entry.value(commitment))
        charge.to.value += charge.value - was
        entry.largest = commitment if entry.largest is None else entry.largest.at_least(commitment)
