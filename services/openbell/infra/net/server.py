"""A listening TCP port: it accepts connections, and closes those that break its limits."""

import errno
import socket
import ssl
from collections.abc import Callable, Iterator

import structlog

from openbell.domain.accounts import Account
from openbell.domain.times import MILLISECOND, SECOND
from openbell.infra.bus.sockets import cannot_listen
from openbell.infra.net import admission, socket_options
from openbell.infra.net.budget import Backlog, CutOff, ReadQuota
from openbell.infra.net.connection import GREETING_NS, Connection, LoginPending, TcpSession
from openbell.infra.net.linger import LingeringSockets
from openbell.infra.net.loop import Loop

MAX_GREETING_BYTES = 32 << 10
ASK_AGAIN_NS = 10 * MILLISECOND
ACCEPTS_A_TURN = 16

log = structlog.get_logger()


def listen(what: str, host: str, port: int) -> socket.socket:
    try:
        return socket.create_server((host, port), backlog=512)
    except OSError as error:
        raise cannot_listen(what, host, port, error.errno) from None


class Server:
    """Holds its port from the start, but takes nothing in until `hold(False)`.

    `farewell` puts a cause in the protocol's words, for a client that gives its place to another.
    """

    def __init__(
        self,
        loop: Loop,
        what: str,
        host: str,
        port: int,
        greet: Callable[[Connection], TcpSession],
        tls: ssl.SSLContext | None = None,
        farewell: Callable[[str], bytes] = lambda cause: b"",
    ) -> None:
        self.loop = loop
        self.name = what
        self.held = True
        self.connections: set[Connection] = set()
        self.unflushed: set[Connection] = set()
        self.waiting: dict[Connection, LoginPending] = {}
        self.lingering = LingeringSockets(loop)
        self.tls = tls
        self.greeting_bytes = MAX_GREETING_BYTES
        self.quota_before_login = ReadQuota()
        self._strangers: dict[Connection, None] = {}  # Yet to log in, oldest first.
        self._admission = admission.Admission()
        self._greet = greet
        self._farewell = farewell
        self._listener = listen(what, host, port)
        self._listener.setblocking(False)
        self._swept_at = self._asked_at = 0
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
        if self.waiting and now - self._asked_at > ASK_AGAIN_NS:
            self._asked_at = now
            for connection, wait in list(self.waiting.items()):
                if connection in self.waiting and wait.is_done(now) and not self.held:
                    del self.waiting[connection]
                    connection.start_over(self._greet(connection))
        while self.unflushed:
            self.unflushed.pop().flush()
        if not self.held and now - self._swept_at > SECOND:
            self._swept_at = now
            for connection in list(self.connections):
                if connection.greet_by and connection.greet_by < now:
                    self.dismiss(connection, f"it had {GREETING_NS // SECOND} s")
                else:
                    connection.close_if_lost()

    def admit(self, connection: Connection, account: Account | None) -> str:
        """Returns why not."""
        owner, pool = connection.user or connection.host, self.loop.budget
        no_room = self._admission.check(owner, account)
        if (
            no_room is None
            and account is not None
            and (cause := pool.login_rejection(account.user))
        ):
            no_room = admission.NoRoom(CutOff.ACCOUNT_FULL, cause, None)
        if no_room is not None:
            reason, cause, displaced = no_room
            pool.cut_offs[reason.name] += 1
            loser = displaced or connection
            log.warning(
                "refused a connection" if displaced is None else "closed a connection to make room",
                port=self.name,
                user=loser.user,
                peer=loser.peer,
                cause=cause,
            )
            if displaced is None:
                return cause
            displaced.hang_up(self._farewell(f"closed to make room: {cause}"))
        if connection.closed:
            return "it was closed meanwhile"
        del self._strangers[connection]
        self._admission.add(owner, account, connection)
        return ""

    def dismiss(self, stranger: Connection, cause: str) -> None:
        if not stranger.closed:
            self.loop.budget.cut_offs[CutOff.NO_LOGIN.name] += 1
            log.warning(
                "closed a connection that said nothing",
                port=self.name,
                peer=stranger.peer,
                cause=f"no login or request: {cause}",
            )
            stranger.close()

    def forget(self, connection: Connection) -> None:
        self.connections.discard(connection)
        self.unflushed.discard(connection)
        self.waiting.pop(connection, None)
        if connection.greet_by:
            del self._strangers[connection]
        else:
            self._admission.remove(connection.user or connection.host, connection)

    def _backlogs(self) -> Iterator[Backlog]:
        return (connection.backlog() for connection in list(self.connections))

    def _make_room(self, cause: str) -> None:
        if self._strangers:
            self.dismiss(admission.first_to_go(self._strangers), cause)

    def _accept(self) -> None:
        # While some wait to be read, more would only push them out.
        for _ in range(1 if self.quota_before_login.waiting else ACCEPTS_A_TURN):
            try:
                sock, address = self._listener.accept()
            except OSError as error:
                if error.errno in (errno.EMFILE, errno.ENFILE):
                    self._make_room("the process has too many open files")
                return
            if len(self._strangers) >= admission.MAX_BEFORE_LOGIN:
                self._make_room(f"{len(self._strangers)} connections were yet to log in")
            socket_options.prepare(sock)
            connection = Connection(self, sock, *address[:2])
            connection.session = self._greet(connection)
            self.connections.add(connection)
            self._strangers[connection] = None
            connection.rewatch()
