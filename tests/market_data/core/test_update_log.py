"""The updates that are kept take little memory, and are encoded as protobuf itself would."""

import random
import tracemalloc

from openbell.domain.events import FlashEnded, ImbalanceIndicator, Listed, SessionChanged, Traded
from openbell.domain.prices import MAX_PRICE, MAX_SIZE
from openbell.domain.terms import Cross, Session, Side
from openbell.domain.times import LAST_TIME
from openbell.market_data.core.public_book import PublicBook, TopOfBook
from openbell.market_data.core.update_log import BLOCK_UPDATES, UpdateLog
from openbell.protocols.native.values import imbalance, price_text
from openbell.wire.v1.feed_pb2 import FeedFrame


def add_any(log, book, rng):
    """Returns the update's body."""

    def up_to(most):
        return rng.choice([0, 1, most, rng.randint(0, most) >> rng.randrange(most.bit_length())])

    ref, other, size = up_to(1 << 61), up_to(1 << 61), up_to(MAX_SIZE)
    price, ask = up_to(MAX_PRICE), up_to(MAX_PRICE // 100) * 100
    side, flag, cross = rng.choice([Side.BUY, Side.SELL]), rng.random() < 0.5, rng.choice([*Cross])
    sized = {"size": size, "price": price_text(price)}
    roll = rng.random()
    if roll < 0.3:
        log.add_order(book, ref, side is Side.BUY, price, size, flag)
        return {"added": {"ref": ref, "side": side, "flash": flag, **sized}}
    if roll < 0.5:
        log.add_reduction(book, ref, size)
        return {"reduced": {"ref": ref, "size": size}}
    if roll < 0.7:
        sides = ("B", "b", 1, ref, "S", "s", 2, other)
        log.add_sale(book, Traded(0, book.symbol, ref, size, price, side, cross, *sides))
        return {"sale": {"match": ref, "cross": cross, "buy_ref": ref, "sell_ref": other, **sized}}
    if roll < 0.95:
        book.quote = TopOfBook(0, price, other, ask, size)
        log.add_quote(book)
        prices = {"bid": price_text(price), "ask": price_text(ask)}
        return {"quote": {"bid_size": other, "ask_size": size, **prices}}
    if roll < 0.99:
        event = ImbalanceIndicator(0, book.symbol, cross, price, ref, size, side, ask, price, flag)
        log.add_indicator(book, event)
        return imbalance(event)
    log.add_notice(book, FlashEnded(0, book.symbol, "B", "b", ref, 0))
    return {"flash_ended": {"ref": ref}}


def fill(log):
    rng, session = random.Random(1), SessionChanged(0, Session.REGULAR, 0)
    books = [
        PublicBook(Listed(0, symbol, 1, False), session, log.index_of(symbol))
        for symbol in ("WXYZ", "ABCDEFGH", "A")
    ]
    for _ in range(3 * BLOCK_UPDATES):
        book = rng.choice(books)
        book.time = rng.randint(0, LAST_TIME)
        body = add_any(log, book, rng)
        yield {"seq": book.seq, "time_ns": book.time, "symbol": book.symbol, **body}


def test_each_kind_has_the_bytes_that_protobuf_gives_it():
    log = UpdateLog()
    sent = list(fill(log))
    for symbols in (None, frozenset({"A", "WXYZ"})):
        seq, encoded = 5, b""
        while seq < log.seq:
            page, seq = log.encode(seq, log.seq, 700, symbols)
            encoded += page
        wanted = [each for each in sent[5:] if not symbols or each["symbol"] in symbols]
        assert encoded == FeedFrame(updates=wanted).SerializeToString()


def test_a_batch_that_is_longer_than_the_log_is_kept_until_it_is_published():
    log = UpdateLog(10, 4)
    sent = list(fill(log))
    log.begin(7, 100)
    assert log.encode(100, log.seq, len(sent), None) == (
        FeedFrame(updates=sent).SerializeToString(),
        100 + len(sent),
    )
    log.mark_published()
    assert [log.has_all_after(log.seq - back, None) for back in (10, 14)] == [True, False]


def test_an_update_takes_about_a_hundred_bytes_at_most():
    assert list(fill(UpdateLog()))  # So that the prices' texts are cached before we count.
    tracemalloc.start()
    try:
        log = UpdateLog()
        count = sum(1 for _ in fill(log))
        assert tracemalloc.get_traced_memory()[0] < 100 * count == 100 * log.seq
    finally:
        tracemalloc.stop()
