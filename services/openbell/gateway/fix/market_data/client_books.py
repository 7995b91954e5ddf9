"""One client's MarketDataRequests, from their arrival to their end."""

from collections import Counter, OrderedDict
from collections.abc import Callable

from openbell.domain.times import SECOND
from openbell.gateway.fix.market_data.book_request import (
    UNSUBSCRIBE,
    BookRequest,
    MarketDataReject,
    MDReqRejReason,
    read_book_request,
)
from openbell.gateway.fix.market_data.client_status import ClientStatus
from openbell.gateway.fix.market_data.feed_books import FeedBooks
from openbell.gateway.fix.market_data.reply import Reply
from openbell.gateway.fix.market_data.subscription import Subscription
from openbell.protocols.fix.constants import FixVersion, MsgType
from openbell.protocols.fix.message import FixMessage

# These count a symbol once for each request that names it.
MAX_CLIENT_SYMBOLS = 1000
MAX_GATEWAY_SYMBOLS = 20_000
MAX_SUBSCRIPTIONS_TO_A_SYMBOL = 16

MAX_BOOK_ENTRIES = 100_000
"""The deepest book that an incremental subscription to all of it may begin with."""

MAX_UNSENT_TRADES = 10_000
# How long a request waits for its books: while the feed is down, and while it is sending them.
FEED_WAIT_NS, SNAPSHOT_WAIT_NS = 5 * SECOND, 30 * SECOND


class _OpenRequest:
    def __init__(self, request: BookRequest, reply: Reply) -> None:
        self.request = request
        self.reply = reply
        self.since: int | None = None  # When it began to wait for its books.
        self.subscriptions: dict[str, Subscription] = {}  # By symbol, once its books are here.
        self.held = set(request.symbols)


