"""`openbell order`."""

import inspect
import secrets
import time
from collections.abc import Callable
from dataclasses import asdict
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperCommand

from openbell.errors import InputError
from openbell.sdk.client import types
from openbell.sdk.client.order_terms import TERMS, Term, TermKind, left_out
from openbell.tools.cli import options
from openbell.tools.cli.options import argument, option
from openbell.tools.cli.order_events import describe, is_about, is_pending
from openbell.tools.cli.output import clock_text, print_json
from openbell.tools.pages.escaping import printable

if TYPE_CHECKING:
    from openbell.sdk.blocking.client import Client

WAIT_SECONDS = 2.0  # For the outcome of an order that was routed or flashed.
_METAVARS = {TermKind.SHARES: "N", TermKind.PRICE: "PRICE", TermKind.TIME: "TIME"}

app = typer.Typer(
    no_args_is_help=True,
    help="Trade on a running exchange.\n\nExample: openbell order buy 100 WXYZ 99.50",
)

Owner = Annotated[str | None, option("NAME", "For an operator: the account whose order it is.")]


def _option_name(term: Term) -> str:
    return "--" + term.name.replace("_", "-")


class _OrderCommand(TyperCommand):
    """Typer has no option whose value may be left out, as that of `--short` may."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        optional = {_option_name(term): term for term in TERMS if term.if_true}
        words = []
        for word, following in pairwise([*args, ""]):
            name = word.partition("=")[0]
            if name.startswith("--") and (why := left_out(name)):
                raise InputError(f"there is no option {name}: {why}")
            term = optional.get(word)
            is_bare = term and following.lower() not in ("true", "false", *term.choices)
            words.append(f"{word}=true" if is_bare else word)
        return super().parse_args(ctx, words)


def _term_parameter(term: Term) -> inspect.Parameter:
    others = "|".join(each for each in term.choices if each != term.if_true)
    metavar = f"[{others}]" if term.if_true else _METAVARS.get(term.kind)
    info = typer.Option(_option_name(term), metavar=metavar, help=term.help)
    default = None if term.if_true else term.default
    annotation = Annotated[bool if term.kind is TermKind.FLAG else str | None, info]  # type: ignore[valid-type]
    keyword = inspect.Parameter.KEYWORD_ONLY
    return inspect.Parameter(term.name, keyword, default=default, annotation=annotation)


def _term_value(term: Term, given: Any) -> Any:
    parse = {TermKind.SHARES: options.shares, TermKind.PRICE: options.price}.get(term.kind)
    return given if parse is None or given is None else parse(_option_name(term), given)


def _order_command(side: str) -> Callable[..., None]:
    def command(
        size: Annotated[str, argument("Shares.")],
        symbol: Annotated[str, argument("The symbol.")],
        price: Annotated[
            str | None, argument("The limit. Without one it is a market order.")
        ] = None,
        *,
        id: Annotated[str | None, option(None, "The order's id. [default: random]")] = None,
        user: options.User = None,
        data: options.Data = options.DATA,
        json: options.Json = False,
        **terms: Any,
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
            **{term.name: _term_value(term, terms[term.name]) for term in TERMS},
        )
        _trade(data, user, json, order.id, lambda client: client.submit(order))

    # Typer reads the signature. In it, `**terms` becomes one option for each term, after the price.
    fixed = list(inspect.signature(command).parameters.values())
    parameters = [*fixed[:3], *map(_term_parameter, TERMS), *fixed[3:-1]]
    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    return command


for _side in ("buy", "sell"):
    app.command(
        _side,
        cls=_OrderCommand,
        help=f"{_side.title()} shares.\n\nExample: openbell order {_side} 100 WXYZ 99.50",
        context_settings={"ignore_unknown_options": True},  # So that -5 is a bad size, not a flag.
    )(_order_command(_side))


@app.command()
def cancel(
    id: options.OrderId,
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
    id: options.OrderId,
    size: Annotated[str | None, option(None, "The new total, counting fills.")] = None,
    price: Annotated[str | None, option(None, "The new limit, or a peg's cap.")] = None,
    stop: Annotated[str | None, option(None, "The new stop price, while it waits.")] = None,
    owner: Owner = None,
    user: options.User = None,
    data: options.Data = options.DATA,
    json: options.Json = False,
) -> None:
    """Change an open order's size, price or stop price.

    Example: openbell order replace b1 --price 99.75
    """
    shares = None if size is None else options.shares("--size", size)
    limit, stop_price = options.price("--price", price), options.price("--stop", stop)

    def act(client: "Client") -> list[types.Event]:
        return client.replace(id, size=shares, price=limit, stop=stop_price, owner=owner)

    _trade(data, user, json, id, act)


def _trade(
    data: Path, user: str | None, json: bool, id: str, act: Callable[["Client"], list[types.Event]]
) -> None:
    from openbell.sdk.blocking.client import Client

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
            print(f"{clock_text(event.time)[:12]:<12}  {printable(describe(event))}")
    if any(isinstance(event, types.Rejected) for event in events):
        raise typer.Exit(1)
