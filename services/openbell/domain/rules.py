"""The numbers in the rules. Each default is the filing's."""

import json
from dataclasses import asdict, dataclass, field
from typing import final

from openbell.domain.prices import CENT, DOLLAR
from openbell.domain.times import MILLISECOND, SECOND


@final
@dataclass
class Rules:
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
    flash_ns: int = 500 * MILLISECOND
    route_timeout_ns: int = SECOND

    def dump(self) -> str:
        return json.dumps(asdict(self), sort_keys=True)


def load_rules(text: str) -> Rules:
    """A setting that the text predates takes its default."""
    return Rules(**json.loads(text))
