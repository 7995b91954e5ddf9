"""FIX 4.2 and 4.4. Only `port` and `store` do I/O. The byte format is in `protocols/fix`.

    session/          numbers every message in both directions, and recovers lost ones
    request_handler   turns a request about orders into a command
    order_tracker     follows matching's events, and reports what becomes of each order
    orders/           what those two know of an order, and how it is read and written
    market_data/      prices, the list of securities, and the status of each and of the market

`port` joins them to the gateway. `store` keeps each user's numbers and messages.
"""
