"""The `openbell admin` commands that control the market: quotes, halts, prices and the clock."""

from collections.abc import Callable
from contextlib import closing
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from openbell.errors import InputError, OpenbellError
from openbell.sdk.client import types
from openbell.sdk.client.endpoints import read_endpoints
from openbell.tools.cli import options
from openbell.tools.cli.options import argument, flag, name_argument, option

if TYPE_CHECKING:
    from openbell.sdk.client.base_client import BaseClient

app = typer.Typer()

Price = Annotated[str, argument("The price.")]
Venue = Annotated[str, name_argument("The other market's name.")]


@app.command()
def quote(
    symbol: options.Symbol,
    venue: Venue,
    bid: Annotated[str | None, option("PRICE", "Its bid.")] = None,
    bid_size: Annotated[str, option("N", "Shares bid.")] = "100",
    ask: Annotated[str | None, option("PRICE", "Its offer.")] = None,
    ask_size: Annotated[str, option("N", "Shares offered.")] = "100",
    data: options.Data = options.DATA,
) -> None:
    """Set another market's whole quote. A side left out is withdrawn.

    Example: openbell admin quote WXYZ AWAY --bid 99.95 --ask 100.05
    """
    operate(
        data,
        lambda client: client.away_quote(
            symbol,
            venue,
            bid=options.price("--bid", bid),
            bid_size=options.shares("--bid-size", bid_size),
            ask=options.price("--ask", ask),
            ask_size=options.shares("--ask-size", ask_size),
        ),
    )
    print(f"{venue}'s quote in {symbol} is {'set' if bid or ask else 'withdrawn'}.")


@app.command("print")
def away_print(
    symbol: options.Symbol,
    venue: Venue,
    price: Annotated[str, argument("The trade's price.")],
    size: Annotated[str, argument("Its shares.")] = "100",
    data: options.Data = options.DATA,
) -> None:
    """Report a trade on another market.

    Example: openbell admin print WXYZ AWAY 100.02 300
    """
    at, shares = options.price("price", price) or "", options.shares("size", size)
    operate(data, lambda client: client.away_print(symbol, venue, at, shares))
    print(f"The last sale in {symbol} is ${at}.")


@app.command()
def kill(
    firm: Annotated[str, name_argument("The firm.")],
    off: Annotated[bool, flag("--off", "Let it trade again.")] = False,
    data: options.Data = options.DATA,
) -> None:
    """Cancel all of a firm's orders, and refuse new ones.

    Example: openbell admin kill AAAA
    """
    operate(data, lambda client: client.kill_switch(firm, on=not off))
    print(f"{firm}'s kill switch is {'off' if off else 'on'}.")


@app.command()
def halt(symbol: options.Symbol, data: options.Data = options.DATA) -> None:
    """Halt a symbol. Its orders stay, and nothing trades until it is resumed.

    Example: openbell admin halt WXYZ
    """
    operate(data, lambda client: client.halt(symbol))
    print(f"{symbol} is halted.")


@app.command()
def resume(symbol: options.Symbol, data: options.Data = options.DATA) -> None:
    """End a halt. Orders gather for five minutes, and a Halt Cross reopens the symbol.

    Example: openbell admin resume WXYZ
    """
    from openbell.sdk.client.remote import fetch_book

    events = operate(data, lambda client: client.resume(symbol))
    changes = [each for each in events if isinstance(each, types.StateChange)]
    if any((each.symbol, each.state) == (symbol, "paused") for each in changes):
        print(f"{symbol} is taking orders for its Halt Cross.")
    elif fetch_book(read_endpoints(data), symbol).state == "halted":
        print(f"A circuit breaker has halted {symbol} until the next day's open.")
    else:
        print(f"{symbol} is not halted, so nothing has changed.")


@app.command()
def prior_close(symbol: options.Symbol, price: Price, data: options.Data = options.DATA) -> None:
    """Change a symbol's prior close, as after a split.

    Example: openbell admin prior-close WXYZ 50.00
    """
    at = options.price("price", price) or ""
    operate(data, lambda client: client.set_prior_close(symbol, at))
    print(f"{symbol}'s prior close is ${at}.")


@app.command()
def official_close(symbol: options.Symbol, price: Price, data: options.Data = options.DATA) -> None:
    """Supply today's close, as for a symbol that is listed elsewhere.

    Example: openbell admin official-close WXYZ 100.25
    """
    at = options.price("price", price) or ""
    operate(data, lambda client: client.set_official_close(symbol, at))
    print(f"{symbol}'s official close is ${at}.")


@app.command()
def clock(
    to: Annotated[str | None, option("TIME", "Move to a time, or a date and time.")] = None,
    by: Annotated[str | None, option("SPAN", "Move forward by 90s, 5m, 2h or 1d.")] = None,
    speed: Annotated[str | None, option("N", "Run at N times real speed.")] = None,
    stop: Annotated[bool, flag("--stop", "Stand still until given a speed.")] = False,
    data: options.Data = options.DATA,
) -> None:
    """Show the clock, move it forward or change its speed. Timers on the way fire in order.

    Example: openbell admin clock --to 15:59:30 --speed 10
    """
    from openbell.domain.times import MILLISECOND, REAL_SPEED, SECOND, format_time
    from openbell.infra.config.clock import read_speed
    from openbell.infra.files import values
    from openbell.sdk.client import operator, remote, requests

    if to is not None and by is not None:
        raise InputError("give --to or --by, not both")
    if stop and speed is not None:
        raise InputError("give --speed or --stop, not both")
    seconds = options.if_given("--by", values.span_seconds, by)
    scaled = options.if_given("--speed", read_speed, "0" if stop else speed)
    multiple = None if scaled is None else Decimal(scaled) / REAL_SPEED
    set_speed = [] if multiple is None else [requests.set_speed(multiple)]
    with closing(remote.watch(read_endpoints(data))) as transport:
        if multiple == 0 and to is None and by is None:
            transport.send(set_speed)  # At once, since `settle` waits for every service.
        now = operator.settle(transport, [])
        target = now + round((seconds or 0) * SECOND) if to is None else requests.moment(to, now)
        operator.check_move(now, target)
        # A clock that is to stop does so first, so that it stands exactly where it is moved.
        now = operator.settle(transport, [], [] if multiple else set_speed, until=target)
        transport.send(set_speed if multiple else [])
    how = f", at {multiple} times real speed" if multiple else ", and stopped" if set_speed else ""
    print(f"The clock is at {format_time(now - now % MILLISECOND)}{how}.")


def operate(data: Path, act: Callable[["BaseClient"], list[types.Event]]) -> list[types.Event]:
    from openbell.sdk.client.base_client import BaseClient
    from openbell.sdk.client.remote import watch

    with closing(watch(read_endpoints(data))) as transport:
        events = act(BaseClient(transport))
    for event in events:
        if isinstance(event, types.Rejected) and event.action == "admin":
            raise OpenbellError(f"{event.symbol}: {event.detail}".removeprefix(": "))
    return events
