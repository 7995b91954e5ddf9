"""Brings orders into the processor's cache just before they are needed. It changes nothing.

Met one at a time in a large book, each order costs several waits for memory. Read in a short loop,
many are waited for at once. What is read is added up only so that the compiler keeps the reads.
"""

from typing import Any, Final, final

from mypy_extensions import i64

from openbell.domain.commands import Cancel
from openbell.matching.book.account_orders import AccountOrders, serial_of
from openbell.matching.book.members import Members
from openbell.matching.book.order import BookOrder

AT_ONCE: Final = 256
FROM_ORDERS: Final = 4096  # Fewer stay in the cache by themselves.


@final
class OrderPrefetcher:
    def __init__(self, members: Members) -> None:
        self._members = members
        self._read: i64 = 0
        # Held until the next batch, so that they are also freed in one short loop.
        self._orders: list[BookOrder | None] = []

    def fetch(self, commands: list[Any], start: i64) -> None:
        """Read the orders that the next AT_ONCE commands cancel.

        The list is typed as Any so that compiled code does not check each command's base class.
        """
        accounts: list[AccountOrders] = []
        serials: list[int] = []
        for at in range(start, min(start + AT_ONCE, i64(len(commands)))):
            command = commands[at]
            if isinstance(command, Cancel):
                account_orders = self._members.account_orders(command.account)
                if account_orders.count >= FROM_ORDERS:
                    accounts.append(account_orders)
                    serials.append(serial_of(command.id))
        self._orders = [accounts[at].at_serial(serials[at]) for at in range(i64(len(serials)))]
        self._read = orders(self._orders)


def orders(wanted: list[BookOrder | None]) -> i64:
    """A field from each of an order's cache lines, and then what it points to."""
    read: i64 = 0
    for order in wanted:
        if order is not None:
            read += order.place + order.serial + i64(order.open) + i64(order.unindexed)
    for order in wanted:
        if order is not None:
            read += len(order.id) + i64(order.level is not None and order.level.holds(order))
    return read
