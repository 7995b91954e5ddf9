"""`openbell admin index`."""

from contextlib import closing
from decimal import Decimal
from itertools import takewhile
from pathlib import Path
from typing import Annotated

from openbell.sdk.client import types
from openbell.sdk.client.endpoints import read_endpoints
from openbell.tools.cli import options
from openbell.tools.cli.commands.admin.controls import operate
from openbell.tools.cli.options import argument


def index(
    level: Annotated[str, argument("The index level.")], data: options.Data = options.DATA
) -> None:
    """Give the level of the index that the market-wide circuit breakers watch.

    Example: openbell admin index 4650
    """
    from openbell.infra.files import values

    given = options.checked("level", lambda text: values.number(text, "an index level"), level)
    events = operate(data, lambda client: client.set_index(given))
    for event in events:
        if isinstance(event, types.IndexLevel) and event.level == given:
            print(f"The index is at {event.level:,}, {_change(given, event.prior_close)}.")
            break
    tripped = [event.level for event in events if isinstance(event, types.Breaker)]
    if not tripped:
        print(_why_no_breaker(data, given))
        return
    changes = [event for event in events if isinstance(event, types.StateChange)]
    count = len({each.symbol for each in changes if each.reason == "market_wide"})
    symbols = "1 symbol is" if count == 1 else f"{count:,} symbols are"
    state = "halted until the next day's open" if max(tripped) == 3 else "paused"
    print(f"The level {max(tripped)} circuit breaker has tripped, and {symbols} {state}.")


def _change(level: Decimal, close: Decimal) -> str:
    if level == close:
        return "its prior close"
    # Rounded down, so that a fall just short of a breaker's 7% never reads as 7.00%.
    percent = abs(level - close) * 10_000 // close / 100
    return f"{percent:.2f}% {'below' if level < close else 'above'} its prior close of {close:,}"


def _why_no_breaker(data: Path, level: Decimal) -> str:
    """Any symbol's snapshot on the feed has the day's breaker levels, and the last that tripped."""
    from openbell.domain.terms import Session
    from openbell.sdk.client import remote
    from openbell.wire.v1.feed_pb2 import Update

    endpoints, none = read_endpoints(data), Update()
    if not endpoints.get("symbols") or "feed" not in endpoints:
        return "No circuit breaker has tripped."
    symbol = endpoints["symbols"][0]["symbol"]
    with closing(remote.open_feed(endpoints, [symbol], remote.TIMEOUT_SECONDS)) as feed:
        snapshot = takewhile(lambda update: not update.HasField("snapshot_end"), feed.updates())
        latest = {update.WhichOneof("kind"): update for update in snapshot}
    session = latest.get("session", none).session.session
    if "breaker_levels" not in latest and session != int(Session.CLOSED):
        return "The circuit breakers are not in force. `openbell up --as-of today` has them."
    if session != int(Session.REGULAR):
        return "The circuit breakers act only in regular hours."
    levels, last = latest["breaker_levels"].breaker_levels, latest.get("breaker", none).breaker
    trips_at = [Decimal(each) for each in (levels.level_1, levels.level_2, levels.level_3)]
    before = f"Level {last.level} has already tripped today. " if last.level else ""
    if last.level == 3 or level <= trips_at[2]:
        return before.strip() or "No circuit breaker has tripped."
    if level <= trips_at[last.level]:
        return f"It is too late in the day for levels 1 and 2. Level 3 trips at {trips_at[2]:,}."
    return f"{before}Level {last.level + 1} trips at {trips_at[last.level]:,}."
