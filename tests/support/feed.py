"""The protobuf feed's updates, straight from market-data's core."""

from openbell.market_data.core.feed_snapshot import FeedSnapshot
from openbell.wire.v1.feed_pb2 import FeedFrame

ALL = 1 << 40


def last_batch(builder, symbols=None):
    """The updates of the events that it applied last."""
    log = builder.log
    return list(FeedFrame.FromString(log.encode(log.published, log.seq, ALL, symbols)[0]).updates)


def snapshot(book):
    return list(FeedFrame.FromString(FeedSnapshot([book]).next_page(ALL)).updates)


def displayed_orders(book):
    return [update.added for update in snapshot(book) if update.HasField("added")]
