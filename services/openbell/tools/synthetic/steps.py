"""The steps that a flow is made of.

`at` is a step's arrival time, counted in mean gaps between steps: at R steps a second, it is due
`at / R` seconds after the start.

Away quotes and an operator's requests travel on the operator's connection, so they can overtake the
trader's orders. One that is `ordered` must not: it has its effect only in its place in the flow.
"""

from typing import Final, final

from mypy_extensions import mypyc_attr

from openbell.domain.orders import OrderTerms
from openbell.domain.prices import NO_PRICE
from openbell.domain.terms import (
    FLASH,
    HIDDEN,
    IMBALANCE_ONLY,
    ISO,
    POST_ONLY,
    SCAN,
    Route,
    Side,
    Tif,
)
from openbell.protocols.native.values import Fields, price_text

DAY_ORDER: Final = OrderTerms(Tif.DAY)
IOC_ORDER: Final = OrderTerms(Tif.IOC)


@final
@mypyc_attr(acyclic=True)
class EnterStep:
    """A price of 0 makes a market order."""

    __slots__ = ("at", "id", "price", "side", "size", "symbol", "terms")

    def __init__(
        self, at: float, id: str, symbol: str, side: Side, size: int, price: int, terms: OrderTerms
    ) -> None:
        self.at = at
        self.id = id
        self.symbol = symbol
        self.side = side
        self.size = size
        self.price = price
        self.terms = terms


@final
@mypyc_attr(acyclic=True)
class CancelStep:
    """With `may_be_filled`, the flow's own recent orders have probably filled the order already."""

    __slots__ = ("at", "id", "may_be_filled")

    def __init__(self, at: float, id: str, may_be_filled: bool = False) -> None:
        self.at = at
        self.id = id
        self.may_be_filled = may_be_filled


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

    __slots__ = ("ask", "at", "bid", "ordered", "size", "symbol", "venue")

    def __init__(
        self, at: float, symbol: str, venue: str, bid: int, ask: int, size: int, ordered: bool
    ) -> None:
        self.at = at
        self.symbol = symbol
        self.venue = venue
        self.bid = bid
        self.ask = ask
        self.size = size  # Of each side.
        self.ordered = ordered


@final
class OperatorStep:
    """Any other native request, for an operator to send.

    A flow knows neither the exchange's time nor its match numbers. So the sender completes a
    `relative` request: a move of the clock counts from now, and a break is of the latest trade.
    """

    __slots__ = ("at", "ordered", "relative", "request")

    def __init__(self, at: float, request: Fields, ordered: bool, relative: bool = False) -> None:
        self.at = at
        self.request = request
        self.ordered = ordered
        self.relative = relative

    def skip(self) -> int:
        """How far a relative request moves the clock."""
        return int(self.request["move_clock"]["time_ns"]) if "move_clock" in self.request else 0

    def resolved(self, now: int, last_match: int) -> Fields:
        if "move_clock" in self.request:
            return {"move_clock": {"time_ns": now + self.skip()}}
        return {"break_trade": {"match": last_match}}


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
    quote: Fields = {"symbol": step.symbol, "venue": step.venue}
    if step.bid != NO_PRICE:
        quote.update(bid=price_text(step.bid), bid_size=step.size)
    if step.ask != NO_PRICE:
        quote.update(ask=price_text(step.ask), ask_size=step.size)
    return {"away_quote": quote}


def _order(step: EnterStep) -> Fields:
    order: Fields = {"id": step.id, "symbol": step.symbol, "side": step.side, "size": step.size}
    if step.price != NO_PRICE:
        order["price"] = price_text(step.price)
    return order | term_fields(step.terms)


def term_fields(terms: OrderTerms) -> Fields:
    """The fields of a native order that give its terms."""
    order: Fields = {"tif": terms.tif}
    if terms.self_match:
        order["self_match"] = terms.self_match
    if terms.is_plain:
        return order
    if terms.flags:
        order["hidden"] = terms.flags & HIDDEN != 0
        order["post_only"] = terms.flags & POST_ONLY != 0
        order["iso"] = terms.flags & ISO != 0
        order["flash"] = terms.flags & FLASH != 0
        if terms.flags & SCAN:
            order["route"] = Route.SCAN
        if terms.flags & IMBALANCE_ONLY:
            order["imbalance_only"] = True
    if terms.show:
        order["show"] = terms.show
    if terms.min_size:
        order["min_size"] = terms.min_size
    if terms.short_sale:
        order["short"] = terms.short_sale
    if terms.peg:
        order["peg"] = terms.peg
    if terms.offset:
        order["offset"] = price_text(terms.offset)
    if terms.stop != NO_PRICE:
        order["stop"] = price_text(terms.stop)
    return order
