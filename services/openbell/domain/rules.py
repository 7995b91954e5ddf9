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

from openbell.domain.prices import CENT, DOLLAR
from openbell.domain.times import HOUR, MILLISECOND, MINUTE, SECOND
from openbell.errors import OpenbellError

IN_FORCE: Final = {
    "flash": (date(2009, 6, 5), date(2009, 8, 31)),
    "collar": (date(2009, 7, 20), date.max),
    "cancel_oldest": (date(2009, 11, 2), date.max),
    "cross_market": (date(2010, 6, 14), date.max),
    "volatility_guard": (date(2010, 8, 1), date(2011, 1, 31)),
    "crossing_network": (date.min, date(2010, 9, 12)),
}
"""For the config's `as_of`. Both dates count."""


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
_percent: Callable[..., Any] = partial(_setting, "percent")
_seconds: Callable[..., Any] = partial(_setting, "seconds")
_time: Callable[..., Any] = partial(_setting, "time")
_times: Callable[..., Any] = partial(_setting, "times")


@final
@dataclass
class RuleSettings:
    """Prices are in $0.0001, percentages in basis points, and times in nanoseconds."""

    # It rises when the same commands must give other events, so that older records still replay.
    revision: int = _count("revision", 2)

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

    indicator_every_ns: int = _seconds("indicator_every_ns", 5 * SECOND, "indicator_seconds")
    # With more symbols listed than this, the idle ones get no opening or closing indicators.
    idle_indicators_up_to: int = _count("idle_indicators_up_to", 100, "idle_indicators_up_to", ge=0)
    max_open_orders: int = _count("max_open_orders", 5_000_000, "max_open_orders", gt=0)
    max_daily_ids: int = _count("max_daily_ids", 200_000_000, "max_daily_ids", gt=0)

    def guard_threshold_bps(self, price: int) -> int:
        for tier, top in enumerate(self.guard_tier_tops):
            if price <= top:
                return self.guard_tier_bps[tier]
        return self.guard_tier_bps[-1]

    def dump(self) -> str:
        stored = {each.metadata["stored"]: getattr(self, each.name) for each in fields(self)}
        return json.dumps(stored, sort_keys=True)


def load_settings(text: str, strict: bool = True) -> RuleSettings:
    """A setting that is newer than the text takes its default. Revision 1 stored no number.

    Without `strict`, as in a follower, a setting that only a later release has is passed over.
    """
    stored = {"revision": 1, **json.loads(text)}
    names = {each.metadata["stored"]: each.name for each in fields(RuleSettings)}
    if strict and (unknown := sorted(set(stored) - set(names))):
        raise OpenbellError(
            f"the journal has the unknown rule {unknown[0]}; "
            "if a later release wrote it, upgrade this one"
        )
    return RuleSettings(**{names[key]: value for key, value in stored.items() if key in names})
