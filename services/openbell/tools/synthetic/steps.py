"""What a flow is made of.

`at` is a step's arrival time in mean gaps: at R steps a second, it is due `at / R` seconds in.
An operator's step that is `in_order` works only in its place among the traders' steps.
"""

from typing import Any, final

from mypy_extensions import mypyc_attr

from openbell.domain.prices import NO_PRICE
from openbell.domain.terms import FLASH, HIDDEN, ISO, POST_ONLY, SCAN, Route, Side, Tif
from openbell.protocols.native.values import Fields, price_text


@final
@mypyc_attr(acyclic=True)
class EnterStep:
    """A price of 0 makes a market order."""

    __slots__ = ("at", "flags", "id", "min_size", "price", "show", "side", "size", "symbol", "tif")

    def __init__(
        self,
        at: float,
        id: str,
        symbol: str,
        side: Side,
        size: int,
        price: int,
        tif: Tif,
        flags: int = 0,
        show: int = 0,
        min_size: int = 0,
    ) -> None:
        self.at = at
        self.id = id
        self.symbol = symbol
        self.side = side
        self.size = size
        self.price = price
        self.tif = tif
        self.flags = flags
        self.show = show
        self.min_size = min_size


@final
@mypyc_attr(acyclic=True)
class CancelStep:
    """It is `in_doubt` if the flow's own recent orders may well have taken the order."""

    __slots__ = ("at", "id", "in_doubt")

    def __init__(self, at: float, id: str, in_doubt: bool = False) -> None:
        self.at = at
        self.id = id
        self.in_doubt = in_doubt


@final
@mypyc_attr(acyclic=True)
class ReplaceStep:
    """`size` is the new total, counting shares already traded."""

    __slots__ = ("at", "id", "price", "size")

    def __init__(self, at: float, id: str, size: int, price: int) -> None:
        self.at = at
        self.id = id
        self.size = size
        self.price = price


@final
@mypyc_attr(acyclic=True)
class AwayQuoteStep:
    """Another market's whole quote, for an operator to send. A price of 0 withdraws its side."""

    __slots__ = ("ask", "ask_size", "at", "bid", "bid_size", "in_order", "symbol", "venue")

    def __init__(
        self,
        at: float,
        symbol: str,
        venue: str,
        bid: int,
        bid_size: int,
        ask: int,
        ask_size: int,
        in_order: bool = False,
    ) -> None:
        self.at = at
        self.symbol = symbol
        self.venue = venue
        self.bid = bid
        self.bid_size = bid_size
        self.ask = ask
        self.ask_size = ask_size
        self.in_order = in_order


@final
class OperatorStep:
    """Any other native request, for an operator to send."""

    __slots__ = ("at", "in_order", "request")

    def __init__(self, at: float, request: Fields, in_order: bool) -> None:
        self.at = at
        self.request = request
        self.in_order = in_order


FlowStep = EnterStep | CancelStep | ReplaceStep | AwayQuoteStep | OperatorStep


def to_request(step: FlowStep) -> Fields:
    """The step as a request of the native protocol."""
    if isinstance(step, EnterStep):
        return {"order": _order(step)}
    if isinstance(step, CancelStep):
        return {"cancel": {"id": step.id}}
    if isinstance(step, ReplaceStep):
        return {"replace": {"id": step.id, "size": step.size, "price": price_text(step.price)}}
    if isinstance(step, OperatorStep):
        return step.request
    quote: dict[str, Any] = {"symbol": step.symbol, "venue": step.venue}
    if step.bid != NO_PRICE:
        quote.update(bid=price_text(step.bid), bid_size=step.bid_size)
    if step.ask != NO_PRICE:
        quote.update(ask=price_text(step.ask), ask_size=step.ask_size)
    return {"away_quote": quote}


def _order(step: EnterStep) -> Fields:
    order: dict[str, Any] = {
        "id": step.id,
        "symbol": step.symbol,
        "side": step.side,
        "size": step.size,
        "tif": step.tif,
    }
    if step.price != NO_PRICE:
        order["price"] = price_text(step.price)
    if step.flags:
        order["hidden"] = step.flags & HIDDEN != 0
        order["post_only"] = step.flags & POST_ONLY != 0
        order["iso"] = step.flags & ISO != 0
        order["flash"] = step.flags & FLASH != 0
        if step.flags & SCAN:
            order["route"] = Route.SCAN
    if step.show:
        order["show"] = step.show
    if step.min_size:
        order["min_size"] = step.min_size
    return order
