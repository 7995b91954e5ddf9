"""The config's `rules` section. Values are read into the engine's units.

Most keys come from the declarations in `domain/rules.py`, so a new setting needs nothing here. This
file has the keys that are not journaled as they are written, and the checks between keys.

An error about an unknown key lists the known ones in the order that they are defined here.
"""

from collections.abc import Callable, Sequence
from dataclasses import fields
from datetime import date
from itertools import pairwise, zip_longest
from operator import attrgetter
from typing import Annotated, Any, Self, TypeVar

from pydantic import Field, create_model, field_validator, model_validator

from openbell.domain.money import MICROS_PER_DOLLAR, parse_money
from openbell.domain.prices import MAX_SIZE
from openbell.domain.rules import EARLY_SYSTEM_OPEN, RuleSettings, in_force
from openbell.domain.times import SECOND, format_time_of_day
from openbell.infra.files import values
from openbell.infra.files.values import InvalidValue, Section

AnySection = TypeVar("AnySection", bound=type[Section])

_DEFAULTS = RuleSettings()
_SETTINGS = {each.metadata["config"]: each for each in fields(_DEFAULTS) if each.metadata["config"]}
_UNITS: dict[str, Any] = {
    "switch": bool | None,
    "count": values.Whole,
    "dollars": values.Amount,
    "percent": values.Percent,
    "seconds": values.Seconds,
    "time": values.TimeOfDay,
    "times": list[values.TimeOfDay],
}


def _with_settings(section: str) -> Callable[[AnySection], AnySection]:
    """Adds the section's declared settings to a class. The top level, "", also gains the sections
    that have no class of their own.
    """

    def add(base: Any) -> Any:
        keys: dict[str, Any] = {}
        for path, setting in _SETTINGS.items():
            parent, _, key = path.rpartition(".")
            unit, limits = setting.metadata["unit"], setting.metadata["limits"]
            if parent == section:
                default = None if unit == "switch" else getattr(_DEFAULTS, setting.name)
                keys[key] = _UNITS[unit], Field(default=default, **limits)
            elif not section and parent not in base.model_fields:
                inner = _with_settings(parent)(Section)
                keys[parent] = inner, inner()
        return create_model(base.__name__, __base__=base, __module__=__name__, **keys)

    return add


class SwitchSection(Section):
    enabled: bool | None = None


@_with_settings("hours")
class HoursSection(Section):
    @model_validator(mode="after")
    def _in_order(self) -> Self:
        for (earlier, start), (later, end) in pairwise(self):
            if end <= start:
                raise ValueError(f"{later} must come after {earlier}, {format_time_of_day(start)}")
        return self


@_with_settings("collar")
class CollarSection(Section): ...


@_with_settings("crosses")
class CrossesSection(Section): ...


class TierSection(Section):
    up_to: values.Price | None = None


def _tops(tiers: Sequence[TierSection]) -> list[int]:
    tops = [tier.up_to for tier in tiers if tier.up_to is not None]
    if len(tops) != len(tiers) - 1 or tiers[-1].up_to is not None:
        raise ValueError("each of the tiers needs up_to, except the last, which has none")
    if tops != sorted(set(tops)):
        raise ValueError("the tiers are out of order: each up_to must be above the one before")
    return tops


def _check_rising(section: Section, *keys: str) -> None:
    for lower, higher in pairwise(keys):
        if getattr(section, higher) < getattr(section, lower):
            raise ValueError(f"{higher} must be at least {lower}")


class GuardTierSection(TierSection):
    percent: values.Percent


@_with_settings("volatility_guard")
class GuardSection(SwitchSection):
    symbols: list[values.Symbol] | None = None
    tiers: list[GuardTierSection] = [
        GuardTierSection.model_construct(up_to=top, percent=bps)
        for top, bps in zip_longest(_DEFAULTS.guard_tier_tops, _DEFAULTS.guard_tier_bps)
    ]

    @model_validator(mode="after")
    def _tiers_rise(self) -> Self:
        _tops(self.tiers)
        return self


class RoundLotTierSection(TierSection):
    shares: values.Whole = Field(gt=0, le=MAX_SIZE)


@_with_settings("round_lots")
class RoundLotsSection(Section):
    tiers: list[RoundLotTierSection] = [
        RoundLotTierSection.model_construct(up_to=top, shares=shares)
        for top, shares in zip_longest(_DEFAULTS.round_lot_tops, _DEFAULTS.round_lot_sizes)
    ]

    @model_validator(mode="after")
    def _tiers_rise(self) -> Self:
        _tops(self.tiers)
        return self


@_with_settings("luld")
class LuldSection(Section):
    @field_validator("window_seconds", check_fields=False)
    @classmethod
    def _whole_seconds(cls, given: int) -> int:
        if given % SECOND:
            raise ValueError("the window must be whole seconds")
        return given

    @model_validator(mode="after")
    def _prices_rise(self) -> Self:
        _check_rising(self, "penny_price", "low_price")
        return self


