"""An order's life.

order_entry     accepts a new order, if the checks in `admission` pass
continuous      trades it against the book, and rests or cancels what is left
replace         changes an open order
order_manager   cancels it, at its owner's request or the exchange's
ops             the only functions that change an order, each with its event
rejections      the only function that rejects a request
"""
