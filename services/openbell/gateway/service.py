"""The gateway process: its ports, and the commands that they send on."""

import time
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from openbell.domain.accounts import Account, session_account
from openbell.domain.commands import Command, Disconnect
from openbell.domain.omitted import count_events
from openbell.domain.rejections import Rejection
from openbell.domain.shards import instance_name
from openbell.domain.stateful import Stateful
from openbell.domain.times import MILLISECOND, MINUTE
from openbell.gateway.day_checkpoints import DayCheckpoints
from openbell.gateway.dispatcher import Dispatcher
from openbell.gateway.event_splitter import EventSplitter
from openbell.gateway.fair_queue import FairQueue
from openbell.gateway.follower import GatewayFollower
from openbell.gateway.order_locator import OrderLocator
from openbell.gateway.port import OnJournaled, Port
from openbell.gateway.queries.scheduler import OnAnswer, QueryScheduler
from openbell.gateway.queries.scopes import rejected
from openbell.gateway.read_only import without_changes
from openbell.gateway.registry import PORTS
from openbell.gateway.throttle import Throttle
from openbell.infra.auth.logins import Logins
from openbell.infra.bus.division import EVERY_PART, Division
from openbell.infra.bus.market_wide import MarketWideDeduplicator
from openbell.infra.bus.merger import EventBatch, MergedStartOfDay
from openbell.infra.config.model import Config
from openbell.infra.net.loop import IDLE_WAIT_MS
from openbell.infra.service.environment import REAL, Environment
from openbell.infra.service.follower_service import FollowerService
from openbell.wire.v1.queries_pb2 import Query

MAX_WAITING_REQUESTS = 32_768
"""A user with this many requests in the queue cannot log in again until some have gone.

Its connections are not read while any are queued, but each new connection could add a few more.
"""

UNUSED_POLL_NS = IDLE_WAIT_MS * MILLISECOND
"""How often a port with no connections is polled."""

_EVENT_BITS = 36  # Of an event's number. The bits above them hold the minute when its day began.


