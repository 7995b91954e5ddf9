"""All the protobuf feed's subscribers: each gets its share of the updates, and of the time."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

from openbell.market_data.core import feed_encoder as feed
from openbell.market_data.core.public_book import PublicBook
from openbell.market_data.core.update_log import Symbols, UpdateLog
from openbell.market_data.feed_logins import FeedLogins
from openbell.protocols.native.frames import BadFrame

if TYPE_CHECKING:
    from openbell.market_data.subscriber import Subscriber

FRAME_UPDATES = 4096


class Subscribers:
    """Each poll sends one page to one subscriber, so no big book or rush of clients stalls it."""

    def __init__(
        self,
        books: Mapping[str, PublicBook],
        log: UpdateLog,
        logins: FeedLogins,
        drop: Callable[[BadFrame], None],
    ) -> None:
        self.books = books
        self.logins = logins
        self.drop = drop
        self.log = log
        self.subscribers: list[Subscriber] = []  # They take turns: the last served goes last.

    def publish(self) -> None:
        """Send what the last batch has added to the log."""
        log = self.log
        if self.subscribers:
            live = [each for each in self.subscribers if each.resuming_after is None]
            lists = {each.symbols for each in live}
            for after in range(log.published, log.seq, FRAME_UPDATES) if live else ():
                frames = self._frames(lists, after, min(after + FRAME_UPDATES, log.seq))
                for subscriber in live:
                    if frame := frames[subscriber.symbols]:
                        subscriber.send(frame)
        log.mark_published()

    def is_behind(self) -> bool:
        return any(each.wants_page() for each in self.subscribers)

    def poll(self, now: int) -> None:
        if subscriber := next((each for each in self.subscribers if each.wants_page()), None):
            self.subscribers.remove(subscriber)
            self.subscribers.append(subscriber)
            subscriber.send_page()
        for subscriber in [each for each in self.subscribers if each.heartbeat_ns]:
            subscriber.keep_alive(now)

    def _frames(self, lists: set[Symbols], after: int, last: int) -> dict[Symbols, bytes]:
        """Lists that differ only in symbols with no update in the range share one frame."""
        if len(lists) == 1:
            return {symbols: self._frame(symbols, after, last) for symbols in lists}
        changed = self.log.symbols_in(after, last)
        parts = {symbols: changed if symbols is None else symbols & changed for symbols in lists}
        frames = {part: self._frame(part, after, last) for part in set(parts.values()) if part}
        return {symbols: frames.get(part, b"") for symbols, part in parts.items()}

    def _frame(self, symbols: Symbols, after: int, last: int) -> bytes:
        body, _ = self.log.encode(after, last, FRAME_UPDATES, symbols)
        return body and feed.frame_of(body + feed.cursor(self.log.stream, last))
