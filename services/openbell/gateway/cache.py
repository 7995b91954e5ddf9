"""A dict as a cache of bounded size. In compiled code it is several times faster than lru_cache."""

from typing import TypeVar

K = TypeVar("K")
V = TypeVar("V")


def remember(cache: dict[K, V], key: K, value: V, most: int = 1024) -> V:
    """A full cache starts again, and soon has what is in frequent use."""
    if len(cache) >= most:
        cache.clear()
    cache[key] = value
    return value
