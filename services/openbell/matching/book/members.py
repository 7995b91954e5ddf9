"""The accounts and firms that have been seen, and their open orders."""

from typing import final

from openbell.matching.book.account_orders import AccountOrders, IdCount
from openbell.matching.book.order import BookOrder, Firm


@final
class Members:
    def __init__(self) -> None:
        self.accounts = {"": AccountOrders("")}
        self._firms = {"": Firm("")}
        self._user_ids: dict[str, IdCount] = {}
        self._by_user: dict[str, list[AccountOrders]] = {}
        self.ids_spent = 0

    def __del__(self) -> None:
        for account_orders in self.accounts.values():
            account_orders.clear()  # Its orders point back at it.

    def account_orders(self, account: str) -> AccountOrders:
        found = self.accounts.get(account)
        if found is None:
            found = self.accounts[account] = AccountOrders(account)
            found.user_ids = self._user_ids.setdefault(found.owner.user, found.user_ids)
            self._by_user.setdefault(found.owner.user, []).append(found)
        return found

    def accounts_of(self, user: str) -> list[AccountOrders]:
        """One for each protocol that the user has used, in no fixed order."""
        return self._by_user.get(user, [])

    def firm(self, name: str) -> Firm:
        found = self._firms.get(name)
        if found is None:
            found = self._firms[name] = Firm(name)
        return found

    def firm_of(self, account_orders: AccountOrders, name: str) -> Firm:
        """Like `firm`, with no look-up for the account's usual one."""
        usual = account_orders.usual_firm
        return usual if usual is not None and usual.name == name else self.firm(name)

    def open_order(self, account: str, id: str) -> BookOrder:
        """Look up an order that must be open."""
        order = self.account_orders(account).find(id)
        assert order is not None
        return order

    def spend_id(self, account_orders: AccountOrders, id: str) -> None:
        account_orders.used_ids.add(id)
        self.count_id(account_orders)

    def count_id(self, account_orders: AccountOrders) -> None:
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
            account_orders.free_ids()
        self.recount_ids()

    def firms(self) -> list[Firm]:
        return list(self._firms.values())

    def open_orders(self) -> list[BookOrder]:
        return [order for account in self.accounts.values() for order in account.orders()]
