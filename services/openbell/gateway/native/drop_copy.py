"""Which firm an order is for, so that a drop copy's watch shows only its own firm's."""

from openbell.domain.accounts import Account, session_account
from openbell.domain.events import (
    EngineEvent,
    OrderAccepted,
    OrderCancelled,
    RequestRejected,
    Traded,
)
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
        # By identity, the last batch's rejections that came before any order with their id.
        self._of_no_order: set[int] = set()

    def is_for(self, firm: str, event: EngineEvent, account: str, order_id: str) -> bool:
        """For an event of the last batch. The answer does not depend on where that was cut."""
        usual = self._traders.get(_user(account))
        if self._of_no_order and id(event) in self._of_no_order:
            return firm == usual
        return firm == self._others.get((account, order_id), usual)

    def apply(self, events: list[EngineEvent]) -> None:
        self._of_no_order.clear()
        for event in events:
            if isinstance(event, OrderAccepted):
                usual = self._traders.get(_user(event.account))
                if usual != event.firm and (usual is not None or event.firm in self._firms):
                    self._others[event.account, event.id] = event.firm
                    self._ended.discard((event.account, event.id))
            elif isinstance(event, RequestRejected):
                if (event.account, event.id) not in self._others:
                    self._of_no_order.add(id(event))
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
