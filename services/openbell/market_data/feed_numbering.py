"""Lets a new process number the protobuf feed's updates as the last one did.

A process replays from the latest start of day, and gets the same updates in the same order. So it
needs only the numbers as they stood at that moment, which are saved at each start of day. Without
them it begins a new stream, and no earlier cursor fits that.
"""

import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from openbell.errors import InputError
from openbell.infra.service import build
from openbell.infra.storage.disk import Disk, read_json, write_json
from openbell.market_data.core.public_book import PublicBook
from openbell.market_data.core.update_log import UpdateLog

VERSION = 1
FILE_NAME = "feed.json"


class FeedNumbering:
    def __init__(
        self, folder: Path, disk: Disk, log: UpdateLog, books: Mapping[str, PublicBook]
    ) -> None:
        self._path = folder / FILE_NAME
        self._disk = disk
        self._log = log
        self._books = books

    def begin(self, journal: int, start_of_day: int, *, go_on: bool) -> None:
        """Call it where the replay begins. Without `go_on` the stream is always a new one."""
        if not (go_on and self._load(journal, start_of_day)):
            self._log.begin(time.time_ns() // 1000, 0)  # In microseconds, to fit JavaScript.
            self.save(journal, start_of_day)

    def save(self, journal: int, start_of_day: int) -> None:
        numbers = {"stream": self._log.stream, "seq": self._log.published}
        symbols = {symbol: book.seq for symbol, book in self._books.items()}
        content = {**_origin(journal, start_of_day), **numbers, "symbols": symbols}
        write_json(self._path, VERSION, content, self._disk)

    def _load(self, journal: int, start_of_day: int) -> bool:
        """A damaged file costs subscribers only a snapshot, so it does not stop the service."""
        if self._disk.list(self._path.parent, FILE_NAME):
            with suppress(InputError, KeyError, TypeError):
                saved = read_json(self._path, VERSION, self._disk)
                numbers = [saved["stream"], saved["seq"]]
                numbers += [saved["symbols"][symbol] for symbol in self._books]
                sound = all(type(each) is int and 0 <= each < 1 << 62 for each in numbers)
                if sound and saved | _origin(journal, start_of_day) == saved:
                    self._log.begin(saved["stream"], saved["seq"])
                    for symbol, book in self._books.items():
                        book.seq = saved["symbols"][symbol]
                    return True
        return False


def _origin(journal: int, start_of_day: int) -> dict[str, object]:
    """Another release may make other updates of the same events."""
    return {"release": build.version(), "journal": journal, "start_of_day": start_of_day}
