"""A dict whose key is an order's account and id."""

from typing import Generic, TypeVar, final

T = TypeVar("T")

OrderKey = tuple[str, str]
"""An account and an id. Compiled code passes the two without making a tuple."""


@final
class OrderMap(Generic[T]):
    """It has a dict for each account, since a tuple would have to be made and hashed each time."""

    def __init__(self) -> None:
        self._by_account: dict[str, dict[str, T]] = {}

    def get(self, key: OrderKey) -> T | None:
        by_id = self._by_account.get(key[0])
        return by_id.get(key[1]) if by_id else None

    def put(self, key: OrderKey, value: T) -> None:
        by_id = self._by_account.get(key[0])
        if by_id is None:
            by_id = self._by_account[key[0]] = {}
        by_id[key[1]] = value

    def remove(self, key: OrderKey) -> None:
        del self._by_account[key[0]][key[1]]
