"""`openbell book`."""

from dataclasses import asdict
from itertools import groupby, zip_longest
from typing import Annotated

from openbell.sdk.client.types import Resting
from openbell.tools.cli import options
from openbell.tools.cli.options import flag, option
from openbell.tools.cli.output import print_json


def book(
    symbol: options.Symbol,
    depth: Annotated[int, option(None, "Price levels in the table.", min=1)] = 10,
    data: options.Data = options.DATA,
    json: Annotated[bool, flag("--json", "Print every order, as JSON.")] = False,
) -> None:
    """Show a symbol's displayed book on a running exchange.

    Example: openbell book WXYZ
    """
    from openbell.sdk.client.endpoints import read_endpoints
    from openbell.sdk.client.remote import fetch_book

    found = fetch_book(read_endpoints(data), symbol)
    if json:
        print_json(asdict(found))
        return
    session = "" if found.session == "regular" else f" ({found.session.replace('_', ' ')})"
    closed = found.session == "closed"
    print("The exchange is closed" if closed else f"{found.symbol} is {found.state}{session}")
    if found.upper is not None:
        print(f"Price bands: ${found.lower} to ${found.upper}, around ${found.reference}")
    if found.short_sale_test:
        print("The short sale price test is in force")
    if not found.bids and not found.asks:
        print("No orders are displayed.")
        return
    heading = (("Orders", "Size", "Bid"), ("Orders", "Size", "Ask"))
    levels = zip_longest(_levels(found.bids), _levels(found.asks), fillvalue=("",) * 3)
    for bid, ask in [heading, *levels][: 1 + depth]:
        row = f"{bid[0]:>6} {bid[1]:>9} {bid[2]:>10} | {ask[2]:<10} {ask[1]:>9} {ask[0]:>6}"
        print(row.rstrip())


def _levels(orders: tuple[Resting, ...]) -> list[tuple[str, ...]]:
    levels = [(price, list(queue)) for price, queue in groupby(orders, lambda order: order.price)]
    return [
        (f"{len(queue):,}", f"{sum(order.size for order in queue):,}", str(price))
        for price, queue in levels
    ]
