"""The gateway process: its three ports, and the commands that they send on."""

import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path

from openbell.domain.accounts import Account, SessionAccount, session_account
from openbell.domain.commands import Command, Disconnect
from openbell.domain.shards import instance_name
from openbell.gateway.day_checkpoints import DayCheckpoints
from openbell.gateway.dispatcher import Dispatcher
from openbell.gateway.fair_queue import FairQueue
from openbell.gateway.fix.port import FixPort
from openbell.gateway.follower import GatewayFollower
from openbell.gateway.native.operator_queue import ClockMoves
from openbell.gateway.native.port import NativePort
from openbell.gateway.ouch.port import OuchPort
from openbell.gateway.port import Port
from openbell.gateway.throttle import Throttle
from openbell.infra.auth.logins import Logins
from openbell.infra.bus.market_wide import MarketWideDeduplicator
from openbell.infra.bus.merger import EventBatch, MergedStartOfDay
from openbell.infra.config.model import Config
from openbell.infra.net.connection import Connection
from openbell.infra.net.loop import IDLE_WAIT_MS
from openbell.infra.service.environment import REAL, Environment
from openbell.infra.service.follower_service import FollowerService

MAX_WAITING_REQUESTS = 32_768
"""An account is not read while any wait, but each new connection can bring a few more."""


class GatewayService(FollowerService):
    def __init__(self, config: Config, data: Path, index: int, env: Environment = REAL) -> None:
        self.config = config
        self.index = index
        self.data = data / instance_name("gateway", index)
        self._lock = env.disk.lock(self.data, "gateway process")
        self._checkpoints = DayCheckpoints(self.data, config.shards, env.disk)
        super().__init__(
            [GatewayFollower()] * config.shards,
            config,
            index,
            self.data,
            env.connect_link(config, "gateway", "risk", index).send,
            self._checkpoints.start(),
            env,
        )
        self.logins = Logins(config, env.passwords(config, data), self.metrics, index)
        self._dispatcher = dispatcher = Dispatcher(self.links)
        self._one_market = MarketWideDeduplicator(config.shards)
        self.moves = ClockMoves(
            config.shards,
            config.rules.indicator_seconds,
            lambda: min(link.time for link in self.links),
        )
        self._connections: Counter[str] = Counter()
        self._throttles = {user: Throttle(config.rate_limit(user)) for user in self.logins.accounts}
        operators = {user for user, account in self.logins.accounts.items() if account.operator}
        self._queue = queue = FairQueue(dispatcher, operators)
        self._unread: set[str] = set()  # Users that are over their rate, or wait for the outbox.
        self.loop.budget.login_rejection = lambda user: (
            "" if user in operators else self._objection(user)
        )
        self._open = False
        self._fix = FixPort(self)
        self._ports: dict[str, Port] = {
            "native": NativePort(self),
            "ouch": OuchPort(self),
            "fix": self._fix,
        }
        self.metrics.disk(self.data)
        self.metrics.observed_counter(
            "gateway_requests_total", "Requests from clients.", lambda: dispatcher.requests
        )
        self.metrics.gauge(
            "gateway_waiting_requests",
            "Requests that have been read, and wait for room in the outbox.",
            lambda: sum(list(queue.sizes.values())),
        )
        self.metrics.gauge(
            "gateway_connections",
            "Open connections.",
            lambda: sum(len(port.server.connections) for port in self._ports.values()),
        )

    def submit(self, commands: list[Command], journaled: Callable[[], None] | None = None) -> None:
        """The commands are all one account's."""
        if commands:
            now, user = (
                time.monotonic_ns(),
                session_account(getattr(commands[0], "account", "")).user,
            )
            self._queue.submit(user, self._throttles[user].admit(commands, now), journaled, now)
            if self._must_wait(user, now):
                self._unread.add(user)
                self.loop.budget.quotas[user].held = True

    def connected(self, account: Account, line: str, connection: Connection) -> None:
        self._connections[line] += 1

    def disconnected(self, account: Account, line: str, connection: Connection) -> None:
        self._connections[line] -= 1
        if account.cancel_on_disconnect and not self._connections[line]:
            self._queue.submit(account.user, [Disconnect(line)], None, time.monotonic_ns())

    def on_event_batch(self, piece: EventBatch) -> None:
        self._checkpoints.check_journal(self.links[0].journal)
        if self.config.shards > 1:
            self._dispatcher.router.learn(piece.shard, piece.events)
        events = self._one_market.filter(piece.events)
        for port in self._ports.values():
            port.on_events(events)
        self._dispatcher.confirm(piece)
        self.moves.on_event_batch(piece)

    def on_start_of_day(self, morning: MergedStartOfDay) -> None:
        self._checkpoints.check_journal(self.links[0].journal)
        if morning.first:
            for name, kept in self._checkpoints.ports_at(morning.day_starts[0].time).items():
                (self._one_market if name == "barriers" else self._ports[name]).restore(kept)
        sharded = self.config.shards > 1
        if sharded:
            self._dispatcher.router.begin_day()
        for shard, start_of_day in enumerate(
            morning.day_starts if sharded or morning.first else ()
        ):
            restated = self.subscription.decode(start_of_day.restated)
            if morning.first:
                self._fix.tracker.adopt(restated)
            if sharded:
                self._dispatcher.router.learn(shard, restated)
        carried = {name: port.begin_day() for name, port in self._ports.items()}
        self._checkpoints.note(morning, {**carried, "barriers": self._one_market.unsettled()})

    def wait_ms(self) -> int:
        return 1 if self._open and self._has_more_to_send() else IDLE_WAIT_MS

    def poll(self, now: int) -> None:
        self._checkpoints.check_journal(self.links[0].journal)
        if self.subscription.live and not self._open:
            self._open = True
            # Whoever was connected to the last gateway has been disconnected.
            for user, account in self.logins.accounts.items():
                if account.cancel_on_disconnect:
                    lines = (
                        user,
                        SessionAccount(user, "OUCH").name,
                        SessionAccount(user, "FIX").name,
                    )
                    self._dispatcher.submit([Disconnect(line) for line in lines], None, now)
        for port in self._ports.values():
            port.poll(now)
        if self._open:
            self._queue.flush(now)
        for user in [user for user in self._unread if not self._must_wait(user, now)]:
            self._unread.remove(user)
            self.loop.budget.quotas[user].held = False
        held = self.stopping or not self._open
        for port in self._ports.values():
            port.server.hold(held)
            port.server.poll(now)
        super().poll(now)

    def owes_answers(self) -> bool:
        clients = [each for port in self._ports.values() for each in port.server.connections]
        return bool(clients) and (
            self._has_more_to_send()
            or bool(self._queue.waiting)
            or any(link.outbox.unacknowledged_commands for link in self.links)
            or not self.subscription.is_drained()
            or any(client.unsent for client in clients)
        )

    def stop(self) -> None:
        for port in self._ports.values():
            port.close()

    def _must_wait(self, user: str, now: int) -> bool:
        return self._throttles[user].is_over(now) or user in self._queue.waiting

    def _objection(self, user: str) -> str:
        waiting = self._queue.sizes[user]
        if waiting < MAX_WAITING_REQUESTS:
            return ""
        return f"{waiting:,} requests of {user} are waiting for matching: try again later"

    def _has_more_to_send(self) -> bool:
        for port in self._ports.values():
            if port.server.connections and port.is_behind():
                return True
        return self._dispatcher.has_unsent()


def serve(config: Config, data: Path, index: int) -> None:
    GatewayService(config, data, index).run()
