"""The accounts and firms that have been seen, and their open orders."""

from typing import final

from openbell.matching.book.account_orders import AccountOrders
from openbell.matching.book.order import BookOrder, Firm
from openbell.matching.book.spent_ids import IdCount, SpentIds


@final
class Members:
    """It remembers the last account and firm that were looked up. Commands come in runs from one
    account, and comparing a name is cheaper than hashing it.
    """

    def __init__(self) -> None:
        self._last_account = AccountOrders("")
        self.accounts = {"": self._last_account}
        self._last_firm = Firm("")
        self._firms = {"": self._last_firm}
        self._user_ids: dict[str, IdCount] = {}
        self._by_user: dict[str, list[AccountOrders]] = {}
        self.ids_spent = 0

    def __del__(self) -> None:
        for account_orders in self.accounts.values():
            account_orders.clear()  # Its orders point back at it.

    def account_orders(self, account: str) -> AccountOrders:
        if self._last_account.account != account:
            if account not in self.accounts:
                new = self.accounts[account] = AccountOrders(account)
                new.user_ids = self._user_ids.setdefault(new.owner.user, new.user_ids)
                self._by_user.setdefault(new.owner.user, []).append(new)
            self._last_account = self.accounts[account]
        return self._last_account

    def accounts_of(self, user: str) -> list[AccountOrders]:
        """One for each protocol that the user has used, in no fixed order."""
        return self._by_user.get(user, [])

    def firm(self, name: str) -> Firm:
        if self._last_firm.name != name:
            if name not in self._firms:
                self._firms[name] = Firm(name)
            self._last_firm = self._firms[name]
        return self._last_firm

    def open_order(self, account: str, id: str) -> BookOrder:
        """Look up an order that must be open."""
        order = self.account_orders(account).find(id)
        assert order is not None
        return order

    def spend_id(self, account_orders: AccountOrders, id: str) -> None:
        account_orders.used_ids.add(id)
        account_orders.user_ids.spent += 1
        self.ids_spent += 1

    def has_ids_left(self, account_orders: AccountOrders, limit: int) -> bool:
        """`limit` is for all users together. One that has used as many ids as are left gets no
        more, so that it cannot use up the others' share.
        """
        return account_orders.user_ids.spent + self.ids_spent < limit

    def recount_ids(self) -> None:
        self.ids_spent = 0
        for user in self._user_ids.values():
            user.spent = 0
        for account_orders in self.accounts.values():
            account_orders.user_ids.spent += account_orders.used_ids.count()
            self.ids_spent += account_orders.used_ids.count()

    def free_ids(self) -> None:
        """At the start of a day, every id may be used again except those of open orders."""
        for account_orders in self.accounts.values():
            account_orders.used_ids = SpentIds()
            for order in account_orders.orders():
                account_orders.used_ids.add(order.id)
        self.recount_ids()

    def firms(self) -> list[Firm]:
        return list(self._firms.values())

    def open_orders(self) -> list[BookOrder]:
        return [order for account in self.accounts.values() for order in account.orders()]
