"""A dict for very many order ids."""

from typing import Any, TypeVar

V = TypeVar("V")


def keeping_hashes(ids: dict[str, V]) -> dict[str, V]:
    """Makes its searches quicker, until it is cleared. Returns the same dict.

    A dict whose keys have all been strings stores no hashes, so a search reads each key that it
    passes from distant memory. One key of another type, even for a moment, makes it store them.
    """
    untyped: dict[Any, Any] = ids
    untyped[None] = None
    del untyped[None]
    return ids
