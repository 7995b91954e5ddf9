"""What a config and a scenario both describe: the symbols, the firms and the rules."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from openbell.domain.accounts import Limits
from openbell.domain.commands import ListSymbol
from openbell.domain.rules import IN_FORCE, in_force
from openbell.domain.terms import SelfTrade
from openbell.infra.config.rules import FeesSection, RulesSection
from openbell.infra.files import values
from openbell.infra.files.values import InvalidValue, Section, UniqueNames


class SymbolSection(Section):
    prior_close: values.Price
    guard: bool = True
    sp500: bool = False
    halted: bool = False
    listed_elsewhere: bool = False
    tier: values.Whole | None = Field(default=None, ge=1, le=2)
    luld: bool = True

    @model_validator(mode="after")
    def _sp500_is_tier_1(self) -> Self:
        if self.sp500 and self.tier == 2:
            raise InvalidValue(("tier",), "an sp500 symbol is in tier 1")
        return self


class FirmSection(Section):
    max_order_size: values.Whole = Field(default=0, gt=0)
    max_order_value: values.Amount = Field(default=0, gt=0)
    max_exposure: values.Amount = Field(default=0, gt=0)
    price_band_percent: values.Percent = Field(default=0, gt=0)
    cash: values.Amount = Field(default=0, gt=0)
    max_position: values.Whole = Field(default=0, gt=0)
    anti_internalization: Annotated[SelfTrade, values.one_of(SelfTrade)] = SelfTrade.NONE

    def limits(self) -> Limits:
        return Limits(
            self.max_order_size,
            self.max_order_value,
            self.max_exposure,
            self.price_band_percent,
            self.cash,
            self.max_position,
        )


Symbols = Annotated[dict[values.Symbol, SymbolSection], UniqueNames, Field(min_length=1)]


class MarketSection(Section):
    symbols: Symbols
    firms: Annotated[dict[values.Firm, FirmSection], UniqueNames] = {}
    as_of: values.DayOrToday | None = None
    rules: RulesSection = RulesSection()
    fees: FeesSection = FeesSection()

    @model_validator(mode="after")
    def _modes_are_in_force(self) -> Self:
        enabled = self.rules.anti_internalization.enabled
        for name, firm in self.firms.items():
            mode = firm.anti_internalization.name.lower()
            if firm.anti_internalization and not in_force(mode, self.as_of, enabled):
                why = (
                    "rules.anti_internalization is off"
                    if enabled is False
                    else f"as_of is {self.as_of}, and it began on {IN_FORCE[mode][0]}"
                )
                place = ("firms", name, "anti_internalization")
                raise InvalidValue(place, f"{mode} is not in force: {why}")
        return self

    @model_validator(mode="after")
    def _pilot_is_listed(self) -> Self:
        for index, symbol in enumerate(self.rules.volatility_guard.symbols or []):
            if symbol not in self.symbols:
                place = ("rules", "volatility_guard", "symbols", index)
                raise InvalidValue(place, f"{symbol} is not under symbols")
        return self

    @model_validator(mode="after")
    def _firms_have_positions(self) -> Self:
        for name, firm in self.firms.items():
            self.check_positions_are_on(("firms", name), firm.limits())
        return self

    def check_positions_are_on(self, place: tuple[str, str], limits: Limits) -> None:
        if (limits.cash or limits.position) and not self.rules.is_on("positions", None):
            key = "cash" if limits.cash else "max_position"
            raise InvalidValue((*place, key), "needs positions, and rules.positions is off")

    def listings(self) -> list[ListSymbol]:
        pilot = self.rules.volatility_guard.symbols
        guarded = set(self.symbols if pilot is None else pilot)
        guard = self.rules.is_on("volatility_guard", self.as_of)
        cross_market = self.rules.is_on("cross_market", self.as_of)
        luld = self.rules.is_on("luld", self.as_of)
        return [
            ListSymbol(
                name,
                each.prior_close,
                guard and each.guard and name in guarded and not each.listed_elsewhere,
                cross_market and each.sp500,
                each.halted,
                each.listed_elsewhere,
                tier_1=luld and (each.tier == 1 or each.sp500),
                luld_exempt=luld and not each.luld,
            )
            for name, each in self.symbols.items()
        ]