class ClientBooks:
    """`answer` queues a message for the client."""

    def __init__(
        self,
        version: FixVersion,
        books: FeedBooks,
        status: ClientStatus,
        answer: Callable[[bytes], None],
    ) -> None:
        self.due: OrderedDict[Subscription, None] = OrderedDict()
        self.waiting: dict[str, _OpenRequest] = {}  # Those that lack a book, by MDReqID.
        self._version = version
        self._books = books
        self._status = status
        self._answer = answer
        self._requests: dict[str, _OpenRequest] = {}
        self._held = 0
        self._subscribed: Counter[str] = Counter()
        self._overrun: set[str] = set()  # The requests that have too many trades queued.
        self._now = 0

    def on_request(self, message: FixMessage) -> None:
        reply = Reply(message, 262)
        try:
            if message.get(263) != UNSUBSCRIBE:
                self._open(read_book_request(message, self._version), reply)
            elif reply.id in self._requests:
                self._end(self._requests[reply.id])
            else:
                raise MarketDataReject(MDReqRejReason.NONE, "no subscription has this MDReqID")
        except MarketDataReject as reject:
            self._reject(reply, reject.reason, str(reject))

    def poll(self, now: int) -> None:
        self._now = now
        while self._overrun:
            why = f"over {MAX_UNSENT_TRADES:,} trades were waiting to be read: subscribe again"
            self._cancel(self._requests[self._overrun.pop()], MDReqRejReason.BANDWIDTH, why)
        for each in list(self.waiting.values()):
            if all(map(self._books.current, each.request.symbols)):
                self._start(each)
            elif each.since is None:
                each.since = now
            elif now - each.since >= (SNAPSHOT_WAIT_NS if self._books.live else FEED_WAIT_NS):
                self._cancel(each, MDReqRejReason.NONE, "market data is unavailable: try again")

    def take(self) -> tuple[list[bytes], int]:
        """The messages of the subscription whose turn it is."""
        subscription, _ = self.due.popitem(last=False)
        taken = subscription.take()
        if not subscription.request.updates:
            self._release(self._requests[subscription.request.id], subscription.symbol)
        return taken

    def owes_snapshots(self) -> bool:
        return bool(self.waiting) or not all(each.is_answered for each in self.due)

    def size(self) -> int:
        return sum(map(_size, self._requests.values()))

    def cancel_largest(self) -> int:
        """Returns the number of entries that it frees."""
        largest = max(self._requests.values(), key=_size)
        size, why = _size(largest), "the gateway holds too much for this subscription: ask for less"
        self._cancel(largest, MDReqRejReason.BANDWIDTH, why)
        return size

    def close(self, now: int) -> None:
        self._now = now
        for each in list(self._requests.values()):
            self._end(each)

    def _open(self, request: BookRequest, reply: Reply) -> None:
        if request.id in self._requests:
            raise MarketDataReject(MDReqRejReason.DUPLICATE_ID, "this MDReqID (262) is in use")
        for symbol in request.symbols:
            if not self._status.is_listed(symbol):
                raise MarketDataReject(MDReqRejReason.UNKNOWN_SYMBOL, f"{symbol} is not listed")
        if why := self._lack_of_room(request):
            raise MarketDataReject(MDReqRejReason.BANDWIDTH, why)
        each = _OpenRequest(request, reply)
        self._requests[request.id] = self.waiting[request.id] = each
        self._held += len(request.symbols)
        for symbol in request.symbols:
            self._books.hold(symbol)
            self._subscribed[symbol] += request.updates

    def _lack_of_room(self, request: BookRequest) -> str:
        count, most = len(request.symbols), MAX_SUBSCRIPTIONS_TO_A_SYMBOL
        if self._held + count > MAX_CLIENT_SYMBOLS:
            return f"a session may ask for {MAX_CLIENT_SYMBOLS:,} symbols at a time"
        if self._books.holds + count > MAX_GATEWAY_SYMBOLS:
            return f"the gateway serves {MAX_GATEWAY_SYMBOLS:,} subscriptions at a time"
        if request.updates and any(self._subscribed[each] >= most for each in request.symbols):
            return f"a session may have {most} subscriptions to one symbol"
        return ""

    def _start(self, each: _OpenRequest) -> None:
        request = each.request
        books = [book for symbol in request.symbols if (book := self._books.current(symbol))]
        for book in books if request.incremental and not request.depth else ():
            levels = sum(len(side.levels) for side in book.sides.values())
            entries = len(book.orders) if request.by_order else levels
            if request.sides and entries > MAX_BOOK_ENTRIES:
                why = f"{book.symbol} has over {MAX_BOOK_ENTRIES:,} entries: give a MarketDepth"
                self._cancel(each, MDReqRejReason.DEPTH, why)
                return
        del self.waiting[request.id]
        for book in books:
            subscription = Subscription(request, each.reply, book, self._on_due)
            each.subscriptions[book.symbol] = subscription
            self.due[subscription] = None
            if request.updates:
                self._books.wanted[book.symbol].listeners[subscription] = None
                self._status.follow_book(book.symbol)

    def _on_due(self, subscription: Subscription) -> None:
        self.due[subscription] = None
        if len(subscription.trades) > MAX_UNSENT_TRADES:
            self._overrun.add(subscription.request.id)

    def _cancel(self, each: _OpenRequest, reason: MDReqRejReason, why: str) -> None:
        self._end(each)
        self._reject(each.reply, reason, why)

    def _reject(self, reply: Reply, reason: MDReqRejReason, why: str) -> None:
        self._answer(reply.body(MsgType.MARKET_DATA_REJECT, [(281, reason), (58, why)]))

    def _end(self, each: _OpenRequest) -> None:
        self.waiting.pop(each.request.id, None)
        self._overrun.discard(each.request.id)
        for symbol in list(each.held):
            self._release(each, symbol)

    def _release(self, each: _OpenRequest, symbol: str) -> None:
        if subscription := each.subscriptions.pop(symbol, None):
            self.due.pop(subscription, None)
            if each.request.updates:
                del self._books.wanted[symbol].listeners[subscription]
                self._status.leave_book(symbol)
        self._books.release(symbol, self._now)
        self._subscribed[symbol] -= each.request.updates
        self._held -= 1
        each.held.remove(symbol)
        if not each.held:
            del self._requests[each.request.id]


def _size(each: _OpenRequest) -> int:
    return sum(subscription.size() for subscription in each.subscriptions.values())
