"""A listening TCP port: it accepts connections, and closes those that break its limits."""

import errno
import ssl
from collections.abc import Callable, Iterator

import structlog

from openbell.domain.accounts import Account
from openbell.domain.times import MILLISECOND, SECOND
from openbell.infra.net import admission, socket_options
from openbell.infra.net.budget import Backlog, DisconnectReason, ReadQuota
from openbell.infra.net.connection import LOGIN_NS, Connection, LoginPending, TcpSession
from openbell.infra.net.linger import LingeringSockets
from openbell.infra.net.loop import Loop

MAX_PRE_LOGIN_BYTES = 32 << 10
CHECK_LOGINS_NS = 10 * MILLISECOND
ACCEPTS_PER_POLL = 16

log = structlog.get_logger()


class Server:
    """It opens its port at once, but accepts and reads nothing until `hold(False)`.

    `goodbye` encodes the last message to a client that is closed to make room for another.
    """

    def __init__(
        self,
        loop: Loop,
        what: str,
        host: str,
        port: int,
        new_session: Callable[[Connection], TcpSession],
        tls: ssl.SSLContext | None = None,
        goodbye: Callable[[str], bytes] = lambda cause: b"",
    ) -> None:
        self.loop = loop
        self.name = what
        self.held = True
        # Dicts rather than sets, so that every simulation takes them in the same order.
        self.connections: dict[Connection, None] = {}
        self.unflushed: dict[Connection, None] = {}
        self.pending_logins: dict[Connection, LoginPending] = {}
        self.lingering = LingeringSockets(loop)
        self.tls = tls
        self.max_pre_login_bytes = MAX_PRE_LOGIN_BYTES
        self.quota_before_login = ReadQuota()
        self._not_logged_in: dict[Connection, None] = {}  # Oldest first.
        self._admission = admission.LoggedInConnections()
        self._new_session = new_session
        self._goodbye = goodbye
        self._listener = loop.listen(what, host, port)
        self._listener.setblocking(False)
        self._swept_at = self._logins_checked_at = 0
        loop.servers.append(self)
        loop.budget.sources += [self._backlogs, self.lingering.backlogs]

    def hold(self, held: bool) -> None:
        if held != self.held:
            self.held = held
            self.loop.watch(self._listener.fileno(), None if held else self._accept)
            for connection in self.connections:
                connection.rewatch()

    def poll(self, now: int) -> None:
        if self.lingering.deadlines:
            self.lingering.poll(now)
        if self.pending_logins and now - self._logins_checked_at > CHECK_LOGINS_NS:
            self._logins_checked_at = now
            for connection, wait in list(self.pending_logins.items()):
                if connection in self.pending_logins and wait.is_done(now) and not self.held:
                    del self.pending_logins[connection]
                    connection.retry_login(self._new_session(connection))
        while self.unflushed:
            self.unflushed.popitem()[0].flush()
        if not self.held and now - self._swept_at > SECOND:
            self._swept_at = now
            for connection in list(self.connections):
                if connection.login_deadline and connection.login_deadline < now:
                    self.close_without_login(connection, f"it had {LOGIN_NS // SECOND} s")
                else:
                    connection.close_if_lost()

    def admit(self, connection: Connection, account: Account | None) -> str:
        """Returns why the connection cannot stay, or nothing."""
        owner, budget = connection.user or connection.host, self.loop.budget
        rejection = self._admission.check(owner, account)
        if not rejection and account and (cause := budget.login_rejection(account.user)):
            rejection = admission.AdmissionRejection(DisconnectReason.ACCOUNT_FULL, cause, None)
        if rejection:
            reason, cause, displaced = rejection
            if displaced is None:
                connection.note_cut_off(reason, "refused a connection", cause)
                return cause
            displaced.note_cut_off(reason, "closed a connection to make room", cause)
            displaced.hang_up(self._goodbye(f"closed to make room: {cause}"))
        if connection.closed:
            return "it was closed meanwhile"
        del self._not_logged_in[connection]
        self._admission.add(owner, account, connection)
        return ""

    def close_without_login(self, connection: Connection, cause: str) -> None:
        if not connection.closed:
            self.loop.budget.cut_offs[DisconnectReason.NO_LOGIN.name] += 1
            log.warning(
                "closed a connection that said nothing",
                port=self.name,
                peer=connection.peer,
                cause=f"no login or request: {cause}",
            )
            connection.close()

    def forget(self, connection: Connection) -> None:
        self.connections.pop(connection, None)
        self.unflushed.pop(connection, None)
        self.pending_logins.pop(connection, None)
        if connection.login_deadline:
            del self._not_logged_in[connection]
        else:
            self._admission.remove(connection.user or connection.host, connection)

    def _backlogs(self) -> Iterator[Backlog]:
        return (connection.backlog() for connection in list(self.connections))

    def _make_room(self, cause: str) -> None:
        if self._not_logged_in:
            self.close_without_login(admission.first_to_go(self._not_logged_in), cause)

    def _accept(self) -> None:
        # While new connections wait to be read, accepting more would only push them out.
        for _ in range(1 if self.quota_before_login.waiting else ACCEPTS_PER_POLL):
            try:
                sock, address = self._listener.accept()
            except OSError as error:
                if error.errno in (errno.EMFILE, errno.ENFILE):
                    self._make_room("the process has too many open files")
                return
            if len(self._not_logged_in) >= admission.MAX_BEFORE_LOGIN:
                self._make_room(f"{len(self._not_logged_in)} connections were yet to log in")
            socket_options.prepare(sock)
            connection = Connection(self, sock, *address[:2])
            connection.session = self._new_session(connection)
            self.connections[connection] = self._not_logged_in[connection] = None
            connection.rewatch()
