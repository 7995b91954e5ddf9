"""The protobuf feed's snapshots: the updates that build some books from nothing."""

from typing import Any, final

from librt.strings import BytesWriter
from mypy_extensions import i64

from openbell.market_data.core import feed_encoder as feed
from openbell.market_data.core.public_book import PublicBook, RoundLotChanged


@final
class _BookCopy:
    """Its updates are the notices, the orders, the quote, any indicator, and the end."""

    def __init__(self, book: PublicBook) -> None:
        self._symbol, self._seq, self._time = book.symbol, book.seq, book.time
        self._notices = _notices(book)
        self._orders = book.orders.rows.copy()
        self._quote = book.quote.copy()
        self._indicator = book.indicator
        self._last_sale, self._last_trade = book.last_sale, book.last_trade
        self.updates: i64 = len(self._notices) + self._orders.count + 2
        if book.indicator is not None:
            self.updates += 1

    def write(self, out: BytesWriter, index: i64) -> None:
        orders, quote, indicator = self._orders, self._quote, self._indicator
        row = index - len(self._notices)
        if row < 0:
            start = self._begin(out, self._notices[index].time)
            feed.write_notice(out, self._notices[index])
        elif row < orders.count:
            start = self._begin(out, orders.time(row))
            ref, price, size = orders.ref(row), orders.price(row), orders.size(row)
            feed.write_added(out, ref, orders.is_buy(row), price, size, orders.is_flash(row))
        elif row == orders.count:
            start = self._begin(out, quote.time)
            feed.write_quote(out, quote.bid, quote.bid_size, quote.ask, quote.ask_size)
        elif row == orders.count + 1 and indicator is not None:
            start = self._begin(out, indicator.time)
            feed.write_notice(out, indicator)
        else:
            start = self._begin(out, self._time)
            feed.write_snapshot_end(out, self._last_sale, self._last_trade)
        feed.end_message(out, start)

    def _begin(self, out: BytesWriter, time: i64) -> i64:
        return feed.begin_update(out, self._seq, time, self._symbol)


@final
class FeedSnapshot:
    """It shows the books as they are when it is made, and is encoded a page at a time."""

    def __init__(self, books: list[PublicBook]) -> None:
        self._books = [_BookCopy(book) for book in books[::-1]]  # The next is last.
        self._written: i64 = 0  # Of that book's updates.

    def is_done(self) -> bool:
        return not self._books

    def next_page(self, most: i64) -> bytes:
        out = BytesWriter()
        while most and self._books:
            book = self._books[-1]
            book.write(out, self._written)
            most -= 1
            self._written += 1
            if self._written == book.updates:
                self._books.pop()
                self._written = 0
        return out.getvalue()


def _notices(book: PublicBook) -> list[Any]:
    """The session, the state, and whatever else is in force."""
    notices: list[Any] = [book.session, book.status]
    if book.rules.round_lots_on:
        notices.append(RoundLotChanged(book.time, book.round_lot))
    if book.rules.breakers_on:
        notices.append(book.breaker_levels)
    notices += [book.breaker_trip, book.short_sale_test]
    notices += [book.bands, book.limit_state, book.auction_collar]
    return [each for each in notices if each is not None]
