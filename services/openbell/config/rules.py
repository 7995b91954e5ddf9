"""The `rules` section. Fields hold the core's units: $0.0001, basis points and nanoseconds."""

from typing import Self

from pydantic import Field, field_validator, model_validator

from openbell.domain.rules import Rules
from openbell.domain.times import SECOND
from openbell.files.values import Amount, Percent, Price, Seconds, Section

_FILED = Rules()


class CollarSection(Section):
    amount: Amount = Field(default=_FILED.collar_amount, ge=0)
    percent: Percent = _FILED.collar_bps


class Tier(Section):
    up_to: Price | None = None
    percent: Percent


class GuardSection(Section):
    tiers: list[Tier] = [
        Tier.model_construct(up_to=top, percent=bps)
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


class FlashSection(Section):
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


class RulesSection(Section):
    collar: CollarSection = CollarSection()
    volatility_guard: GuardSection = GuardSection()
    flash: FlashSection = FlashSection()
    routing: RoutingSection = RoutingSection()
    indicator_seconds: Seconds = _FILED.indicator_every_ns

    def settings(self) -> Rules:
        guard = self.volatility_guard
        return Rules(
            collar_amount=self.collar.amount,
            collar_bps=self.collar.percent,
            guard_tier_tops=guard.tops(),
            guard_tier_bps=[tier.percent for tier in guard.tiers],
            guard_window_ns=guard.window_seconds,
            guard_pause_ns=guard.pause_seconds,
            indicator_every_ns=self.indicator_seconds,
            flash_ns=self.flash.seconds,
            route_timeout_ns=self.routing.timeout_seconds,
        )
