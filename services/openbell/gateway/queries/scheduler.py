"""Runs each user's queries in turn, at a pace that leaves matching its time for orders."""

from collections import deque
from collections.abc import Callable

from openbell.domain.accounts import Account
from openbell.domain.rejections import Rejection
from openbell.domain.shards import place_of
from openbell.domain.terms import RejectReason
from openbell.domain.times import MILLISECOND
from openbell.gateway.queries.fetch import Fetch
from openbell.gateway.queries.scopes import rejected, resolve
from openbell.gateway.queries.totals import Totals
from openbell.infra.bus.shard_link import ShardLink
from openbell.infra.config.model import Config
from openbell.wire.v1.link_pb2 import ShardAnswer
from openbell.wire.v1.queries_pb2 import Answer, Query

OnAnswer = Callable[[Answer], None]
"""Called with each part of an answer in turn, up to the one that is `last`."""

MAX_WAITING_QUERIES = 512
"""For one user."""

# How long a user waits for each thing that it has had matching do: several times what that takes.
PART_NS = 250_000
ROW_NS = 25_000
SCANNED_NS = 4_000
BURST_NS = 50 * MILLISECOND
"""A user that has been idle gets this much without waiting."""


class _Job:
    def __init__(self, query: Query, totals: Totals, on_answer: OnAnswer) -> None:
        self.id = query.id
        self.totals = totals
        self.on_answer = on_answer
        self.number = 0  # Its id on the links, since clients' ids may clash.
        self.fetches: list[Fetch] = []


class QueryScheduler:
    def __init__(self, config: Config, links: list[ShardLink]) -> None:
        self.applied = [0] * len(links)  # By shard, the last record that the ports have been given.
        self.asked = 0
        self._config = config
        self._accounts = config.logins()
        self._links = links
        self._jobs: dict[str, deque[_Job]] = {}  # By user. Only the first is under way.
        self._by_number: dict[int, _Job] = {}
        self._paid_until: dict[str, int] = {}  # By user. It waits while this is in the future.

    def ask(self, account: Account, query: Query, on_answer: OnAnswer) -> None:
        """A query that is rejected here is answered before this returns."""
        try:
            if len(self._jobs.get(account.user, ())) >= MAX_WAITING_QUERIES:
                detail = f"{MAX_WAITING_QUERIES} queries of the account are waiting"
                raise Rejection(RejectReason.TOO_FAST, detail)
            query = resolve(account, query, self._accounts)
        except Rejection as rejection:
            return on_answer(rejected(query.id, rejection))
        return self._add(account, query, self._shards_for(query), on_answer)

    def ask_shard(self, account: Account, query: Query, shard: int, on_answer: OnAnswer) -> None:
        """For the gateway's own use: the scope is not checked."""
        self._add(account, query, [[shard]], on_answer)

    def _add(
        self, account: Account, query: Query, shards: list[list[int]], on_answer: OnAnswer
    ) -> None:
        job, numbered = _Job(query, Totals(self._config, query), on_answer), Query()
        self.asked += 1
        numbered.CopyFrom(query)
        job.number = numbered.id = self.asked
        job.fetches = [Fetch(self._links, each, numbered) for each in shards]
        self._by_number[job.number] = job
        self._jobs.setdefault(account.user, deque()).append(job)

    def receive(self, shard: int, answer: ShardAnswer) -> None:
        job = self._by_number.get(answer.answer.id)
        for fetch in job.fetches if job else ():
            fetch.receive(shard, answer)

    def is_busy(self) -> bool:
        return bool(self._jobs)

    def poll(self, now: int) -> None:
        for user, jobs in list(self._jobs.items()):
            job = jobs[0]
            try:
                answers = self._advance(user, job, now)
            except Rejection as rejection:
                answers = [rejected(job.id, rejection)]
            if answers and answers[-1].last:
                del self._by_number[jobs.popleft().number]
                if not jobs:
                    del self._jobs[user]
            for answer in answers:
                job.on_answer(answer)

    def _advance(self, user: str, job: _Job, now: int) -> list[Answer]:
        answers = []
        for fetch in job.fetches:
            if arrived := fetch.take(self.applied):
                part = arrived.answer
                self._charge(user, arrived, now)
                if part.reason:
                    raise Rejection(RejectReason(part.reason), part.detail)
                if passed := job.totals.add(part):
                    answers.append(passed)
        job.fetches = [fetch for fetch in job.fetches if not fetch.done]
        if not job.fetches:
            return [*answers, *job.totals.finish()]
        if self._paid_until.get(user, 0) <= now:
            for fetch in job.fetches:
                fetch.ask_if_due(now)
        else:
            for fetch in job.fetches:
                fetch.pause()
        return answers

    def _charge(self, user: str, arrived: ShardAnswer, now: int) -> None:
        """Users that ask at the same time each wait longer, which bounds their total too."""
        rows = len(arrived.answer.orders) + len(arrived.answer.positions)
        cost = PART_NS + rows * ROW_NS + arrived.scanned * SCANNED_NS
        heavy = sum(self._paid_until.get(each, 0) > now for each in self._jobs if each != user)
        paid_until = max(self._paid_until.get(user, 0), now - BURST_NS)
        self._paid_until[user] = paid_until + cost * (1 + heavy)

    def _shards_for(self, query: Query) -> list[list[int]]:
        """For each answer that is needed, the shards that can give it."""
        shards = range(len(self._links))
        if query.HasField("clock"):
            return [list(shards)]
        symbol = query.orders.scope.symbol or query.positions.scope.symbol
        return [[place_of(symbol, len(shards))]] if symbol else [[shard] for shard in shards]
