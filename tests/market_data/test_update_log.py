"""The updates that are kept for resuming take little memory, and come back as they were sent."""

import tracemalloc

from openbell.domain.events import FlashEnded, OrderAdded, OrderReduced, Traded
from openbell.domain.prices import MAX_PRICE, MAX_SIZE
from openbell.domain.terms import Cross, Side
from openbell.domain.times import LAST_TIME
from openbell.market_data import feed_encoder
from openbell.market_data.core.public_book import TopOfBook
from openbell.market_data.update_log import BLOCK_UPDATES, UpdateLog


def every_kind(symbol, number):
    time, ref = LAST_TIME - number, (1 << 40) + number
    sides = ("B", "b", 1, ref + 1, "S", "s", 2, ref + 2)
    events = [
        OrderAdded(time, symbol, ref, side, MAX_PRICE, MAX_SIZE, flash)
        for side in (Side.BUY, Side.SELL)
        for flash in (False, True)
    ]
    events += [Traded(time, symbol, ref, 7, 100, Side.BUY, cross, *sides) for cross in Cross]
    events += [OrderReduced(time, symbol, ref, 5), TopOfBook(time, 100, 1 << 33, 200, 3)]
    events.append(FlashEnded(time, symbol, "B", "b", ref, 0))
    return [(symbol, number + at, event) for at, event in enumerate(events)]


def fill(log):
    for number in range(2 * BLOCK_UPDATES // len(every_kind("", 0)) + 1):
        log.append(updates := every_kind(("WXYZ", "ABCD", "A")[number % 3], number))
        yield from updates


def test_each_kind_is_encoded_as_it_was_before_it_was_packed():
    log = UpdateLog()
    sent = [feed_encoder.update(*each) for each in fill(log)]
    for symbols in (None, frozenset({"A", "WXYZ"})):
        seq, again = 5, []
        while seq < log.seq:
            updates, seq = log.read_after(seq, 700, symbols)
            again += [feed_encoder.update(*each) for each in updates]
        assert again == [each for each in sent[5:] if not symbols or each["symbol"] in symbols]


def test_an_update_takes_about_a_hundred_bytes_at_most():
    log = UpdateLog()
    tracemalloc.start()
    try:
        count = sum(1 for _ in fill(log))
        assert tracemalloc.get_traced_memory()[0] < 100 * count
    finally:
        tracemalloc.stop()
