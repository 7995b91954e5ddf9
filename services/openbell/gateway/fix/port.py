"""The FIX port. What the sessions write is held until the store has committed it.

A worker does that, so other protocols do not wait for it, and the sessions go on meanwhile.
"""

import time
import weakref
from typing import Any

import structlog

from openbell.domain.events import EngineEvent
from openbell.errors import OpenbellError
from openbell.gateway.fix.chaining import Chaining
from openbell.gateway.fix.market_data import handler as market_data
from openbell.gateway.fix.order_tracker import FOLLOWS, FixOrderTracker
from openbell.gateway.fix.orders.context import PROTOCOL
from openbell.gateway.fix.request_handler import RequestHandler
from openbell.gateway.fix.session.message_store import MessageStore
from openbell.gateway.fix.session.session import FixSession
from openbell.gateway.fix.store import FixDatabase
from openbell.gateway.port import Port, PortHost
from openbell.infra.net.connection import Connection, LoginPending
from openbell.protocols.fix.constants import FIX_COMP_ID, MARKET_DATA_REQUESTS, MsgType
from openbell.protocols.fix.message import FixMessage
from openbell.protocols.fix.tolerance import STRICT, TOLERANT
from openbell.protocols.native.frames import BadFrame

log = structlog.get_logger()


class FixPort(Port):
    name, config_key, protocol = "fix", "fix", PROTOCOL
    follows = (*FOLLOWS, *market_data.FOLLOWS)

    def __init__(self, gateway: PortHost) -> None:
        super().__init__(gateway)
        config = gateway.config
        worker = gateway.env.new_worker(gateway.loop)
        database = FixDatabase(gateway.data / "fix", gateway.env.disk, config.shards, worker)
        self.database = database
        self.tracker = FixOrderTracker(
            gateway.logins.accounts.values(),
            database.last_report,
            database.stores.enqueue,
            database.stores.on_journaled,
        )
        self.market_data = market_data.MarketDataHandler(gateway)
        self.strict = dict.fromkeys(filter(config.is_fix_strict, config.logins()), STRICT)
        self.chaining = Chaining(config, gateway.links)
        self.handlers: dict[str, RequestHandler] = {}  # By user. Each outlasts its connections.
        self.clients: dict[_FixConnection, None] = {}  # In the order that they connected.

    def new_session(self, connection: Connection) -> "_FixConnection":
        client = _FixConnection(self, connection)
        self.clients[client] = None
        return client

    def on_events(self, events: list[EngineEvent]) -> None:
        rare = self.tracker.apply(events)
        self.database.advance((self.tracker.day, self.tracker.index))
        if rare:
            self.market_data.on_events(rare)

    def adopt(self, restated: list[EngineEvent]) -> None:
        self.tracker.adopt(restated)
        self.market_data.adopt(restated)

    def begin_day(self) -> None:
        """Once this day is checkpointed, a restart no longer reads the day before yesterday. So all
        that was learned from its events must be on disk first.
        """
        self.database.commit(start_of_day=True)

    def save(self) -> list[dict[str, Any]]:
        return self.tracker.save()

    def load(self, saved: list[dict[str, Any]]) -> None:
        self.tracker.load(saved)

    def poll(self, now: int) -> None:
        database = self.database
        if not self.server.held and database.last_report > (self.tracker.day, self.tracker.index):
            raise OpenbellError(
                f"{database.path} has reports that the journal lacks: restore the journal that "
                "goes with it, or remove its folder to start every FIX session again from 1"
            )
        if not self.clients and database.is_unused():
            return
        utc = time.time_ns()
        with database.explaining_errors():
            self._send_committed()
            for client in list(self.clients):
                client.poll(now, utc)
            self.market_data.poll(now)
            self._commit_and_send()

    def is_behind(self) -> bool:
        return self.market_data.is_behind() or any(each.is_behind() for each in self.clients)

    def close(self) -> None:
        for client in self.clients:
            client.session.stop("the gateway is stopping")
        self.database.commit()
        self._commit_and_send()
        self.market_data.close()
        self.database.close()

    def send_now(self) -> None:
        """Does at once what the next few polls would, waiting for the store as it must."""
        self.database.wait()
        self.poll(time.monotonic_ns())
        self.database.wait()
        self._send_committed()

    def _commit_and_send(self) -> None:
        if not self.database.is_busy():
            for client in self.clients:
                client.set_aside()
            self.database.start_commit()
            self._send_committed()  # There may have been nothing to commit.

    def _send_committed(self) -> None:
        if not self.database.is_busy():
            for client in list(self.clients):
                client.send()


