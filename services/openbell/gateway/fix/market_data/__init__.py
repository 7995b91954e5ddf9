"""FIX market data: books and trades, the security list, and security and session status.

Books and trades come from market-data's protobuf feed, and only for the symbols that a client has
asked for, so orders pay nothing for them otherwise. `feed_link` is the socket, and `feed_books`
keeps the books. Listings and status come from matching's events, which the gateway reads anyway
(`securities`). So a halt is announced even while market-data is down.

A message is written only when its client has room for it, from the book as it is then
(`subscription`). A slow client therefore gets fewer messages, and no queue grows behind it.
"""
