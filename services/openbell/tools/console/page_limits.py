"""How many pages may be open, with room for an operator however many others there are."""

import asyncio
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

MAX_VIEWERS = 64
MAX_SPARE_PAGES = 16
LOGIN_SECONDS = 30


class OpenPage(NamedTuple):
    is_operator: Callable[[], bool]
    close: Callable[[], object]


class PageLimits:
    """A page beyond MAX_VIEWERS is a spare. It is closed unless an operator logs in on it soon."""

    def __init__(self) -> None:
        self._regular: list[OpenPage] = []
        self._spare: list[OpenPage] = []  # Oldest first.

    @contextmanager
    def held_by(self, page: OpenPage) -> Iterator[None]:
        if len(self._regular) < MAX_VIEWERS:
            self._regular.append(page)
        else:
            if len(self._spare) >= MAX_SPARE_PAGES:
                self._close(min(self._spare, key=lambda each: each.is_operator()))
            self._spare.append(page)
        loop = asyncio.get_running_loop()
        timer = loop.call_later(LOGIN_SECONDS, self._close_unless_operator, page)
        try:
            yield
        finally:
            timer.cancel()
            for pages in (self._regular, self._spare):
                if page in pages:
                    pages.remove(page)
            if self._spare and len(self._regular) < MAX_VIEWERS:
                self._regular.append(self._spare.pop(0))

    def _close_unless_operator(self, page: OpenPage) -> None:
        if page in self._spare and not page.is_operator():
            self._close(page)

    def _close(self, page: OpenPage) -> None:
        self._spare.remove(page)
        page.close()
