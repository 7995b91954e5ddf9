"""FIX 4.2 order entry. Only `port` and `store` do I/O. The byte format is in `protocols/fix`.

FIX has two layers. The session layer numbers every message in both directions, and recovers lost
ones: `session`, with `sender`, `gap` and `heartbeat`. Its numbers and sent messages are in `store`.

The application layer deals with orders. `request_handler` turns a request into a command, with
`orders` reading its terms. `order_tracker` follows matching's events, keeps each order's state
(`order_state`), and has `reports` write the ExecutionReports. In FIX every cancel or replace has a
new ClOrdID, while matching knows an order by its first: `client_order_ids` links them.
`fills` finds the report that a broken trade takes back.

What an answer needs of its request is journaled as the command's gateway context (`context`). So
after a crash the reports are written again from the journal, and the store keeps just one of each.
"""
