"""Keeps the shards' clocks level. Each shard has its own, and they can drift apart in two ways.

A shard's clock stands still while it is down. And a change of speed reaches the shards at slightly
different moments, which at a high speed can put them days apart. Either way, the cure is a command
that moves the slower clocks forward to the latest one.
"""

from openbell.domain.commands import BeginClockMove, Command
from openbell.domain.times import DAY
from openbell.infra.bus.shard_link import ShardLink


class ShardClocks:
    def __init__(self, links: list[ShardLink], unsent: list[list[Command]]) -> None:
        """It adds its commands to `unsent`, which has a list for each shard."""
        self._links = links
        self._unsent = unsent
        self._levelled = [0] * len(links)  # The incarnation of each shard that was last levelled.
        # While a change of speed is under way, the batch that takes it to each shard: 0 until sent.
        self._speed_batches: list[int] = []
        self._levelled_to = 0

    def on_speed_change(self) -> None:
        self._speed_batches = [0] * len(self._links)

    def on_sent(self, shard: int, batch: int) -> None:
        if self._speed_batches and not self._speed_batches[shard]:
            self._speed_batches[shard] = batch

    def level(self, now: int) -> None:
        for shard, link in enumerate(self._links):
            # A shard that has restarted first runs what was sent to it while it was down.
            if link.matching != self._levelled[shard] and not link.outbox.unacknowledged_commands:
                self._levelled[shard] = link.matching
                self._catch_up(shard)
        if self._speed_batches:
            self._follow_speed_change(now)

    def _follow_speed_change(self, now: int) -> None:
        """Levels the clocks at each new day, and once more when every shard has the new speed.

        It cannot simply wait for that. The events of a shard that is a day ahead, its answer among
        them, are not read until the other shards reach that day.
        """
        up = [shard for shard, link in enumerate(self._links) if link.is_up(now)]
        done = all(0 < self._speed_batches[at] <= self._links[at].outbox.acknowledged for at in up)
        done = done and not any(self._links[at].awaits_answers for at in up)
        if done or self._latest() // DAY > self._levelled_to // DAY:
            self._levelled_to = self._latest()
            for shard in up:
                self._catch_up(shard)
        if done:
            self._speed_batches = []

    def _catch_up(self, shard: int) -> None:
        if self._links[shard].time < self._latest():
            self._unsent[shard].append(BeginClockMove("", self._latest()))

    def _latest(self) -> int:
        return max(link.time for link in self._links)
