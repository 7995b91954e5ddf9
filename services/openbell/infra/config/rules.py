"""The `rules` section. Fields hold the core's units: $0.0001, basis points and nanoseconds."""

from datetime import date
from itertools import pairwise
from typing import Self

from pydantic import Field, field_validator, model_validator

from openbell.domain.rules import RuleSettings
from openbell.domain.times import SECOND, format_time_of_day
from openbell.infra.config.in_force import in_force
from openbell.infra.files.values import (
    Amount,
    InvalidValue,
    Percent,
    Price,
    Seconds,
    Section,
    Symbol,
    TimeOfDay,
    Whole,
)

_FILED = RuleSettings()


class Switched(Section):
    enabled: bool | None = None


class HoursSection(Section):
    system_open: TimeOfDay = _FILED.system_open
    market_open: TimeOfDay = _FILED.market_open
    market_close: TimeOfDay = _FILED.market_close
    system_close: TimeOfDay = _FILED.system_close

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        for (earlier, start), (later, end) in pairwise(self):
            if end <= start:
                raise ValueError(f"{later} must come after {earlier}, {format_time_of_day(start)}")
        return self


class CollarSection(Switched):
    amount: Amount = Field(default=_FILED.collar_amount, ge=0)
    percent: Percent = _FILED.collar_bps


class GuardTierSection(Section):
    up_to: Price | None = None
    percent: Percent


class GuardSection(Switched):
    symbols: list[Symbol] | None = None
    tiers: list[GuardTierSection] = [
        GuardTierSection.model_construct(up_to=top, percent=bps)
        for top, bps in zip([*_FILED.guard_tier_tops, None], _FILED.guard_tier_bps, strict=True)
    ]
    window_seconds: Seconds = _FILED.guard_window_ns
    pause_seconds: Seconds = _FILED.guard_pause_ns

    @model_validator(mode="after")
    def _tiers_rise(self) -> Self:
        tops = self.tops()
        if len(tops) != len(self.tiers) - 1 or self.tiers[-1].up_to is not None:
            raise ValueError("each of the tiers needs up_to, except the last, which has none")
        if tops != sorted(set(tops)):
            raise ValueError("the tiers are out of order: each up_to must be above the one before")
        return self

    def tops(self) -> list[int]:
        return [tier.up_to for tier in self.tiers if tier.up_to is not None]


class FlashSection(Switched):
    seconds: Seconds = _FILED.flash_ns

    @field_validator("seconds")
    @classmethod
    def _as_filed(cls, given: int) -> int:
        if given > _FILED.flash_ns:
            raise ValueError("a flash may not last over 0.5 seconds (Rule 4751(f)(11))")
        return given


class RoutingSection(Section):
    timeout_seconds: Seconds = _FILED.route_timeout_ns
    quote_lapse_seconds: Seconds = 10 * SECOND


class CrossMarketSection(Switched):
    percent: Percent = Field(default=_FILED.cross_market_bps, gt=0)
    window_seconds: Seconds = _FILED.cross_market_window_ns
    pause_seconds: Seconds = _FILED.cross_market_pause_ns
    after_open_seconds: Seconds = _FILED.cross_market_after_open_ns
    before_close_seconds: Seconds = _FILED.cross_market_before_close_ns


class CrossesSection(Section):
    bound_percent: Percent = _FILED.cross_bound_bps
    open_cutoff_seconds: Seconds = _FILED.open_cutoff_ns
    close_cutoff_seconds: Seconds = _FILED.close_cutoff_ns
    resume_seconds: Seconds = _FILED.resume_ns


class CrossingNetworkSection(Switched):
    entry_from: TimeOfDay = _FILED.network_entry
    times: list[TimeOfDay] = _FILED.network_times
    after_close_seconds: Seconds = _FILED.network_after_close_ns
    window_seconds: Seconds = _FILED.network_window_ns
    wait_seconds: Seconds = _FILED.network_wait_ns
    threshold_percent: Percent = _FILED.network_threshold_bps
    seed: Whole | None = Field(default=None, gt=0, lt=1 << 63)

    @field_validator("times")
    @classmethod
    def _times_rise(cls, given: list[int]) -> list[int]:
        if given != sorted(set(given)):
            raise ValueError("the times are out of order: each must be after the one before")
        return given


class RulesSection(Section):
    hours: HoursSection = HoursSection()
    collar: CollarSection = CollarSection()
    volatility_guard: GuardSection = GuardSection()
    flash: FlashSection = FlashSection()
    anti_internalization: Switched = Switched()
    cross_market: CrossMarketSection = CrossMarketSection()
    crosses: CrossesSection = CrossesSection()
    crossing_network: CrossingNetworkSection = CrossingNetworkSection()
    routing: RoutingSection = RoutingSection()
    indicator_seconds: Seconds = _FILED.indicator_every_ns
    idle_indicators_up_to: Whole = Field(default=_FILED.idle_indicators_up_to, ge=0)
    max_open_orders: Whole = Field(default=_FILED.max_open_orders, gt=0)
    max_daily_ids: Whole = Field(default=_FILED.max_daily_ids, gt=0)

    @model_validator(mode="after")
    def _crosses_in_regular_hours(self) -> Self:
        network = self.crossing_network
        for index, time in enumerate(network.times if "times" in network.model_fields_set else []):
            if (
                not self.hours.market_open
                <= time
                <= self.hours.market_close - network.window_seconds
            ):
                problem = f"{format_time_of_day(time)} is outside regular hours"
                raise InvalidValue(("crossing_network", "times", index), problem)
        return self

    def is_on(self, rule: str, as_of: date | None) -> bool:
        return in_force(rule, as_of, getattr(self, rule).enabled)

    def settings(self, as_of: date | None) -> RuleSettings:
        guard, moves, network = self.volatility_guard, self.cross_market, self.crossing_network
        return RuleSettings(
            **dict(self.hours),
            collar_on=self.is_on("collar", as_of),
            collar_amount=self.collar.amount,
            collar_bps=self.collar.percent,
            guard_tier_tops=guard.tops(),
            guard_tier_bps=[tier.percent for tier in guard.tiers],
            guard_window_ns=guard.window_seconds,
            guard_pause_ns=guard.pause_seconds,
            indicator_every_ns=self.indicator_seconds,
            idle_indicators_up_to=self.idle_indicators_up_to,
            max_open_orders=self.max_open_orders,
            max_daily_ids=self.max_daily_ids,
            flash_on=self.is_on("flash", as_of),
            flash_ns=self.flash.seconds,
            route_timeout_ns=self.routing.timeout_seconds,
            cross_market_bps=moves.percent,
            cross_market_window_ns=moves.window_seconds,
            cross_market_pause_ns=moves.pause_seconds,
            cross_market_after_open_ns=moves.after_open_seconds,
            cross_market_before_close_ns=moves.before_close_seconds,
            resume_ns=self.crosses.resume_seconds,
            cross_bound_bps=self.crosses.bound_percent,
            open_cutoff_ns=self.crosses.open_cutoff_seconds,
            close_cutoff_ns=self.crosses.close_cutoff_seconds,
            network_on=self.is_on("crossing_network", as_of),
            network_entry=network.entry_from,
            network_times=network.times,
            network_after_close_ns=network.after_close_seconds,
            network_window_ns=network.window_seconds,
            network_wait_ns=network.wait_seconds,
            network_threshold_bps=network.threshold_percent,
        )