@_with_settings("circuit_breakers")
class CircuitBreakersSection(Section):
    @model_validator(mode="after")
    def _levels_rise(self) -> Self:
        _check_rising(self, "level_1_percent", "level_2_percent", "level_3_percent")
        return self


@_with_settings("cross_timetable")
class CrossTimetableSection(Section):
    @model_validator(mode="after")
    def _in_order(self) -> Self:
        for cross in ("open", "close"):
            steps = [f"{cross}_{step}_seconds" for step in ("limit", "market", "freeze")]
            _check_rising(self, *steps)
        return self


@_with_settings("flash")
class FlashSection(Section):
    @field_validator("seconds", check_fields=False)
    @classmethod
    def _as_filed(cls, given: int) -> int:
        if given > _DEFAULTS.flash_ns:
            raise ValueError("a flash may not last over 0.5 seconds (Rule 4751(f)(11))")
        return given


@_with_settings("routing")
class _RoutingSettings(Section): ...


class RoutingSection(_RoutingSettings):
    quote_lapse_seconds: values.Seconds = 10 * SECOND


@_with_settings("cross_market")
class CrossMarketSection(SwitchSection):
    """Its switch is journaled with each listing, as the guard's is."""


@_with_settings("crossing_network")
class _CrossingNetworkSettings(Section): ...


class CrossingNetworkSection(_CrossingNetworkSettings):
    seed: values.Whole | None = Field(default=None, gt=0, lt=1 << 63)

    @field_validator("times")
    @classmethod
    def _times_rise(cls, given: list[int]) -> list[int]:
        if given != sorted(set(given)):
            raise ValueError("the times are out of order: each must be after the one before")
        return given


def _fee(text: str) -> int:
    dollars = values.number(text.replace("$", "", 1).strip(), "an amount of dollars a share")
    if abs(fee := parse_money(f"{dollars:f}")) > MICROS_PER_DOLLAR:
        raise ValueError(f"{text} is not between -1 and 1; a fee is in dollars a share, as 0.003")
    return fee


class FeesSection(Section):
    """The config's `fees`, which are journaled with the rules. A rebate is negative."""

    maker: Annotated[int, values.from_text(_fee)] = 0
    taker: Annotated[int, values.from_text(_fee)] = 0


@_with_settings("")
class RulesSection(Section):
    hours: HoursSection = HoursSection()
    collar: CollarSection = CollarSection()
    volatility_guard: GuardSection = GuardSection()
    flash: FlashSection = FlashSection()
    anti_internalization: SwitchSection = SwitchSection()
    cross_market: CrossMarketSection = CrossMarketSection()
    crosses: CrossesSection = CrossesSection()
    crossing_network: CrossingNetworkSection = CrossingNetworkSection()
    routing: RoutingSection = RoutingSection()
    luld: LuldSection = LuldSection()
    circuit_breakers: CircuitBreakersSection = CircuitBreakersSection()
    cross_timetable: CrossTimetableSection = CrossTimetableSection()
    round_lots: RoundLotsSection = RoundLotsSection()

    @model_validator(mode="after")
    def _crosses_in_regular_hours(self) -> Self:
        if "times" in self.crossing_network.model_fields_set:
            given = self.settings(None)
            for index, time in enumerate(given.network_times):
                if not given.market_open <= time <= given.market_close - given.network_window_ns:
                    problem = f"{format_time_of_day(time)} is outside regular hours"
                    raise InvalidValue(("crossing_network", "times", index), problem)
        return self

    def is_on(self, rule: str, as_of: date | None) -> bool:
        """`rule` is a section, or the whole key of a switch that is not its `enabled`."""
        path = rule if "." in rule else f"{rule}.enabled"
        default = path not in _SETTINGS or getattr(_DEFAULTS, _SETTINGS[path].name)
        return in_force(rule, as_of, attrgetter(path)(self), default)

    def settings(self, as_of: date | None, fees: FeesSection | None = None) -> RuleSettings:
        given: dict[str, Any] = {
            setting.name: self.is_on(path.removesuffix(".enabled"), as_of)
            if setting.metadata["unit"] == "switch"
            else attrgetter(path)(self)
            for path, setting in _SETTINGS.items()
        }
        given["guard_tier_tops"] = _tops(self.volatility_guard.tiers)
        given["guard_tier_bps"] = [tier.percent for tier in self.volatility_guard.tiers]
        given["round_lot_tops"] = _tops(self.round_lots.tiers)
        given["round_lot_sizes"] = [tier.shares for tier in self.round_lots.tiers]
        by_date = "system_open" not in self.hours.model_fields_set
        if by_date and in_force("early_hours", as_of, None, default=False):
            given["system_open"] = min(given["system_open"], EARLY_SYSTEM_OPEN)
        if fees is not None:
            given["maker_fee"], given["taker_fee"] = fees.maker, fees.taker
        return RuleSettings(**given)
