"""The numbers in the rules. Each default is the filing's."""

import json
from dataclasses import asdict, dataclass, field
from typing import final

from openbell.domain.prices import CENT, DOLLAR
from openbell.domain.times import HOUR, MILLISECOND, MINUTE, SECOND
from openbell.errors import OpenbellError


@final
@dataclass
class RuleSettings:
    # Rises when the same commands must give other events. A journal records it, so its older
    # records replay as they were written.
    revision: int = 2

    system_open: int = 7 * HOUR
    market_open: int = 9 * HOUR + 30 * MINUTE
    market_close: int = 16 * HOUR
    system_close: int = 20 * HOUR
    early_close: int = 13 * HOUR

    collar_on: bool = True
    collar_amount: int = 25 * CENT
    collar_bps: int = 500

    # A price's tier is the first whose top it does not pass. The last tier has no top.
    guard_tier_tops: list[int] = field(
        default_factory=lambda: [175 * CENT, 25 * DOLLAR, 50 * DOLLAR]
    )
    guard_tier_bps: list[int] = field(default_factory=lambda: [1500, 1000, 500, 300])
    guard_window_ns: int = 30 * SECOND
    guard_pause_ns: int = 60 * SECOND

    indicator_every_ns: int = 5 * SECOND
    idle_indicators_up_to: int = 100  # Symbols listed.
    flash_on: bool = True
    flash_ns: int = 500 * MILLISECOND
    route_timeout_ns: int = SECOND

    max_open_orders: int = 5_000_000
    max_daily_ids: int = 200_000_000

    cross_market_bps: int = 1000
    cross_market_window_ns: int = 5 * MINUTE
    cross_market_pause_ns: int = 5 * MINUTE
    cross_market_after_open_ns: int = 15 * MINUTE
    cross_market_before_close_ns: int = 25 * MINUTE
    resume_ns: int = 5 * MINUTE

    cross_bound_bps: int = 1000
    open_cutoff_ns: int = 2 * MINUTE
    close_cutoff_ns: int = 10 * MINUTE

    network_on: bool = True
    network_entry: int = 7 * HOUR + 30 * MINUTE
    network_times: list[int] = field(
        default_factory=lambda: [hour * HOUR + 45 * MINUTE for hour in (10, 12, 14)]
    )
    network_after_close_ns: int = 30 * MINUTE
    network_window_ns: int = 5 * SECOND
    network_wait_ns: int = 5 * MINUTE
    network_threshold_bps: int = 1000

    def guard_threshold_bps(self, price: int) -> int:
        for tier, top in enumerate(self.guard_tier_tops):
            if price <= top:
                return self.guard_tier_bps[tier]
        return self.guard_tier_bps[-1]

    def dump(self) -> str:
        return json.dumps(asdict(self), sort_keys=True)


def load_settings(text: str, strict: bool = True) -> RuleSettings:
    """A setting that the text predates takes its default. The first revision had no number.

    Without `strict`, as in a follower, one that only a later release has is passed over.
    """
    settings = {"revision": 1, **json.loads(text)}
    for name in sorted(set(settings) - set(asdict(RuleSettings()))):
        if strict:
            raise OpenbellError(
                f"the journal has the unknown rule {name}; "
                "if a later release wrote it, upgrade this one"
            )
        del settings[name]
    return RuleSettings(**settings)


Rules = RuleSettings
load_rules = load_settings
