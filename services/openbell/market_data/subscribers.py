"""All the protobuf feed's subscribers: each gets its share of the updates, and of the time."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

from openbell.market_data import feed_encoder as feed
from openbell.market_data.core.public_book import PublicBook
from openbell.market_data.feed_logins import FeedLogins
from openbell.market_data.update_log import Change, Symbols, UpdateLog
from openbell.protocols.native.frames import BadFrame

if TYPE_CHECKING:
    from openbell.market_data.subscriber import Subscriber


class Subscribers:
    """Each poll sends one page to one subscriber, so no big book or rush of clients stalls it."""

    def __init__(
        self, books: Mapping[str, PublicBook], logins: FeedLogins, drop: Callable[[BadFrame], None]
    ) -> None:
        self.books = books
        self.logins = logins
        self.drop = drop
        self.log = UpdateLog()
        self.subscribers: list[Subscriber] = []  # They take turns: the last served goes last.

    def publish(self, updates: list[Change]) -> None:
        if not updates:
            return
        seq = self.log.seq
        self.log.append(updates)
        if not self.subscribers:
            return
        live = [each for each in self.subscribers if each.resuming_after is None]
        lists = {each.symbols for each in live}
        for start in range(0, len(updates) if live else 0, feed.FRAME_UPDATES):
            some = updates[start : start + feed.FRAME_UPDATES]
            cursor = feed.cursor(self.log.stream, seq + start + len(some))
            frames = {
                symbols: feed.frame_of(body + cursor)
                for symbols, body in _encode_by_list(lists, some).items()
                if body
            }
            for subscriber in live:
                if frame := frames.get(subscriber.symbols):
                    subscriber.send(frame)

    def is_behind(self) -> bool:
        return any(each.wants_page() for each in self.subscribers)

    def poll(self, now: int) -> None:
        if subscriber := next((each for each in self.subscribers if each.wants_page()), None):
            self.subscribers.remove(subscriber)
            self.subscribers.append(subscriber)
            subscriber.send_page()
        for subscriber in [each for each in self.subscribers if each.heartbeat_ns]:
            subscriber.keep_alive(now)


def _encode_by_list(lists: set[Symbols], updates: list[Change]) -> dict[Symbols, bytes]:
    """Each update is encoded once, however many different lists of symbols want it."""
    if len(lists) == 1:
        [symbols] = lists
        wanted = [feed.update(*each) for each in updates if symbols is None or each[0] in symbols]
        return {symbols: feed.encoded(wanted) if wanted else b""}
    changed = frozenset(each[0] for each in updates)
    parts = {symbols: changed if symbols is None else symbols & changed for symbols in lists}
    needed = frozenset[str]().union(*parts.values())
    encoded = [
        (each[0], feed.encoded([feed.update(*each)])) for each in updates if each[0] in needed
    ]
    bodies = {
        part: b"".join([data for symbol, data in encoded if symbol in part])
        for part in set(parts.values())
    }
    return {symbols: bodies[part] for symbols, part in parts.items()}
