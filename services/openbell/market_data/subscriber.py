"""One connection to the protobuf feed.

A client sends one Subscribe frame. It gets a snapshot of each symbol, or else the updates that it
has missed, and then live updates. Either is sent a page at a time, as fast as the client reads.
Live updates queue behind a snapshot. A client that resumes reads the log until it reaches the end.
"""

import time
from collections.abc import Iterable

from openbell.domain.times import MILLISECOND
from openbell.infra.net.connection import MAX_UNSENT_BYTES, Connection
from openbell.market_data.core import feed_encoder as feed
from openbell.market_data.core.displayed_orders import ROW_BYTES
from openbell.market_data.core.feed_snapshot import FeedSnapshot
from openbell.market_data.core.update_log import Symbols
from openbell.market_data.feed_logins import OWN_PROCESS, FeedLoginRefused
from openbell.market_data.subscribers import Subscribers
from openbell.protocols.native.frames import BadFrame, Deframer, framed, parse
from openbell.wire.v1.feed_pb2 import Cursor, FeedFrame, Subscribe

MAX_FRAME_BYTES = 128 << 10  # 13,000 of the longest symbols.
PAGE_UPDATES = 1024
SCANS_PER_PAGE = 16  # Passing over another symbol's update takes far less time than encoding it.
MIN_HEARTBEAT_MS = 100
# The memory that an unsent snapshot holds: a row for each order, and this for each symbol.
_BOOK_BYTES = 1024
_BOOK_COST = 128  # Copying a book counts as this many orders, towards a connection's quota.
_NOT_KEPT = "the updates after that cursor are no longer kept"


def goodbye(why: str) -> bytes:
    return framed(FeedFrame(goodbye=why))


