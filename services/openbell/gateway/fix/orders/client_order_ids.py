"""The ClOrdIDs that each FIX account has used today, and the order that each one is about.

Matching limits the ids of accepted orders. It does not count those of cancels, replaces and
rejected orders, so they are limited here. A cancel is never rejected for lack of room, so at the
limit the oldest of them are forgotten instead.
"""

from collections import defaultdict, deque
from collections.abc import Iterable
from typing import final

from openbell.domain.order_tracker import OrderKey
from openbell.gateway.fix.orders.order_state import FixOrderState
from openbell.gateway.id_dict import keeping_hashes

MAX_REQUEST_IDS = 1_000_000
MIN_REQUEST_IDS_OF_AN_ACCOUNT = 10_000


@final
class ClOrdIdIndex:
    """It keeps nothing for an account that is not one of `accounts`."""

    def __init__(self, accounts: Iterable[str]) -> None:
        # By account and ClOrdID. None is for a request that named no known order, or no order.
        self.orders: dict[str, dict[str, FixOrderState | None]] = {
            name: keeping_hashes({}) for name in accounts
        }
        # For each rejected cancel or replace, the last accepted ClOrdID that it followed on from.
        self.rejected: dict[OrderKey, str] = {}
        self._request_ids: defaultdict[str, deque[str]] = defaultdict(deque)  # Oldest first.
        self._request_count = 0

    def begin_day(self, open_orders: Iterable[FixOrderState]) -> None:
        self.rejected, self._request_ids, self._request_count = {}, defaultdict(deque), 0
        for ids in self.orders.values():
            ids.clear()  # In place, since each RequestHandler holds its own account's.
            keeping_hashes(ids)
        for order in open_orders:
            self.add_order(order)

    def find(self, account: str, id: str) -> FixOrderState | None:
        return self.orders.get(account, {}).get(id)

    def last_accepted(self, account: str, id: str) -> str:
        """`id` itself, unless that is the ClOrdID of a rejected cancel or replace."""
        return self.rejected.get((account, id), id)

    def add_order(self, order: FixOrderState) -> None:
        if (ids := self.orders.get(order.account)) is not None:
            ids[order.id] = order
            if order.latest_id is not order.id:
                ids[order.latest_id] = order

    def add_rejected(self, account: str, id: str, order: FixOrderState | None, named: str) -> None:
        """`named` is the request's OrigClOrdID, if any. A ClOrdID that is in use is left alone."""
        if account in self.orders and id not in self.orders[account]:
            if order and named:
                self.rejected[account, id] = self.last_accepted(account, named)
            self.add_request(account, id, order)

    def add_mass_cancel(self, account: str, id: str) -> None:
        if id not in self.orders.get(account, ()):
            self.add_request(account, id, None)

    def add_request(self, account: str, id: str, order: FixOrderState | None) -> None:
        """Keeps a ClOrdID that opened no order. An account makes room only among its own."""
        if account not in self.orders:
            return
        orders, queue = self.orders[account], self._request_ids[account]
        orders[id] = order
        queue.append(id)
        self._request_count += 1
        for _ in range(2):  # Two tries for each new id, since the oldest may have to stay.
            has_room = self._request_count <= MAX_REQUEST_IDS
            if has_room or len(queue) <= MIN_REQUEST_IDS_OF_AN_ACCOUNT:
                return
            oldest = queue.popleft()
            its_order = orders.get(oldest)
            if its_order and its_order.open and oldest in (its_order.id, its_order.latest_id):
                queue.append(oldest)
            else:
                self._request_count -= 1
                orders.pop(oldest, None)
                self.rejected.pop((account, oldest), None)
