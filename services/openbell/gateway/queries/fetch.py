"""Gets one shard's answer to one query, a part at a time."""

from openbell.domain.rejections import Rejection
from openbell.domain.terms import RejectReason
from openbell.domain.times import MILLISECOND
from openbell.infra.bus.shard_link import SILENCE_NS, ShardLink
from openbell.wire.v1.link_pb2 import ShardAnswer, ShardQuery
from openbell.wire.v1.queries_pb2 import Query

ASK_AGAIN_NS = 250 * MILLISECOND


class Fetch:
    """It is given the shards that can answer: one, or for the clock all of them."""

    def __init__(self, links: list[ShardLink], shards: list[int], query: Query) -> None:
        self.done = False
        self._links = links
        self._shards = shards
        self._query = query
        self._part = 0
        self._record = 0  # The one that the first part was as of.
        self._arrived: tuple[int, ShardAnswer] | None = None  # With its shard.
        self._waiting_since: int | None = None
        self._ask_at = 0

    def receive(self, shard: int, answer: ShardAnswer) -> None:
        if shard in self._shards and answer.part == self._part and self._arrived is None:
            self._arrived = (shard, answer)

    def take(self, applied: list[int]) -> ShardAnswer | None:
        """The next part, once the clients have had the reports of the record that it is as of.

        `applied` has each shard's last such record. Raises a Rejection if the answer cannot go on.
        """
        if self._arrived is None or self._arrived[1].record > applied[self._arrived[0]]:
            return None
        (shard, answer), self._arrived = self._arrived, None
        if self._part and answer.record != self._record:
            detail = f"matching shard {shard} lost the rest of the answer: ask again"
            raise Rejection(RejectReason.UNAVAILABLE, detail)
        self._record, self.done = answer.record, answer.answer.last
        self._part += 1
        self._waiting_since, self._ask_at = None, 0
        return answer

    def pause(self) -> None:
        """Its user must wait, and that time does not count against the shard."""
        self._waiting_since = None

    def ask_if_due(self, now: int) -> None:
        """Raises a Rejection if the shard has been given long enough."""
        if self._waiting_since is None:
            self._waiting_since = now
        up = [shard for shard in self._shards if self._links[shard].is_up(now)]
        if not up or now - self._waiting_since >= SILENCE_NS:
            who = f"matching shard {self._shards[0]}" if len(self._shards) == 1 else "matching"
            what = "is down" if self._arrived is None else "waits for another, which is behind"
            raise Rejection(RejectReason.UNAVAILABLE, f"{who} {what}: ask again later")
        if now >= self._ask_at:
            self._ask_at = now + ASK_AGAIN_NS
            if self._arrived is None:
                links = [self._links[shard] for shard in up]
                link = max(links, key=lambda it: (now - it.heard_at < ASK_AGAIN_NS, it.time))
                link.ask(ShardQuery(query=self._query, part=self._part))
