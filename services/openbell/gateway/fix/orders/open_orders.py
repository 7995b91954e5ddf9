"""The open orders that the FIX port follows, by account and by the id that matching knows."""

from operator import attrgetter
from typing import final

from openbell.gateway.fix.orders.order_state import FixOrderState
from openbell.gateway.id_dict import keeping_hashes


@final
class OpenOrders:
    def __init__(self) -> None:
        self._by_account: dict[str, dict[str, FixOrderState]] = {}
        self._added = 0

    def add(self, order: FixOrderState) -> None:
        orders = self._by_account.get(order.account)
        if orders is None:
            orders = self._by_account[order.account] = keeping_hashes({})
        self._added += 1
        order.arrival = self._added
        orders[order.id] = order

    def get(self, account: str, id: str) -> FixOrderState | None:
        orders = self._by_account.get(account)
        return None if orders is None else orders.get(id)

    def on_change(self, account: str, id: str, open: int) -> FixOrderState | None:
        """The order, if it is followed. With no shares left open, it is forgotten."""
        orders = self._by_account.get(account)
        order = None if orders is None else orders.get(id)
        if orders is not None and order is not None and not open:
            del orders[id]
        return order

    def oldest_first(self, account: str = "") -> list[FixOrderState]:
        """One account's, or else all."""
        if account:
            return list(self._by_account.get(account, {}).values())
        orders = [order for each in self._by_account.values() for order in each.values()]
        orders.sort(key=attrgetter("arrival"))
        return orders
