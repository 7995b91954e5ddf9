"""`openbell order`."""

import secrets
import time
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from openbell.errors import InputError
from openbell.sdk.client import types
from openbell.tools.cli import options
from openbell.tools.cli.output import clock_text, print_json
from openbell.tools.cli.receipt import is_about, is_pending, tell
from openbell.tools.pages.escaping import printable

if TYPE_CHECKING:
    from openbell.sdk.client.remote import Client

WAIT_SECONDS = 2.0

app = typer.Typer(
    no_args_is_help=True,
    help="Trade on a running exchange.\n\nExample: openbell order buy 100 WXYZ 99.50",
)

Id = Annotated[str, typer.Argument(help="The order's id.")]
Owner = Annotated[
    str | None, typer.Option(metavar="NAME", help="For an operator: the account whose order it is.")
]


def _order_command(side: str) -> Callable[..., None]:
    def command(
        size: Annotated[str, typer.Argument(help="Shares.")],
        symbol: Annotated[str, typer.Argument(help="The symbol.")],
        price: Annotated[
            str | None, typer.Argument(help="The limit. Without one it is a market order.")
        ] = None,
        tif: Annotated[
            str, typer.Option(help="day, extended, gtc, ioc, open, close, nxt, reg or alx.")
        ] = "day",
        until: Annotated[str | None, typer.Option(metavar="TIME", help="Expire earlier.")] = None,
        hidden: Annotated[bool, typer.Option("--hidden", help="Never display it.")] = False,
        show: Annotated[
            str | None, typer.Option(metavar="N", help="Display only this many.")
        ] = None,
        post_only: Annotated[bool, typer.Option("--post-only", help="Never take.")] = False,
        iso: Annotated[bool, typer.Option("--iso", help="An intermarket sweep order.")] = False,
        min_size: Annotated[
            str | None,
            typer.Option(metavar="N", help="With ioc, nxt, reg or alx: this many or none."),
        ] = None,
        flash: Annotated[bool, typer.Option("--flash", help="Flash what is left.")] = False,
        route: Annotated[str | None, typer.Option(help="Route to other markets: scan.")] = None,
        id: Annotated[str | None, typer.Option(help="The order's id. [default: random]")] = None,
        user: options.User = None,
        data: options.Data = options.DATA,
        json: options.Json = False,
    ) -> None:
        for word in (size, symbol, price or ""):
            if word.startswith("--"):
                raise InputError(f"there is no option {word[:40]}: see `openbell order {side} -h`")
        order = types.Order(
            side,
            options.shares("size", size),
            symbol.upper(),
            options.price("price", price),
            id=secrets.token_hex(4) if id is None else id,
            tif=tif,
            until=until,
            hidden=hidden,
            show=None if show is None else options.shares("--show", show),
            post_only=post_only,
            iso=iso,
            min_size=None if min_size is None else options.shares("--min-size", min_size),
            flash=flash,
            route=route,
        )
        _trade(data, user, json, order.id, lambda client: client.submit(order))

    return command


for _side in ("buy", "sell"):
    app.command(
        _side,
        help=f"{_side.title()} shares.\n\nExample: openbell order {_side} 100 WXYZ 99.50",
        context_settings={"ignore_unknown_options": True},  # So that -5 is a bad size, not a flag.
    )(_order_command(_side))


@app.command()
def cancel(
    id: Id,
    owner: Owner = None,
    user: options.User = None,
    data: options.Data = options.DATA,
    json: options.Json = False,
) -> None:
    """Cancel an open order.

    Example: openbell order cancel b1
    """
    _trade(data, user, json, id, lambda client: client.cancel(id, owner=owner))


@app.command()
def replace(
    id: Id,
    size: Annotated[str | None, typer.Option(help="The new total, counting fills.")] = None,
    price: Annotated[str | None, typer.Option(help="The new limit.")] = None,
    owner: Owner = None,
    user: options.User = None,
    data: options.Data = options.DATA,
    json: options.Json = False,
) -> None:
    """Change an open order's size, price or both.

    Example: openbell order replace b1 --price 99.75
    """
    shares = None if size is None else options.shares("--size", size)
    limit = options.price("--price", price)
    _trade(
        data,
        user,
        json,
        id,
        lambda client: client.replace(id, size=shares, price=limit, owner=owner),
    )


def _trade(
    data: Path, user: str | None, json: bool, id: str, act: Callable[["Client"], list[types.Event]]
) -> None:
    from openbell.sdk.client.remote import Client

    with Client(data, user=user) as client:
        # The account may be trading over other connections too.
        events = [event for event in act(client) if is_about(event, id)]
        deadline = time.monotonic() + WAIT_SECONDS
        while is_pending(events) and time.monotonic() < deadline:
            events += [event for event in client.poll(0.1) if is_about(event, id)]
    if not events and not json:
        print(f"Taken. `openbell explain {printable(id)}` tells what came of it.")
    for event in events:
        if json:
            print_json({"event": type(event).__name__.lower(), **asdict(event)})
        else:
            print(f"{clock_text(event.time)[:12]:<12}  {printable(tell(event))}")
    if any(isinstance(event, types.Rejected) for event in events):
        raise typer.Exit(1)
