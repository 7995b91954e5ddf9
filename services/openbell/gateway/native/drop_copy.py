"""Which firm an order is for, so that a drop copy's watch shows only its own firm's."""

from openbell.domain.accounts import Account, session_account
from openbell.domain.events import EngineEvent, OrderAccepted, OrderCancelled, Traded
from openbell.domain.order_tracker import OrderKey


class OrderFirms:
    """A trader's orders are for its firm. An operator's may be for any, so those are remembered.

    The other gateways' firms are passed over, since we may hear of an order and not of its end.
    """

    def __init__(self, accounts: dict[str, Account]) -> None:
        self._traders = {user: each.firm for user, each in accounts.items() if not each.operator}
        self._firms = set(self._traders.values())
        self._others: dict[OrderKey, str] = {}
        self._ended: set[OrderKey] = set()  # Kept for the day, since their trades may be broken.

    def is_for(self, firm: str, account: str, id: str) -> bool:
        return firm == self._others.get((account, id), self._traders.get(_user(account)))

    def apply(self, events: list[EngineEvent]) -> None:
        for event in events:
            if isinstance(event, OrderAccepted):
                usual = self._traders.get(_user(event.account))
                if usual != event.firm and (usual is not None or event.firm in self._firms):
                    self._others[event.account, event.id] = event.firm
                    self._ended.discard((event.account, event.id))
            elif self._others and isinstance(event, OrderCancelled):
                self._note_open((event.account, event.id), event.open)
            elif self._others and isinstance(event, Traded):
                self._note_open((event.buy_account, event.buy_id), event.buy_open)
                self._note_open((event.sell_account, event.sell_id), event.sell_open)

    def begin_day(self) -> None:
        while self._ended:
            del self._others[self._ended.pop()]

    def _note_open(self, key: OrderKey, open: int) -> None:
        if not open and key in self._others:
            self._ended.add(key)


def _user(account: str) -> str:
    return session_account(account).user
