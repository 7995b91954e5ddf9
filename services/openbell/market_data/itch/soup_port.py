"""A SoupBinTCP port that only sends. Any account may log in."""

from collections.abc import Callable

from openbell.domain.accounts import Account
from openbell.infra.auth.logins import Logins
from openbell.infra.config.model import Config
from openbell.infra.net.server import Server
from openbell.infra.net.soup_session import SoupSession, SoupStream
from openbell.infra.net.tls import tls_for
from openbell.infra.service.service import Service
from openbell.market_data.itch.snapshots import ItchSnapshots
from openbell.protocols.native.frames import BadFrame
from openbell.protocols.soup import packets as soup


class SoupPort:
    """`name` is its key under `ports` in the config. `stream` gives a new login its stream."""

    def __init__(
        self,
        service: Service,
        config: Config,
        logins: Logins,
        name: str,
        stream: Callable[[], SoupStream],
        snapshots: ItchSnapshots | None = None,
    ) -> None:
        self.sessions: set[SoupSession] = set()
        self._service = service
        self._logins = logins
        self._name = name
        self._stream = stream
        self._snapshots = snapshots
        port, tls = getattr(config.ports, name), tls_for(config, name)
        self._server = Server(
            service.loop, name, config.listen, port, lambda c: SoupSession(c, self), tls, soup.debug
        )
        self.connections = self._server.connections

    def authenticate(self, peer: str, user: str, password: str) -> Account | None:
        return self._logins.check(self._name, peer, user, password)

    def stream_for(self, account: Account) -> SoupStream:
        return self._stream()

    def join(self, session: SoupSession) -> None:
        self.sessions.add(session)
        if self._snapshots is not None:
            self._snapshots.add(session)

    def leave(self, session: SoupSession) -> None:
        self.sessions.discard(session)
        session.stream = None  # Frees its file now, and not when the collector next runs.

    def drop(self, error: BadFrame) -> None:
        self._service.drop(error)

    def take(self, session: SoupSession, packets: bytes) -> None:
        raise BadFrame("an ITCH port takes no messages; orders go to the ouch port")

    def poll(self, now: int, caught_up: bool) -> None:
        if self._snapshots is not None:
            self._snapshots.poll(now)
        for session in list(self.sessions):
            session.poll(now)
        self._server.hold(not caught_up)
        self._server.poll(now)

    def is_behind(self) -> bool:
        if self._snapshots is not None and self._snapshots.is_behind():
            return True
        return any(session.is_behind() for session in self.sessions)
