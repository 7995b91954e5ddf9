"""For whom a cancel or a replace may be sent on before the order's last request is answered."""

import time

from openbell.domain.terms import SelfTrade
from openbell.gateway.dispatcher import QUIET_NS
from openbell.infra.bus.shard_link import ShardLink
from openbell.infra.config.model import Config


class Chaining:
    """It is not allowed where the later request's answer could differ for being early:

    - A decrement takes shares off an order as it enters, and a replace's size must allow for them.
    - Risk checks a replace against the orders that are on their way, as if they were accepted.
    - A read-only login's replace would be refused as such, and not as one of an unknown order.
    - A request for a shard that is down is rejected ahead of those that already wait for it.
    """

    def __init__(self, config: Config, links: list[ShardLink]) -> None:
        self._firms = config.limits().keys() | {
            name
            for name, firm in config.firms.items()
            if firm.anti_internalization is SelfTrade.DECREMENT
        }
        self._users = config.account_limits().keys() | {
            user for user, account in config.accounts.items() if account.read_only
        }
        self._links = links if len(links) > 1 else []  # With one shard, every request waits for it.

    def is_allowed(self, user: str, firm: str) -> bool:
        if user in self._users or firm in self._firms:
            return False
        if not self._links:
            return True
        now = time.monotonic_ns()
        return all(link.is_up(now) and now - link.heard_at < QUIET_NS for link in self._links)
