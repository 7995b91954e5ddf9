"""The scenario file. docs/how-to/scenarios.md describes it."""

from enum import Enum
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import AfterValidator, Field, create_model, model_validator

from openbell.domain.accounts import ANONYMOUS_FIRM
from openbell.domain.prices import MAX_PRICE, MAX_SIZE, format_price
from openbell.domain.times import HOUR, format_time_of_day
from openbell.infra.config.market import MarketSection
from openbell.infra.files import values
from openbell.infra.files.values import InvalidValue, Section
from openbell.sdk.client.order_terms import TERMS, Term, TermKind, left_out
from openbell.sdk.client.requests import enum_of

# An order's size, price and symbol are barely checked here, so that a scenario can show the
# exchange rejecting them.
AnySymbol = Annotated[str, values.from_text(str.upper)]
AwaySize = Annotated[values.Whole, Field(ge=1, le=MAX_SIZE)]


class OrderBasics(Section):
    """The keys of an order step that are not in the table of terms."""

    id: str
    size: values.Whole
    symbol: AnySymbol | None = None
    price: values.Money | None = None

    @model_validator(mode="before")
    @classmethod
    def _means_what_it_says(cls, given: Any) -> Any:
        if isinstance(given, dict) and given.get("price", "") is None:
            raise ValueError("price is empty; for a market order, leave the key out")
        for key, value in given.items() if isinstance(given, dict) else ():
            if why := left_out(key) or (key in ("tif", "peg") and left_out(str(value))):
                raise InvalidValue((key,), why)
        return given


def _term_field(term: Term) -> tuple[Any, Any]:
    """Its type and default. The parsed value is in the form that `Order` takes."""
    if term.kind is TermKind.CHOICE:
        names = [member.name for member in enum_of(term) if member]
        choices = Enum(term.name, ["TRUE", "FALSE", *names] if term.if_true else names)  # type: ignore[misc]
        to_name = AfterValidator(lambda member: member.name)
        return Annotated[Any, values.one_of(choices), to_name], term.default
    by_kind = {
        TermKind.SHARES: values.Whole,
        TermKind.PRICE: values.Money,
        TermKind.TIME: Annotated[values.TimeOfDay, AfterValidator(format_time_of_day)],
        TermKind.FLAG: bool,
    }
    return by_kind[term.kind], term.default


# The error for an unknown key lists the keys in order, with `firm` after the first two terms.
_order_keys: list[tuple[str, Any]] = [(term.name, _term_field(term)) for term in TERMS]
_order_keys.insert(2, ("firm", (values.Firm, ANONYMOUS_FIRM)))
if TYPE_CHECKING:
    OrderSection = OrderBasics  # A type checker cannot follow `create_model`.
else:
    OrderSection = create_model("OrderSection", __base__=OrderBasics, **dict(_order_keys))


class ReplaceSection(Section):
    id: str
    size: values.Whole | None = None
    price: values.Money | None = None
    stop: values.Money | None = None

    @model_validator(mode="after")
    def _changes_something(self) -> Self:
        if self.size is None and self.price is None and self.stop is None:
            raise ValueError("needs a size, a price or a stop")
        return self


class QuoteSection(Section):
    venue: values.Venue
    symbol: values.Symbol | None = None
    bid: values.TickPrice | None = None
    bid_size: AwaySize = 100
    ask: values.TickPrice | None = None
    ask_size: AwaySize = 100


class PrintSection(Section):
    venue: values.Venue
    symbol: values.Symbol | None = None
    price: values.Price
    size: AwaySize = 100


class CloseSection(Section):
    symbol: values.Symbol | None = None
    price: values.Price


def _index_level(text: str) -> int:
    if not 0 < (level := values.amount(f"{values.number(text, 'an index level'):f}")) <= MAX_PRICE:
        raise ValueError(f"{text} is not between {format_price(1)} and {format_price(MAX_PRICE)}")
    return level


class StepBasics(Section):
    buy: OrderSection | None = None
    sell: OrderSection | None = None
    cancel: str | None = None
    replace: ReplaceSection | None = None
    quote: QuoteSection | None = None
    print: PrintSection | None = None
    clock: values.TimeOfDay | None = None
    halt: values.Symbol | None = None
    resume: values.Symbol | None = None
    official_close: CloseSection | None = None
    next_day: values.TimeOfDay | None = None
    index: Annotated[int, values.from_text(_index_level)] | None = None

    @model_validator(mode="after")
    def _does_one_thing(self) -> Self:
        if len(self.model_fields_set) != 1:
            raise ValueError("a step does exactly one thing; start each with a dash")
        return self

    @property
    def kind(self) -> str:
        return next(iter(self.model_fields_set))


if TYPE_CHECKING:
    Step = StepBasics
else:  # A class body cannot name a field `break`.
    Step = create_model("Step", __base__=StepBasics, **{"break": (str | None, None)})


class Scenario(MarketSection):
    title: str = ""
    start: values.TimeOfDay = 10 * HOUR
    steps: list[Step]
    expect: dict[str, list[dict[str, Any]]] = {}