class Subscriber:
    def __init__(self, connection: Connection, all_subscribers: Subscribers) -> None:
        self.symbols: Symbols = None
        self.resuming_after: int | None = None  # While it is behind, its place in the log.
        self.heartbeat_ns = 0
        self._connection = connection
        self._all = all_subscribers
        self._log = all_subscribers.log
        self._deframer = Deframer(MAX_FRAME_BYTES)
        self._subscribed = self._may_change_symbols = False
        self._sent_at = 0
        self._not_resumed = ""  # For the first frame.
        self._snapshots: FeedSnapshot | None = None  # What is left to send of them.
        self._snapshot_seq = self._snapshot_bytes = 0
        self._queued_updates = bytearray()

    def on_data(self, data: bytes) -> None:
        self._deframer.feed(data)
        try:
            while self._takes_requests() and (frame := self._deframer.next()) is not None:
                if not self._subscribed:
                    self._subscribe(parse(Subscribe, frame))
                elif self._may_change_symbols:
                    self._change_symbols(parse(Subscribe, frame))
                else:
                    raise BadFrame("a subscriber sends only one frame")
        except BadFrame as error:
            self._all.drop(BadFrame(f"{self._connection.describe()}: {error}"))
            self._refuse(str(error))
        except FeedLoginRefused as error:
            self._refuse(str(error), login=True)
        self._declare_memory()

    def on_close(self) -> None:
        if self._subscribed:
            self._all.subscribers.remove(self)
        self._end_snapshots()

    def backlog(self) -> int:
        return len(self._connection.unsent) + len(self._queued_updates)

    def send(self, frame: bytes) -> None:
        if self._snapshots is None:
            self._write(frame)
        elif self.backlog() > MAX_UNSENT_BYTES:
            self._hang_up("too many updates came while the snapshots were being read")
        else:
            self._queued_updates += frame
            self._declare_memory()

    def wants_page(self) -> bool:
        return self._is_behind() and not self._connection.unsent

    def send_page(self) -> None:
        if self._snapshots is not None:
            self._send_snapshot_page(self._snapshots)
        elif self.resuming_after is not None:
            self._send_missed_page(self.resuming_after)
        if self._deframer.size():
            self.on_data(b"")

    def keep_alive(self, now: int) -> None:
        due = now - self._sent_at >= self.heartbeat_ns and not self._connection.unsent
        if due and self._snapshots is None:
            seq = self._log.seq if self.resuming_after is None else self.resuming_after
            self._write(feed.frame_of(feed.cursor(self._log.stream, seq)))
        elif due and not self._not_resumed:
            self._write(feed.frame_of(b""))  # It is waiting for its turn behind many others.

    def _is_behind(self) -> bool:
        return self._snapshots is not None or self.resuming_after is not None

    def _takes_requests(self) -> bool:
        """A change of symbols waits until all that was asked for earlier has been sent."""
        return not self._connection.closed and not (self._may_change_symbols and self._is_behind())

    def _subscribe(self, request: Subscribe) -> None:
        if 0 < request.heartbeat_ms < MIN_HEARTBEAT_MS:
            raise BadFrame(f"heartbeat_ms must be at least {MIN_HEARTBEAT_MS}")
        if request.remove:
            raise BadFrame("the first frame has nothing to remove")
        account = self._all.logins.check(self._connection.peer, request)
        if (symbols := self._listed(request.symbols)) is None:
            return
        if rejection := self._connection.admit(account):
            self._hang_up(rejection)
            return
        self.symbols = symbols or None
        self.heartbeat_ns, self._sent_at = request.heartbeat_ms * MILLISECOND, time.monotonic_ns()
        self._subscribed, self._may_change_symbols = True, account is OWN_PROCESS and bool(symbols)
        self._all.subscribers.append(self)
        if request.HasField("after"):
            self._not_resumed = self._why_not_resume(request.after)
            if not self._not_resumed:
                self.resuming_after = request.after.seq
                self._write(framed(FeedFrame(resumed=True, cursor=request.after)))
                return
        self._begin_snapshots(symbols or self._all.books)

    def _change_symbols(self, request: Subscribe) -> None:
        if (added := self._listed(request.symbols)) is not None:
            assert self.symbols is not None
            self.symbols = self.symbols.difference(request.remove) | added
            if added:
                self._begin_snapshots(added)

    def _listed(self, symbols: Iterable[str]) -> frozenset[str] | None:
        """The books' own strings, so that a long list costs no copy of each. None if refused."""
        books, asked = self._all.books, dict.fromkeys(symbols)
        for symbol in asked:
            if symbol not in books:
                self._refuse(f"{symbol[:16]!r} is not listed")
                return None
        return frozenset(books[symbol].symbol for symbol in asked)

    def _why_not_resume(self, after: Cursor) -> str:
        if after.stream != self._log.stream:
            return "that cursor is of another stream"
        if after.seq > self._log.seq:
            return f"that cursor is past the last update, which is {self._log.seq}"
        return "" if self._log.has_all_after(after.seq, self.symbols) else _NOT_KEPT

    def _send_missed_page(self, seq: int) -> None:
        log, symbols = self._log, self.symbols
        if not log.has_all_after(seq, symbols):
            self._hang_up(f"it read too slowly: {_NOT_KEPT}")
            return
        last = min(max(seq, log.oldest()) + SCANS_PER_PAGE * PAGE_UPDATES, log.seq)
        page, seq = log.encode(seq, last, PAGE_UPDATES, symbols)
        self.resuming_after = None if seq == log.seq else seq
        if page:
            self._write(feed.frame_of(page + feed.cursor(log.stream, seq)))

    def _begin_snapshots(self, symbols: Iterable[str]) -> None:
        wanted = [self._all.books[symbol] for symbol in sorted(symbols)]
        self._snapshots = FeedSnapshot(wanted)
        self._snapshot_seq = self._log.seq
        orders = sum(book.orders.rows.open for book in wanted)
        self._snapshot_bytes = ROW_BYTES * orders + _BOOK_BYTES * len(wanted)
        self._connection.spend(orders + _BOOK_COST * len(wanted))

    def _send_snapshot_page(self, snapshots: FeedSnapshot) -> None:
        body = snapshots.next_page(PAGE_UPDATES)
        body += FeedFrame(not_resumed=self._not_resumed).SerializeToString()
        self._not_resumed = ""
        if not snapshots.is_done():
            frames = feed.frame_of(body)
        else:
            body += feed.cursor(self._log.stream, self._snapshot_seq)
            frames = feed.frame_of(body) + self._queued_updates
            self._end_snapshots()
        self._snapshot_bytes = max(self._snapshot_bytes - ROW_BYTES * PAGE_UPDATES, 0)
        self._declare_memory()
        self._write(frames)

    def _end_snapshots(self) -> None:
        self._snapshots, self._snapshot_bytes, self._queued_updates = None, 0, bytearray()

    def _write(self, frames: bytes) -> None:
        if self.heartbeat_ns:
            self._sent_at = time.monotonic_ns()
        self._connection.write(frames)

    def _declare_memory(self) -> None:
        """Charge what this client makes us hold to the budget that all connections share."""
        kept = self._deframer.size() + self._snapshot_bytes + len(self._queued_updates)
        self._connection.keep(kept)

    def _refuse(self, why: str, *, login: bool = False) -> None:
        self._connection.hang_up(framed(FeedFrame(goodbye=why, refused=True, login_refused=login)))

    def _hang_up(self, why: str) -> None:
        self._connection.hang_up(goodbye(why))
