from openbell.domain.commands import ListSymbol
from openbell.domain.events import OrderAdded
from openbell.domain.terms import Side
from openbell.domain.times import HOUR
from openbell.market_data.core.feed_builder import FeedBuilder
from openbell.market_data.core.itch_encoder import ItchEncoder
from openbell.market_data.itch.streams import SNAPSHOT_PAGE_ORDERS, ItchStreams
from openbell.matching.engine import MatchingEngine
from tests.market_data.core.market import messages_in

FLASHED = 6000
REFS = range(1, 10_001)


def refs_in(stream):
    seq, messages = 1, []
    while seq <= stream.messages.count:
        page, seq = stream.messages.read(seq)
        messages += messages_in(page)
    assert len(messages) == stream.messages.count
    return [int.from_bytes(each[11:19], "big") for each in messages if each[0] in b"Af"]


def test_each_edition_and_a_snapshot_are_stored_whole_over_many_pages(tmp_path):
    encoder = ItchEncoder()
    builder, streams = FeedBuilder(encoder), ItchStreams(tmp_path, encoder)
    builder.apply(MatchingEngine().apply(10 * HOUR, [ListSymbol("WXYZ", 1_000_000, True)]))
    orders = [OrderAdded(0, "WXYZ", ref, Side.BUY, 100, 1, ref == FLASHED) for ref in REFS]
    for start in range(0, len(orders), 2500):
        builder.apply(orders[start : start + 2500])
        streams.store()
    standard = [ref for ref in REFS if ref != FLASHED]
    assert (refs_in(streams.standard), refs_in(streams.flash)) == (standard, list(REFS))

    snapshot, pages = streams.new_stream(""), 1
    for _ in streams.write_snapshot(snapshot):
        builder.apply([OrderAdded(0, "WXYZ", REFS.stop + pages, Side.BUY, 100, 1)])  # Too late.
        pages += 1
    assert (refs_in(snapshot), pages) == (standard, len(REFS) // SNAPSHOT_PAGE_ORDERS + 1)