class _FixConnection:
    """Joins a socket to its FixSession, and is that session's FixApplication."""

    def __init__(self, port: FixPort, connection: Connection) -> None:
        self.connection = connection
        # The proxy avoids a cycle, so that the buffers are freed as soon as the connection closes.
        self.session = FixSession(FIX_COMP_ID, TOLERANT, weakref.proxy(self), port.strict)
        self.handler: RequestHandler | None = None
        self._port = port
        self._held = False
        self._uncommitted = bytearray()  # What it wrote before the commit that is under way.
        self._ends = False  # After that.
        connection.before_close = self._on_end_of_input

    def on_data(self, data: bytes) -> None:
        self.session.feed(data)

    def _on_end_of_input(self) -> None:
        """The client may still be reading. The close is not put off until the commit ends, since
        a client that connects again at once would be refused as already logged on.
        """
        if self._uncommitted or self.session.out or self.session.is_behind():
            self._port.send_now()

    def on_close(self) -> None:
        self._port.clients.pop(self, None)
        if self.handler is not None:
            self._port.market_data.on_logout(self.session)
            self._port.gateway.on_logout(self.handler.session_account)

    def poll(self, now: int, utc: int) -> None:
        connection = self.connection
        if connection.closed:
            return
        if connection.is_held() and not connection.unsent:
            self.session.feed(b"")  # We stopped reading this client, so its silence is no time-out.
        if self.handler is not None:
            self.handler.poll()
        try:
            self.session.poll(now, utc, len(connection.unsent))
        except LoginPending as pending:
            # Once the password has been checked, the server starts again with a new session.
            self._port.clients.pop(self, None)
            connection.wait_for(pending)
            return
        if self.handler is not None:
            self.handler.submit()
        if self._held != self.session.is_full():
            self._held = not self._held
            connection.hold(self._held)
        connection.keep(self.session.memory())

    def is_behind(self) -> bool:
        answering = self.handler is not None and self.handler.is_behind()
        if self._uncommitted or self.session.out:
            return True
        return (answering or self.session.is_behind()) and not self.connection.unsent

    def set_aside(self) -> None:
        """A commit is about to begin, after which all that the session has written may be sent."""
        self._uncommitted += self.session.out
        self.session.out.clear()
        self._ends = self.session.ended

    def send(self) -> None:
        data, self._uncommitted = bytes(self._uncommitted), bytearray()
        if self._ends:
            self.connection.hang_up(data)
        elif data:
            self.connection.write(data)
            self.connection.flush()  # Now, so that the session knows whether the client keeps up.

    def log_on(self, user: str, password: str) -> MessageStore | None:
        port = self._port
        account = port.authenticate(self.connection.peer, user, password)
        if account is None:
            return None
        user, store = account.user, port.database.stores.of(account.user)
        if user not in port.handlers:
            strict, may_chain = user in port.strict, port.chaining.is_allowed
            port.handlers[user] = RequestHandler(
                account, store, port.tracker, port.gateway.submit, strict, may_chain
            )
        if any(client.handler is port.handlers[user] for client in port.clients):
            self.on_bad_message(f"refused a Logon: {user} is already logged on")
            return None
        if self.connection.admit(account):  # It returns why there is no room, if there is none.
            return None
        self.handler = port.handlers[user]
        port.gateway.on_login(self.handler.session_account)
        port.market_data.on_logon(self.session)
        return store

    def is_ready_for(self, message: FixMessage) -> bool:
        assert self.handler is not None
        if message.kind in MARKET_DATA_REQUESTS:
            return self._port.market_data.is_ready_for(self.session, message)
        leaving = message.kind == MsgType.LOGOUT
        if leaving and not self._port.market_data.is_ready_for(self.session, message):
            return False
        return self.handler.is_ready_for(message)

    def on_request(self, seq: int, message: FixMessage) -> None:
        assert self.handler is not None
        if message.kind in MARKET_DATA_REQUESTS:
            self._port.market_data.on_request(self.session, message)
        else:
            self.handler.on_request(seq, message)

    def on_bad_message(self, cause: str) -> None:
        user = self._user()
        who = f"{user} at {self.connection.peer}" if user else self.connection.peer
        self._port.drop(BadFrame(f"FIX from {who}: {cause}"))

    def warn(self, event: str, **details: object) -> None:
        log.warning(event, protocol="fix", user=self._user(), peer=self.connection.peer, **details)

    def _user(self) -> str:
        """For logs. An unknown name is left out, as it may be a password in the wrong field."""
        user = self.session.claimed_user
        return user if user in self._port.session_accounts else ""
