"""The FIX port: its sessions' sockets, their store, and the order in which the two are written."""

import time
import weakref
from typing import Any

import structlog

from openbell.domain.accounts import FIX_COMP_ID
from openbell.domain.events import Event
from openbell.errors import OpenbellError
from openbell.gateway.fix.context import FixContext
from openbell.gateway.fix.order_tracker import FixOrderTracker
from openbell.gateway.fix.request_handler import RequestHandler
from openbell.gateway.fix.sender import MessageStore
from openbell.gateway.fix.session import FixSession
from openbell.gateway.fix.store import FixDatabase
from openbell.gateway.port import Gateway
from openbell.infra.net.connection import Connection, LoginPending
from openbell.infra.net.server import Server
from openbell.infra.net.tls import tls_for
from openbell.protocols.fix.codec import FixMessage
from openbell.protocols.fix.dictionary import DICTIONARY
from openbell.protocols.fix.tolerance import TOLERANT
from openbell.protocols.native.frames import BadFrame

log = structlog.get_logger()


class FixPort:
    def __init__(self, gateway: Gateway) -> None:
        self.gateway = gateway
        config = gateway.config
        self.server = Server(
            gateway.loop,
            "fix",
            config.listen,
            config.ports.of("fix", gateway.index),
            self._greet,
            tls_for(config, "fix"),
        )
        self.store = store = FixDatabase(gateway.data / "fix")
        self.tracker = FixOrderTracker(
            gateway.logins.accounts.values(),
            store.place,
            lambda user, day, body: store.message_store(user).post(day, body),
            self._answered,
        )
        self.strict = dict.fromkeys(filter(config.is_fix_strict, config.logins()), DICTIONARY)
        self.handlers: dict[str, RequestHandler] = {}
        self.clients: set[_Client] = set()

    def on_events(self, events: list[Event]) -> None:
        self.tracker.apply(events)
        self.store.advance((self.tracker.day, self.tracker.index))

    def begin_day(self) -> list[dict[str, Any]]:
        return self.tracker.save()

    def restore(self, carried: list[dict[str, Any]]) -> None:
        self.tracker.restore(carried)

    def poll(self, now: int) -> None:
        if not self.server.held and self.store.place > (self.tracker.day, self.tracker.index):
            raise OpenbellError(
                f"{self.store.path} has reports that the journal lacks: restore the journal that "
                "goes with it, or remove its folder to start every FIX session again from 1"
            )
        if not self.clients and self.store.is_unused():
            return
        utc = time.time_ns()
        with self.store.guard():
            for client in list(self.clients):
                client.poll(now, utc)
        self._send()

    def is_behind(self) -> bool:
        return any(each.session.is_behind() and not each.connection.unsent for each in self.clients)

    def close(self) -> None:
        for client in self.clients:
            client.session.stop("the gateway is stopping")
        self._send()
        self.store.close()

    def _send(self) -> None:
        with self.store.guard():
            self.store.commit()
        for client in list(self.clients):
            client.send()

    def _greet(self, connection: Connection) -> "_Client":
        client = _Client(self, connection)
        self.clients.add(client)
        return client

    def _answered(self, user: str, gateway_context: FixContext) -> None:
        """The journal may be ahead of the store, if the last gateway died between the two."""
        message_store = self.store.message_store(user)
        # With several shards, a later request can be journaled before an earlier one.
        if gateway_context.epoch == message_store.epoch and self.gateway.config.shards == 1:
            message_store.next_in = max(message_store.next_in, gateway_context.seq + 1)


class _Client:
    """One connection, and its session's application."""

    def __init__(self, port: FixPort, connection: Connection) -> None:
        self.connection = connection
        # With no cycle, its buffers go as soon as the connection does.
        self.session = FixSession(FIX_COMP_ID, TOLERANT, weakref.proxy(self), port.strict)
        self.handler: RequestHandler | None = None
        self._port = port
        self._held = False

    def on_data(self, data: bytes) -> None:
        self.session.feed(data)

    def on_close(self) -> None:
        self._port.clients.discard(self)
        if self.handler is not None:
            self._port.gateway.disconnected(
                self.handler.account, self.handler.line, self.connection
            )

    def poll(self, now: int, utc: int) -> None:
        connection = self.connection
        if connection.closed:
            return
        if connection.is_held() and not connection.unsent:
            self.session.feed(b"")  # We stopped reading it, so its silence is no time-out.
        try:
            self.session.poll(now, utc, len(connection.unsent))
        except LoginPending as wait:
            self._port.clients.discard(self)
            connection.wait_for(wait)
            return
        if self._held != self.session.is_full():
            self._held = not self._held
            connection.hold(self._held)
        connection.keep(self.session.memory())

    def send(self) -> None:
        out = self.session.out
        if self.session.ended:
            self.connection.hang_up(bytes(out))
        elif out:
            self.connection.write(bytes(out))
        out.clear()

    def log_on(self, user: str, password: str) -> MessageStore | None:
        port, gateway = self._port, self._port.gateway
        account = gateway.logins.check("fix", self.connection.peer, user, password)
        if account is None:
            return None
        message_store = port.store.message_store(account.user)
        if account.user not in port.handlers:
            strict = account.user in port.strict
            port.handlers[account.user] = RequestHandler(
                account, message_store, port.tracker, gateway.submit, strict
            )
        handler = port.handlers[account.user]
        if any(client.handler is handler for client in port.clients):
            self.complain(f"refused a Logon: {account.user} is already logged on")
            return None
        if self.connection.admit(account):
            return None
        self.handler = handler
        gateway.connected(account, handler.line, self.connection)
        return message_store

    def is_ready_for(self, message: FixMessage) -> bool:
        assert self.handler is not None
        return self.handler.is_ready_for(message)

    def take(self, seq: int, message: FixMessage) -> None:
        assert self.handler is not None
        self.handler.take(seq, message)

    def complain(self, cause: str) -> None:
        user = self._user()
        who = f"{user} at {self.connection.peer}" if user else self.connection.peer
        self._port.gateway.drop(BadFrame(f"FIX from {who}: {cause}"))

    def note(self, event: str, **details: object) -> None:
        log.warning(event, protocol="fix", user=self._user(), peer=self.connection.peer, **details)

    def _user(self) -> str:
        """Only an account's name, since any other may be a password typed in the wrong place."""
        user = self.session.claimed_user
        return user if user in self._port.gateway.logins.accounts else ""
