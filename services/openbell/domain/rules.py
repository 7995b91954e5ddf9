"""The rules' settings, and the dates on which each rule was in force. Defaults are the filings'.

They are here, and not in each rule's file, because the config and the other services need them too
and may not import matching. Matching journals them as JSON, so that old commands replay under the
settings of their day.
"""

# Each declaration returns a dataclass field with a default factory, so no list is shared.
# ruff: noqa: RUF009

import json
from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, field, fields
from datetime import date
from functools import partial
from typing import Any, Final, final

from openbell.domain.prices import CENT, DOLLAR, MAX_PRICE, ROUND_LOT
from openbell.domain.times import HOUR, MILLISECOND, MINUTE, SECOND
from openbell.errors import OpenbellError

IN_FORCE: Final = {
    "flash": (date(2009, 6, 5), date(2009, 8, 31)),
    "collar": (date(2009, 7, 20), date.max),
    "cancel_oldest": (date(2009, 11, 2), date.max),
    "cross_market": (date(2010, 6, 14), date(2013, 4, 7)),
    "volatility_guard": (date(2010, 8, 1), date(2011, 1, 31)),
    "crossing_network": (date.min, date(2010, 9, 12)),
    "short_sale_test": (date(2011, 2, 28), date.max),
    "early_hours": (date(2013, 3, 18), date.max),
    "luld": (date(2013, 4, 8), date.max),
    "luld.double_all": (date.min, date(2020, 2, 23)),
    "circuit_breakers": (date(2013, 4, 8), date.max),
    "orders_in_halt": (date(2016, 4, 4), date.max),
    "limit_protection": (date(2017, 2, 6), date.max),
    "cross_timetable": (date(2021, 6, 1), date.max),
    "round_lots": (date(2025, 11, 3), date.max),
}
"""For the config's `as_of`. Both dates count."""

EARLY_SYSTEM_OPEN: Final = 4 * HOUR
"""The default start of the day while "early_hours" is in force."""


def in_force(rule: str, as_of: date | None, enabled: bool | None, default: bool = True) -> bool:
    """A rule's own switch comes first, then its dates, and then its default."""
    if enabled is not None:
        return enabled
    if as_of is None or rule not in IN_FORCE:
        return default
    return IN_FORCE[rule][0] <= as_of <= IN_FORCE[rule][1]


def _setting(unit: str, stored: str, default: object, config: str = "", **limits: int) -> Any:
    """`stored` is its key in the journal, which never changes. `config` is its key under `rules` in
    the config file, where it is read in `unit` and checked against pydantic's `limits`.
    """
    about = {"unit": unit, "stored": stored, "config": config, "limits": limits}
    return field(default_factory=partial(copy, default), metadata=about)


_switch: Callable[..., Any] = partial(_setting, "switch")
_count: Callable[..., Any] = partial(_setting, "count")
_dollars: Callable[..., Any] = partial(_setting, "dollars")
_price: Callable[..., Any] = partial(_setting, "dollars", le=MAX_PRICE)
_percent: Callable[..., Any] = partial(_setting, "percent")
_seconds: Callable[..., Any] = partial(_setting, "seconds")
_time: Callable[..., Any] = partial(_setting, "time")
_times: Callable[..., Any] = partial(_setting, "times")


