"""`openbell order`."""

from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from openbell.cli import options
from openbell.cli.output import clock_text, print_json, printable
from openbell.client import types

if TYPE_CHECKING:
    from openbell.client.remote import Client

app = typer.Typer(
    no_args_is_help=True,
    help="Trade on a running exchange.\n\nExample: openbell order buy 100 WXYZ 99.50",
)

Id = Annotated[str, typer.Argument(help="The order's id.")]
User = Annotated[
    str | None, typer.Option(metavar="NAME", help="The account. [default: the first one]")
]


def _order_command(side: str) -> Callable[..., None]:
    def command(
        size: Annotated[str, typer.Argument(help="Shares.")],
        symbol: Annotated[str, typer.Argument(help="The symbol.")],
        price: Annotated[
            str | None, typer.Argument(help="The limit. Without one it is a market order.")
        ] = None,
        tif: Annotated[str, typer.Option(help="Time in force: day or ioc.")] = "day",
        id: Annotated[str | None, typer.Option(help="The order's id. [default: random]")] = None,
        user: User = None,
        data: options.Data = options.DATA,
        json: options.Json = False,
    ) -> None:
        terms: dict[str, Any] = {"tif": tif} if id is None else {"tif": tif, "id": id}
        order = types.Order(side, _size(size), symbol.upper(), _price(price), **terms)
        _trade(data, user, json, lambda client: client.submit(order))

    return command


for _side in ("buy", "sell"):
    app.command(
        _side,
        help=f"{_side.title()} shares.\n\nExample: openbell order {_side} 100 WXYZ 99.50",
        context_settings={"ignore_unknown_options": True},  # So that -5 is a bad size, not a flag.
    )(_order_command(_side))


@app.command()
def cancel(
    id: Id, user: User = None, data: options.Data = options.DATA, json: options.Json = False
) -> None:
    """Cancel an open order.

    Example: openbell order cancel b1
    """
    _trade(data, user, json, lambda client: client.cancel(id))


@app.command()
def replace(
    id: Id,
    size: Annotated[str | None, typer.Option(help="The new total, counting fills.")] = None,
    price: Annotated[str | None, typer.Option(help="The new limit.")] = None,
    user: User = None,
    data: options.Data = options.DATA,
    json: options.Json = False,
) -> None:
    """Change an open order's size, price or both.

    Example: openbell order replace b1 --price 99.75
    """
    shares, limit = None if size is None else _size(size), _price(price)
    _trade(data, user, json, lambda client: client.replace(id, size=shares, price=limit))


def _size(text: str) -> int:
    from openbell.files import values

    return options.checked("size", values.whole_number, text)


def _price(text: str | None) -> str | None:
    from openbell.files import values

    return None if text is None else f"{options.checked('price', values.money, text):f}"


def _trade(
    data: Path, user: str | None, json: bool, act: Callable[["Client"], list[types.Event]]
) -> None:
    from openbell.client.remote import Client

    with Client(data, user=user) as client:
        events = act(client)
    for event in events:
        if json:
            print_json({"event": type(event).__name__.lower(), **asdict(event)})
        else:
            print(f"{clock_text(event.time)[:12]:<12}  {printable(_tell(event))}")
    if any(isinstance(event, types.Rejected) for event in events):
        raise typer.Exit(1)


def _tell(event: types.Event) -> str:
    if isinstance(event, types.Accepted):
        limit = "the market" if event.price is None else f"${event.price}"
        collar = f", collared at ${event.collar}" if event.collar else ""
        return (
            f"accepted   {event.id}: {event.side} {event.size:,} {event.symbol} at {limit}{collar}"
        )
    if isinstance(event, types.Trade):
        own = [(event.buy, "bought", event.buy_open), (event.sell, "sold", event.sell_open)]
        return "traded     " + "; ".join(
            f"{id}: {verb} {event.size:,} at ${event.price}, {open:,} open"
            for id, verb, open in own
            if id is not None
        )
    if isinstance(event, types.Cancelled):
        return f"cancelled  {event.id}: {event.size:,} shares ({event.reason})"
    if isinstance(event, types.Replaced):
        limit = "the market" if event.price is None else f"${event.price}"
        return f"replaced   {event.id}: {event.open:,} open at {limit}"
    assert isinstance(event, types.Rejected)
    return f"rejected   {event.id}: {event.detail} ({event.reason})"
