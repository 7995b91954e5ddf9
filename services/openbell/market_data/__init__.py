"""Market-data: tells the public what matching has done, and gives risk its reference prices.

It follows matching's events and keeps one public book for each symbol (`core/public_book.py`):
the displayed orders, the quote, the trading state, the price bands and the day's prices.
`core/feed_builder.py` applies each event to it, and two encoders publish the change, with no
account or order id:

    core/itch_encoder.py   TotalView-ITCH 5.0, which `itch/` serves over SoupBinTCP and MoldUDP64
    core/feed_encoder.py   the protobuf feed, which `subscriber.py` serves

A snapshot on either feed is an encoding of the same books.

ITCH's messages are numbered for the whole day. They depend only on the journal and on the order
in which the shards' records were merged, which is kept on disk. So after a restart the service
replays the day and gives every message the number that it had. The protobuf feed resumes in
the same way, from `core/update_log.py` and `feed_numbering.py`.

It also writes each symbol's reference prices to Redis, and plays the other markets when matching
routes an order to one (`core/away_venues.py`). `service.py` connects all this to the network.
"""