class GatewayService(FollowerService):
    takes_runs = True

    def __init__(self, config: Config, data: Path, index: int, env: Environment = REAL) -> None:
        self.config = config
        self.index = index
        self.data = data / instance_name("gateway", index)
        self._lock = env.disk.lock(self.data, "gateway process")
        self._checkpoints = DayCheckpoints(self.data, config.shards, env.disk)
        follows = list({kind for port in PORTS for kind in port.follows})
        super().__init__(
            [GatewayFollower("gateway", follows)] * config.shards,
            config,
            index,
            self.data,
            env.connect_link(config, "gateway", "risk", index).send,
            self._checkpoints.start(),
            env,
        )
        self.logins = Logins(config, env.passwords(config, data), self.metrics, index)
        accounts = self.logins.accounts
        self._dispatcher = Dispatcher(self.links)
        self._deduplicator = MarketWideDeduplicator(config.shards)
        self._connections: Counter[str] = Counter()  # By session account.
        self._throttles = {user: Throttle(config.rate_limit(user)) for user in accounts}
        self._read_only = {user for user, account in accounts.items() if account.read_only}
        self._operators = {
            user for user, each in accounts.items() if each.operator
        } - self._read_only
        self._queries = QueryScheduler(config, self.links)
        for link in self.links:
            link.on_answer = self._queries.receive
        traders = config.gateways_of_traders()
        self._division = Division(traders, config.gateways)
        router, elsewhere = self._dispatcher.router, traders.keys() - accounts.keys()
        self.locator = OrderLocator(router, self._queries, config.shards, elsewhere)
        self.event_number = 0
        self.is_as_selected = True
        self._queue = FairQueue(self._dispatcher, self._operators, config.shards)
        self._held_users: set[str] = set()  # Not read: over their rate, or waiting in the queue.
        self.loop.budget.login_rejection = self._login_rejection
        self._caught_up = False
        self._ports = [port(self) for port in PORTS]
        self._splitter = EventSplitter([port.protocol for port in self._ports])
        self._ports_in_use: Sequence[Port] = []  # Those that had connections at the last poll.
        self._is_held = True  # Whether the ports accept and read nothing.
        self._all_polled_at = 0
        self._stateful: dict[str, Stateful] = {port.name: port for port in self._ports}
        self._stateful["barriers"] = self._deduplicator
        self.metrics.disk(self.data)
        self.metrics.observed_counter(
            "gateway_requests_total", "Requests from clients.", lambda: self._dispatcher.requests
        )
        self.metrics.gauge(
            "gateway_waiting_requests",
            "Requests that have been read, and wait for room in the outbox.",
            lambda: sum(list(self._queue.sizes.values())),  # Copied: another thread reads metrics.
        )
        self.metrics.gauge(
            "gateway_connections",
            "Open connections.",
            lambda: sum(len(port.server.connections) for port in self._ports),
        )

    def submit(self, commands: list[Command], journaled: OnJournaled | None = None) -> None:
        """Sends on some commands, which must all be one user's."""
        if commands:
            now = time.monotonic_ns()
            user = session_account(getattr(commands[0], "account", "")).user
            if user in self._read_only:
                commands = without_changes(user, commands)
            self._queue.submit(user, self._throttles[user].admit(commands, now), journaled, now)
            self._hold_if_due(user, now)

    def ask(self, account: Account, query: Query, on_answer: OnAnswer) -> None:
        now = time.monotonic_ns()
        try:
            self._throttles[account.user].admit_query(now)
        except Rejection as rejection:
            self._hold_if_due(account.user, now)
            on_answer(rejected(query.id, rejection))
        else:
            self._queries.ask(account, query, on_answer)

    def follow_every_firm(self, wanted: bool, /) -> None:
        part = EVERY_PART if wanted else self.index
        self.subscription.follow_part(self._division, part, True, time.monotonic_ns())

    def on_login(self, name: str, /) -> None:
        self._connections[name] += 1

    def on_logout(self, name: str, /) -> None:
        """Cancel-on-disconnect waits for the last connection of the named session account."""
        self._connections[name] -= 1
        user = session_account(name).user
        if self.logins.accounts[user].cancel_on_disconnect and not self._connections[name]:
            self._queue.submit(user, [Disconnect(name)], None, time.monotonic_ns())

    def on_event_batch(self, batch: EventBatch) -> None:
        self._checkpoints.check_journal(self.links[0].journal)
        if self.config.shards > 1:
            self._dispatcher.learn(batch)
        events = self._deduplicator.filter(batch.events, batch.shard)
        self.is_as_selected = batch.is_as_selected
        for port, own in zip(self._ports, self._splitter.split(events), strict=True):
            port.on_events(events)
            if own:
                port.on_own_events(own)
        self.event_number += count_events(events)
        if batch.record is not None:
            self._queries.applied[batch.shard] = batch.record.number
        self._dispatcher.confirm(batch)
        for port in self._ports:
            port.on_confirmed(batch)

    def on_start_of_day(self, start: MergedStartOfDay) -> None:
        self._checkpoints.check_journal(self.links[0].journal)
        self.event_number = start.day_starts[0].time // MINUTE << _EVENT_BITS
        if start.first:
            for name, saved in self._checkpoints.state_at(start.day_starts[0].time).items():
                self._stateful[name].load(saved)
            for each in start.day_starts:
                restated = self.subscription.decode(each.restated)
                for port in self._ports:
                    port.adopt(restated)
        if self.config.shards > 1:
            decode = self.subscription.decode
            self._dispatcher.begin_day(decode(each.restated) for each in start.day_starts)
        for port in self._ports:
            port.begin_day()
        self._checkpoints.add(start, {name: part.save() for name, part in self._stateful.items()})

    def wait_ms(self) -> int:
        return 1 if self._caught_up and self._has_more_to_send() else IDLE_WAIT_MS

    def poll(self, now: int) -> None:
        self._checkpoints.check_journal(self.links[0].journal)
        if self.subscription.live and not self._caught_up:
            self._caught_up = True
            self._disconnect_earlier_sessions(now)
        held = self.stopping or not self._caught_up
        ports = self._ports_to_poll(held, now)
        for port in ports:
            port.poll(now)
        if self._caught_up:
            self._queue.flush(now, self.loop.budget.has_more_to_read())
            self._queries.poll(now)
        if self._held_users:
            self._release_users(now)
        for port in ports:
            port.server.hold(held)
            port.server.poll(now)
        super().poll(now)

    def owes_answers(self) -> bool:
        clients = [each for port in self._ports for each in port.server.connections]
        return bool(clients) and (
            self._has_more_to_send()
            or bool(self._queue.waiting)
            or any(
                link.outbox.unacknowledged_commands or link.awaits_answers for link in self.links
            )
            or not self.subscription.is_drained()
            or any(client.unsent for client in clients)
        )

    def stop(self) -> None:
        for port in self._ports:
            port.close()

    def _ports_to_poll(self, held: bool, now: int) -> Sequence[Port]:
        """Those in use. But after any change, and now and then, all of them."""
        in_use = [port for port in self._ports if port.server.connections]
        is_due = now - self._all_polled_at >= UNUSED_POLL_NS
        if in_use == self._ports_in_use and held == self._is_held and not is_due:
            return in_use
        self._ports_in_use, self._is_held, self._all_polled_at = in_use, held, now
        return self._ports

    def _disconnect_earlier_sessions(self, now: int) -> None:
        """Whoever was connected to the last gateway process lost the connection when it ended."""
        for user, account in self.logins.accounts.items():
            if account.cancel_on_disconnect:
                names = [port.session_accounts[user] for port in self._ports]
                self._dispatcher.submit([Disconnect(name) for name in names], None, now)

    def _hold_if_due(self, user: str, now: int) -> None:
        if self._must_wait(user, now):
            self._held_users.add(user)
            self.loop.budget.quotas[user].held = True

    def _release_users(self, now: int) -> None:
        for user in [user for user in self._held_users if not self._must_wait(user, now)]:
            self._held_users.remove(user)
            self.loop.budget.quotas[user].held = False

    def _must_wait(self, user: str, now: int) -> bool:
        return self._throttles[user].is_over(now) or user in self._queue.waiting

    def _login_rejection(self, user: str) -> str:
        waiting = self._queue.sizes[user]
        if waiting < MAX_WAITING_REQUESTS or user in self._operators:
            return ""
        return f"{waiting:,} requests of {user} are waiting for matching: try again later"

    def _has_more_to_send(self) -> bool:
        for port in self._ports_in_use:
            if port.is_behind():
                return True
        return self._dispatcher.has_unsent() or self._queries.is_busy()


def serve(config: Config, data: Path, index: int) -> None:
    GatewayService(config, data, index).run()
