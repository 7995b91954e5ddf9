"""The scenario file. docs/how-to/scenarios.md describes it."""

from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from openbell.domain.accounts import ANONYMOUS_FIRM
from openbell.domain.prices import MAX_SIZE
from openbell.domain.terms import Route, Tif
from openbell.domain.times import HOUR
from openbell.infra.config.market import MarketSection
from openbell.infra.files import values
from openbell.infra.files.values import Section

# Sizes, prices and symbols of orders are left for the exchange to judge, since a scenario may be
# about a rejection.
AnySymbol = Annotated[str, values.from_text(str.upper)]
AwaySize = Annotated[values.Whole, Field(ge=1, le=MAX_SIZE)]


class OrderStep(Section):
    id: str
    size: values.Whole
    symbol: AnySymbol | None = None
    price: values.Money | None = None
    tif: Annotated[Tif, values.one_of(Tif)] = Tif.DAY
    until: values.TimeOfDay | None = None
    firm: values.Firm = ANONYMOUS_FIRM
    hidden: bool = False
    show: values.Whole | None = None
    post_only: bool = False
    iso: bool = False
    min_size: values.Whole | None = None
    flash: bool = False
    route: Annotated[Route, values.one_of(Route)] | None = None

    @model_validator(mode="before")
    @classmethod
    def _price_is_not_blank(cls, given: Any) -> Any:
        if isinstance(given, dict) and given.get("price", "") is None:
            raise ValueError("price is empty; for a market order, leave the key out")
        return given


class ReplaceStep(Section):
    id: str
    size: values.Whole | None = None
    price: values.Money | None = None

    @model_validator(mode="after")
    def _changes_something(self) -> Self:
        if self.size is None and self.price is None:
            raise ValueError("needs a size, a price or both")
        return self


class QuoteStep(Section):
    venue: values.Venue
    symbol: values.Symbol | None = None
    bid: values.TickPrice | None = None
    bid_size: AwaySize = 100
    ask: values.TickPrice | None = None
    ask_size: AwaySize = 100


class PrintStep(Section):
    venue: values.Venue
    symbol: values.Symbol | None = None
    price: values.Price
    size: AwaySize = 100


class CloseStep(Section):
    symbol: values.Symbol | None = None
    price: values.Price


class Step(Section):
    buy: OrderStep | None = None
    sell: OrderStep | None = None
    cancel: str | None = None
    replace: ReplaceStep | None = None
    quote: QuoteStep | None = None
    print: PrintStep | None = None
    clock: values.TimeOfDay | None = None
    halt: values.Symbol | None = None
    resume: values.Symbol | None = None
    official_close: CloseStep | None = None

    @model_validator(mode="after")
    def _does_one_thing(self) -> Self:
        if len(self.model_fields_set) != 1:
            raise ValueError("a step does exactly one thing; start each with a dash")
        return self

    @property
    def kind(self) -> str:
        return next(iter(self.model_fields_set))


class Scenario(MarketSection):
    title: str = ""
    start: values.TimeOfDay = 10 * HOUR
    steps: list[Step]
    expect: dict[str, list[dict[str, Any]]] = {}
