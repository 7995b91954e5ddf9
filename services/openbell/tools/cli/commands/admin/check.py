"""`openbell admin check`."""

from collections.abc import Mapping
from contextlib import closing
from typing import Any

from openbell.errors import InputError, OpenbellError
from openbell.sdk.client import types
from openbell.tools.cli import options
from openbell.tools.cli.output import print_text

LOWEST_PRICE = "0.0001"
REACH_SECONDS = 3
# Rejections that a working exchange gives. "risk" is a firm's price band or its kill switch.
HEALTHY_REJECTIONS = {"closed", "halted", "risk"}


def check(data: options.Data = options.DATA) -> None:
    """See that every service answers. It leaves no order on the book, and works at any hour.

    Example: openbell admin check
    """
    from openbell.sdk.blocking.client import Client
    from openbell.sdk.client import operator, remote
    from openbell.sdk.client.endpoints import read_endpoints

    endpoints = read_endpoints(data)
    if not endpoints.get("symbols"):
        raise InputError(f"{data} lists no symbols")
    symbol = endpoints["symbols"][0]["symbol"]
    accounts = [each for each in endpoints.get("accounts", []) if "password" in each]
    read_only = {each["user"] for each in accounts if each.get("read_only")}
    known = sorted((each["user"] for each in accounts), key=lambda user: user in read_only)
    if not known:
        raise InputError(f"{data} has no account's password")
    user_at = {remote.address(endpoints, "orders", user): user for user in reversed(known)}
    for gateway, user in sorted(user_at.items()):
        order = types.Order("buy", 1, symbol, LOWEST_PRICE, tif="ioc")
        with Client(
            endpoints, user=user, timeout=remote.TIMEOUT_SECONDS, reconnect=False
        ) as client:
            events = client.submit(order)
        answer = "taken"
        for event in events:
            if isinstance(event, types.Rejected) and event.id == order.id:
                if event.reason not in HEALTHY_REJECTIONS and user not in read_only:
                    raise OpenbellError(f"{gateway}: {event.detail}")
                answer = f"answered: {event.detail}"
        print_text(f"{gateway}: an order from {user} was {answer}.")
        if "ouch5" in endpoints:
            _check_ouch5(endpoints, user)
    if remote.can_operate(endpoints):
        with closing(remote.watch(endpoints)) as transport:
            operator.settle(transport, [])
        print_text("Every shard, the halt-monitor and market-data answered.")
    else:
        print("The other shards and the halt-monitor were not tried: that needs an operator.")
    book = remote.fetch_book(endpoints, symbol)
    print_text(f"The feed has {symbol}: {book.state}, session {book.session}.")


def _check_ouch5(endpoints: Mapping[str, Any], user: str) -> None:
    """It only logs in, since any request would put a message in the account's stream."""
    from openbell.sdk.net.dial import dial
    from openbell.tools.load.connection import LoadConnection
    from openbell.tools.load.core.counters import LoadCounters
    from openbell.tools.load.core.order_tracker import LoadOrderTracker
    from openbell.tools.load.core.ouch import OuchClient
    from openbell.tools.load.core.request_ids import RequestIds
    from openbell.tools.load.plan import target_of

    target = target_of(endpoints, "ouch5", user)
    try:
        dial(target.address, REACH_SECONDS).close()
    except OpenbellError as error:
        # The gateway has just answered, so it is only that this port is not forwarded or allowed.
        print_text(f"OUCH 5.0 was not tried: {error}")
        return
    # 4.2's login is the same, and its client sends nothing after it.
    tracker = LoadOrderTracker(RequestIds(0, random=False), LoadCounters())
    LoadConnection(target, OuchClient(tracker)).close()
    print_text(f"{target.address}: {user} logged in to OUCH 5.0.")
