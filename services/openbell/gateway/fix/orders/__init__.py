"""Orders, as FIX sees them.

`commands` reads a request and its `terms`, and `pending` has those that are not yet journaled.
`reports` says what each report has, and `report_writer` encodes it from an order's state
(`order_state`, kept in `open_orders`). In FIX every cancel or replace has a new ClOrdID, while
matching knows an order by its first: `client_order_ids` links them. `fills` finds the report that a
broken trade takes back.

What an answer needs of its request is journaled as the command's gateway context (`context`). So
after a crash the reports are written again from the journal, and the store keeps just one of each.
"""
