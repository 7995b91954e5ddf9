"""`openbell admin`."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from openbell.cli import options
from openbell.client import types
from openbell.errors import OpenbellError

if TYPE_CHECKING:
    from openbell.client.remote import Client

app = typer.Typer(
    no_args_is_help=True,
    help="Operate a running exchange.\n\nExample: openbell admin quote WXYZ AWAY --ask 100.05",
)

Symbol = Annotated[str, typer.Argument(help="The symbol.")]
Venue = Annotated[str, typer.Argument(help="The other market's name.")]


@app.command()
def quote(
    symbol: Symbol,
    venue: Venue,
    bid: Annotated[str | None, typer.Option(metavar="PRICE", help="Its bid.")] = None,
    bid_size: Annotated[str, typer.Option(metavar="N", help="Shares bid.")] = "100",
    ask: Annotated[str | None, typer.Option(metavar="PRICE", help="Its offer.")] = None,
    ask_size: Annotated[str, typer.Option(metavar="N", help="Shares offered.")] = "100",
    data: options.Data = options.DATA,
) -> None:
    """Set another market's whole quote. A side left out is withdrawn.

    Example: openbell admin quote WXYZ AWAY --bid 99.95 --ask 100.05
    """
    _operate(
        data,
        lambda client: client.away_quote(
            symbol.upper(),
            venue.upper(),
            bid=options.price("--bid", bid),
            bid_size=options.shares("--bid-size", bid_size),
            ask=options.price("--ask", ask),
            ask_size=options.shares("--ask-size", ask_size),
        ),
    )
    print(f"{venue.upper()}'s quote in {symbol.upper()} is {'set' if bid or ask else 'withdrawn'}.")


@app.command("print")
def away_print(
    symbol: Symbol,
    venue: Venue,
    price: Annotated[str, typer.Argument(help="The trade's price.")],
    size: Annotated[str, typer.Argument(help="Its shares.")] = "100",
    data: options.Data = options.DATA,
) -> None:
    """Report a trade on another market.

    Example: openbell admin print WXYZ AWAY 100.02 300
    """
    at, shares = options.price("price", price) or "", options.shares("size", size)
    _operate(data, lambda client: client.away_print(symbol.upper(), venue.upper(), at, shares))
    print(f"The last sale in {symbol.upper()} is ${at}.")


@app.command()
def kill(
    firm: Annotated[str, typer.Argument(help="The firm.")],
    off: Annotated[bool, typer.Option("--off", help="Let it trade again.")] = False,
    data: options.Data = options.DATA,
) -> None:
    """Cancel all of a firm's orders, and refuse new ones.

    Example: openbell admin kill AAAA
    """
    _operate(data, lambda client: client.kill_switch(firm.upper(), on=not off))
    print(f"{firm.upper()}'s kill switch is {'off' if off else 'on'}.")


def _operate(data: Path, act: Callable[["Client"], list[types.Event]]) -> None:
    from openbell.client.endpoints import read_endpoints
    from openbell.client.remote import Client, operator_of

    endpoints = read_endpoints(data)
    with Client(endpoints, user=operator_of(endpoints)) as client:
        for event in act(client):
            if isinstance(event, types.Rejected) and event.action == "admin":
                raise OpenbellError(f"{event.symbol}: {event.detail}".removeprefix(": "))
