"""The accounts and firms that have been seen, and their open orders."""

from typing import final

from openbell.matching.core.blotter import Blotter
from openbell.matching.core.order import Firm, Order
from openbell.matching.core.spent_ids import SpentIds


@final
class Members:
    """Commands come in runs from one account, and comparing a name is cheaper than hashing it."""

    def __init__(self) -> None:
        self._blotter = Blotter("")
        self.blotters = {"": self._blotter}
        self._firm = Firm("")
        self._firms = {"": self._firm}

    def __del__(self) -> None:
        for blotter in self.blotters.values():
            blotter.clear()  # Its orders point back at it.

    def blotter(self, account: str) -> Blotter:
        if self._blotter.account != account:
            if account not in self.blotters:
                self.blotters[account] = Blotter(account)
            self._blotter = self.blotters[account]
        return self._blotter

    def firm(self, name: str) -> Firm:
        if self._firm.name != name:
            if name not in self._firms:
                self._firms[name] = Firm(name)
            self._firm = self._firms[name]
        return self._firm

    def free_ids(self) -> None:
        """An id is spent for the day, or for as long as its order lives."""
        for blotter in self.blotters.values():
            blotter.used_ids = SpentIds()
            blotter.used_ids.add_all([order.id for order in blotter.orders()])

    def firms(self) -> list[Firm]:
        return list(self._firms.values())

    def firms_with_orders(self) -> set[Firm]:
        return {order.firm for order in self.open_orders()}

    def open_orders(self) -> list[Order]:
        return [order for blotter in self.blotters.values() for order in blotter.orders()]