@final
@dataclass
class RuleSettings:
    """Prices are in $0.0001, percentages in basis points, and times in nanoseconds."""

    # It rises when the same commands must give other events, so that older records still replay.
    revision: int = _count("revision", 3)

    system_open: int = _time("system_open", 7 * HOUR, "hours.system_open")
    market_open: int = _time("market_open", 9 * HOUR + 30 * MINUTE, "hours.market_open")
    market_close: int = _time("market_close", 16 * HOUR, "hours.market_close")
    system_close: int = _time("system_close", 20 * HOUR, "hours.system_close")
    early_close: int = _time("early_close", 13 * HOUR)

    collar_on: bool = _switch("collar_on", True, "collar.enabled")
    collar_amount: int = _dollars("collar_amount", 25 * CENT, "collar.amount", ge=0)
    collar_bps: int = _percent("collar_bps", 500, "collar.percent")

    # A price's tier is the first whose top it does not pass. The last tier has no top.
    guard_tier_tops: list[int] = _dollars("guard_tier_tops", [175 * CENT, 25 * DOLLAR, 50 * DOLLAR])
    guard_tier_bps: list[int] = _percent("guard_tier_bps", [1500, 1000, 500, 300])
    guard_window_ns: int = _seconds(
        "guard_window_ns", 30 * SECOND, "volatility_guard.window_seconds"
    )
    guard_pause_ns: int = _seconds("guard_pause_ns", MINUTE, "volatility_guard.pause_seconds")

    flash_on: bool = _switch("flash_on", True, "flash.enabled")
    flash_ns: int = _seconds("flash_ns", 500 * MILLISECOND, "flash.seconds")

    route_timeout_ns: int = _seconds("route_timeout_ns", SECOND, "routing.timeout_seconds")

    cross_market_bps: int = _percent("cross_market_bps", 1000, "cross_market.percent", gt=0)
    cross_market_window_ns: int = _seconds(
        "cross_market_window_ns", 5 * MINUTE, "cross_market.window_seconds"
    )
    cross_market_pause_ns: int = _seconds(
        "cross_market_pause_ns", 5 * MINUTE, "cross_market.pause_seconds"
    )
    cross_market_after_open_ns: int = _seconds(
        "cross_market_after_open_ns", 15 * MINUTE, "cross_market.after_open_seconds"
    )
    cross_market_before_close_ns: int = _seconds(
        "cross_market_before_close_ns", 25 * MINUTE, "cross_market.before_close_seconds"
    )

    cross_bound_bps: int = _percent("cross_bound_bps", 1000, "crosses.bound_percent")
    open_cutoff_ns: int = _seconds("open_cutoff_ns", 2 * MINUTE, "crosses.open_cutoff_seconds")
    close_cutoff_ns: int = _seconds("close_cutoff_ns", 10 * MINUTE, "crosses.close_cutoff_seconds")
    resume_ns: int = _seconds("resume_ns", 5 * MINUTE, "crosses.resume_seconds")

    network_on: bool = _switch("network_on", True, "crossing_network.enabled")
    network_entry: int = _time(
        "network_entry", 7 * HOUR + 30 * MINUTE, "crossing_network.entry_from"
    )
    network_times: list[int] = _times(
        "network_times", [h * HOUR + 45 * MINUTE for h in (10, 12, 14)], "crossing_network.times"
    )
    network_after_close_ns: int = _seconds(
        "network_after_close_ns", 30 * MINUTE, "crossing_network.after_close_seconds"
    )
    network_window_ns: int = _seconds(
        "network_window_ns", 5 * SECOND, "crossing_network.window_seconds"
    )
    network_wait_ns: int = _seconds("network_wait_ns", 5 * MINUTE, "crossing_network.wait_seconds")
    network_threshold_bps: int = _percent(
        "network_threshold_bps", 1000, "crossing_network.threshold_percent"
    )

    luld_on: bool = _switch("luld_on", False, "luld.enabled")
    luld_tier_1_bps: int = _percent("luld_tier_1_bps", 500, "luld.tier_1_percent", gt=0)
    luld_tier_2_bps: int = _percent("luld_tier_2_bps", 1000, "luld.tier_2_percent", gt=0)
    # For either tier: a prior close of at most `low_price`, and one under `penny_price`.
    luld_low_price: int = _price("luld_low_price", 3 * DOLLAR, "luld.low_price", ge=0)
    luld_low_bps: int = _percent("luld_low_bps", 2000, "luld.low_percent", gt=0)
    luld_penny_price: int = _price("luld_penny_price", 75 * CENT, "luld.penny_price", ge=0)
    luld_penny_amount: int = _price("luld_penny_amount", 15 * CENT, "luld.penny_amount", gt=0)
    luld_penny_bps: int = _percent("luld_penny_bps", 7500, "luld.penny_percent", gt=0)
    # Tier 2 doubles too, and every band also doubles after the open.
    luld_double_all: bool = _switch("luld_double_all", False, "luld.double_all")
    luld_after_open_ns: int = _seconds(
        "luld_after_open_ns", 15 * MINUTE, "luld.double_after_open_seconds"
    )
    luld_before_close_ns: int = _seconds(
        "luld_before_close_ns", 25 * MINUTE, "luld.double_before_close_seconds"
    )
    luld_window_ns: int = _seconds("luld_window_ns", 5 * MINUTE, "luld.window_seconds")
    luld_move_bps: int = _percent("luld_move_bps", 100, "luld.reference_move_percent")
    luld_age_ns: int = _seconds("luld_age_ns", 30 * SECOND, "luld.reference_age_seconds")
    luld_limit_state_ns: int = _seconds(
        "luld_limit_state_ns", 15 * SECOND, "luld.limit_state_seconds"
    )
    luld_pause_ns: int = _seconds("luld_pause_ns", 5 * MINUTE, "luld.pause_seconds")

    # How a LULD or market-wide pause ends. A reference of at most `low_price` takes `low_step`.
    auction_step_bps: int = _percent("auction_step_bps", 500, "auction_collars.step_percent", gt=0)
    auction_low_price: int = _price(
        "auction_low_price", 3 * DOLLAR, "auction_collars.low_price", ge=0
    )
    auction_low_step: int = _price("auction_low_step", 15 * CENT, "auction_collars.low_step", gt=0)
    auction_extension_ns: int = _seconds(
        "auction_extension_ns", 5 * MINUTE, "auction_collars.extension_seconds"
    )
    auction_full_periods: int = _count(
        "auction_full_periods", 2, "auction_collars.full_periods", gt=0, le=1000
    )
    auction_indicator_ns: int = _seconds(
        "auction_indicator_ns", SECOND, "auction_collars.indicator_seconds"
    )
    auction_before_close_ns: int = _seconds(
        "auction_before_close_ns", 10 * MINUTE, "auction_collars.before_close_seconds"
    )

    breakers_on: bool = _switch("breakers_on", False, "circuit_breakers.enabled")
    index_prior_close: int = _price(
        "index_prior_close", 5000 * DOLLAR, "circuit_breakers.prior_close", gt=0
    )
    breaker_1_bps: int = _percent("breaker_1_bps", 700, "circuit_breakers.level_1_percent", gt=0)
    breaker_2_bps: int = _percent("breaker_2_bps", 1300, "circuit_breakers.level_2_percent", gt=0)
    breaker_3_bps: int = _percent("breaker_3_bps", 2000, "circuit_breakers.level_3_percent", gt=0)
    breaker_pause_ns: int = _seconds(
        "breaker_pause_ns", 15 * MINUTE, "circuit_breakers.pause_seconds"
    )
    breaker_before_close_ns: int = _seconds(
        "breaker_before_close_ns", 35 * MINUTE, "circuit_breakers.before_close_seconds"
    )

    short_sale_on: bool = _switch("short_sale_on", False, "short_sale_test.enabled")
    short_sale_bps: int = _percent("short_sale_bps", 1000, "short_sale_test.percent", gt=0)
    short_sale_days: int = _count("short_sale_days", 1, "short_sale_test.more_days", ge=0, le=1000)

    limit_protection_on: bool = _switch("limit_protection_on", False, "limit_protection.enabled")
    limit_protection_bps: int = _percent("limit_protection_bps", 1000, "limit_protection.percent")
    limit_protection_amount: int = _price(
        "limit_protection_amount", 50 * CENT, "limit_protection.amount", ge=0
    )

    orders_in_halt: bool = _switch("orders_in_halt", False, "orders_in_halt.enabled")

    # Each is a span before its cross. They take the place of `open_cutoff_ns` and its twin.
    timetable_on: bool = _switch("timetable_on", False, "cross_timetable.enabled")
    open_freeze_ns: int = _seconds(
        "open_freeze_ns", 5 * MINUTE, "cross_timetable.open_freeze_seconds"
    )
    open_market_ns: int = _seconds(
        "open_market_ns", 2 * MINUTE, "cross_timetable.open_market_seconds"
    )
    open_limit_ns: int = _seconds(
        "open_limit_ns", 30 * SECOND, "cross_timetable.open_limit_seconds"
    )
    close_freeze_ns: int = _seconds(
        "close_freeze_ns", 10 * MINUTE, "cross_timetable.close_freeze_seconds"
    )
    close_market_ns: int = _seconds(
        "close_market_ns", 5 * MINUTE, "cross_timetable.close_market_seconds"
    )
    close_limit_ns: int = _seconds(
        "close_limit_ns", 2 * MINUTE, "cross_timetable.close_limit_seconds"
    )
    early_indicator_ns: int = _seconds(
        "early_indicator_ns", 10 * SECOND, "cross_timetable.early_indicator_seconds"
    )
    full_indicator_ns: int = _seconds(
        "full_indicator_ns", SECOND, "cross_timetable.full_indicator_seconds"
    )
    cross_bound_amount: int = _price(
        "cross_bound_amount", 50 * CENT, "cross_timetable.bound_amount", ge=0
    )

    # By prior close, in tiers as the guard's are.
    round_lots_on: bool = _switch("round_lots_on", False, "round_lots.enabled")
    round_lot_tops: list[int] = _dollars(
        "round_lot_tops", [250 * DOLLAR, 1000 * DOLLAR, 10_000 * DOLLAR]
    )
    round_lot_sizes: list[int] = _count("round_lot_sizes", [ROUND_LOT, 40, 10, 1])

    # How many of the day's latest prints a shard remembers, so that a trade can be broken.
    prints_kept: int = _count(
        "prints_kept", 1_000_000, "broken_trades.prints_kept", ge=0, le=100_000_000
    )
    # While it is off, trades change no position.
    positions_on: bool = _switch("positions_on", True, "positions.enabled")
    # For each share, in the units of `money.py`. The config has them under `fees`.
    maker_fee: int = _setting("money", "maker_fee", 0)
    taker_fee: int = _setting("money", "taker_fee", 0)

    # How many stops and pegs of one symbol may enter before other requests get their turn.
    cascade_limit: int = _count("cascade_limit", 10_000, "cascade_limit", gt=0, le=1_000_000)
    # How many orders one command trades with or cancels before other symbols get their turn. With
    # 0, every command runs in one piece.
    slice_size: int = _count("slice_size", 1000, "slice_size", ge=0, le=1_000_000)

    indicator_every_ns: int = _seconds("indicator_every_ns", 5 * SECOND, "indicator_seconds")
    # With more symbols listed than this, the idle ones get no opening or closing indicators.
    idle_indicators_up_to: int = _count("idle_indicators_up_to", 100, "idle_indicators_up_to", ge=0)
    max_open_orders: int = _count("max_open_orders", 5_000_000, "max_open_orders", gt=0)
    max_daily_ids: int = _count("max_daily_ids", 200_000_000, "max_daily_ids", gt=0)

    def guard_threshold_bps(self, price: int) -> int:
        return _of_tier(price, self.guard_tier_tops, self.guard_tier_bps)

    def round_lot(self, prior_close: int) -> int:
        if not self.round_lots_on:
            return ROUND_LOT
        return _of_tier(prior_close, self.round_lot_tops, self.round_lot_sizes)

    def breaker_bps(self, level: int) -> int:
        return (self.breaker_1_bps, self.breaker_2_bps, self.breaker_3_bps)[level - 1]

    def dump(self) -> str:
        stored = {each.metadata["stored"]: getattr(self, each.name) for each in fields(self)}
        return json.dumps(stored, sort_keys=True)


def _of_tier(price: int, tops: list[int], values: list[int]) -> int:
    for tier, top in enumerate(tops):
        if price <= top:
            return values[tier]
    return values[-1]


def load_settings(text: str, strict: bool = True) -> RuleSettings:
    """A setting that is newer than the text takes its default. Revision 1 stored no number, and
    there were no prints, positions or slices before there were settings for them.

    Without `strict`, as in a follower, a setting that only a later release has is passed over.
    """
    earliest = {"revision": 1, "prints_kept": 0, "positions_on": False, "slice_size": 0}
    stored = earliest | json.loads(text)
    names = {each.metadata["stored"]: each.name for each in fields(RuleSettings)}
    if strict and (unknown := sorted(set(stored) - set(names))):
        raise OpenbellError(
            f"the journal has the unknown rule {unknown[0]}; "
            "if a later release wrote it, upgrade this one"
        )
    return RuleSettings(**{names[key]: value for key, value in stored.items() if key in names})
