"""`openbell admin trades` and `openbell admin break`."""

from collections import deque
from typing import Annotated

from openbell.errors import OpenbellError
from openbell.sdk.client import types
from openbell.tools.cli import options
from openbell.tools.cli.commands.admin.controls import operate
from openbell.tools.cli.options import argument, option
from openbell.tools.cli.output import print_json, print_text
from openbell.tools.cli.shards import check_shards


def trades(
    symbol: Annotated[str | None, argument("Only this symbol's.")] = None,
    order: Annotated[str | None, option("ID", "Only the trades of orders with this id.")] = None,
    last: Annotated[int, option("N", "How many to list.", min=1, max=1_000_000)] = 20,
    data: options.Folder = options.DATA,
    json: options.Json = False,
) -> None:
    """List the day's latest trades from the journal, with the match numbers that `break` takes.

    Example: openbell admin trades WXYZ --order b1
    """
    from openbell.domain.events import SessionChanged, TradeBroken, Traded
    from openbell.domain.prices import format_price
    from openbell.domain.terms import Session
    from openbell.domain.times import format_time_of_day
    from openbell.tools.analysis.history.data_folder import read_events

    check_shards(data, partial=True)
    symbol = symbol and symbol.upper()
    latest: deque[Traded] = deque(maxlen=last)
    broken: set[int] = set()
    for event in read_events(data, [SessionChanged, Traded, TradeBroken]):
        if isinstance(event, SessionChanged) and event.session is Session.PRE_MARKET:
            latest.clear()
        elif isinstance(event, TradeBroken):
            broken.add(event.match)
        elif (
            isinstance(event, Traded)
            and symbol in (None, event.symbol)
            and order in (None, event.buy_id, event.sell_id)
        ):
            latest.append(event)
    if not latest and not json:
        print(f"There has been no {'such ' if symbol or order else ''}trade today.")
    for trade in latest:
        time, price = format_time_of_day(trade.time), format_price(trade.price)
        if json:
            what = {"match": trade.match, "time": time, "symbol": trade.symbol, "size": trade.size}
            buy = {"buy": trade.buy_id or None, "buy_account": trade.buy_account or None}
            sell = {"sell": trade.sell_id or None, "sell_account": trade.sell_account or None}
            print_json(what | {"price": price} | buy | sell | {"broken": trade.match in broken})
            continue
        buyer = f"{trade.buy_account} {trade.buy_id}".strip() or trade.venue
        seller = f"{trade.sell_account} {trade.sell_id}".strip() or trade.venue
        print_text(
            f"match {trade.match:<6} {time[:12]:<12}  {trade.size:,} {trade.symbol} at ${price}, "
            f"{buyer} from {seller}{' (broken)' if trade.match in broken else ''}"
        )


def break_trade(
    match: Annotated[str, argument("The trade's match number, from `openbell admin trades`.")],
    data: options.Data = options.DATA,
) -> None:
    """Break one of today's trades. Both sides and the feeds are told.

    Example: openbell admin break 17
    """
    from openbell.infra.files import values

    number = options.checked("match", values.whole_number, match)
    for event in operate(data, lambda client: client.break_trade(number)):
        if isinstance(event, types.Broken) and event.match == number:
            trade = f"{event.size:,} {event.symbol} at ${event.price}"
            print_text(f"Trade {number} is broken: {trade}, {event.buy} from {event.sell}.")
            print("Its shares do not return to the book.")
            return
    raise OpenbellError(f"the exchange did not confirm the break of trade {number}")
