"""The OUCH port. Each account has one stream of messages a day."""

from openbell.domain.accounts import Account, SessionAccount
from openbell.domain.commands import Command
from openbell.domain.events import Event
from openbell.gateway.ouch.reports import OuchWriter
from openbell.gateway.ouch.requests import read_requests
from openbell.gateway.port import Gateway
from openbell.infra.net.server import Server
from openbell.infra.net.soup_session import SoupSession, SoupStream
from openbell.infra.net.tls import tls_for
from openbell.infra.storage.message_log import MessageLog
from openbell.protocols.native.frames import BadFrame
from openbell.protocols.soup import packets as soup

PROTOCOL = "OUCH"


class OuchPort:
    def __init__(self, gateway: Gateway) -> None:
        self._gateway = gateway
        self._writer = OuchWriter(
            [SessionAccount(user, PROTOCOL).name for user in gateway.logins.accounts]
        )
        self._streams: dict[str, SoupStream] = {}
        self._sessions: set[SoupSession] = set()
        config = gateway.config
        self.server = Server(
            gateway.loop,
            "ouch",
            config.listen,
            config.ports.of("ouch", gateway.index),
            lambda c: SoupSession(c, self),
            tls_for(config, "ouch"),
            soup.debug,
        )

    def authenticate(self, peer: str, user: str, password: str) -> Account | None:
        return self._gateway.logins.check("ouch", peer, user, password)

    def stream_for(self, account: Account) -> SoupStream:
        return self._streams[SessionAccount(account.user, PROTOCOL).name]

    def join(self, session: SoupSession) -> None:
        self._sessions.add(session)
        self._gateway.connected(
            session.account, SessionAccount(session.account.user, PROTOCOL).name, session.connection
        )

    def leave(self, session: SoupSession) -> None:
        self._sessions.discard(session)
        self._gateway.disconnected(
            session.account, SessionAccount(session.account.user, PROTOCOL).name, session.connection
        )

    def drop(self, error: BadFrame) -> None:
        self._gateway.drop(error)

    def take(self, session: SoupSession, packets: list[bytes]) -> None:
        account, commands = session.account, list[Command]()
        if session.stream is not self.stream_for(account):
            return  # Yesterday's, so its client would never hear the answers.
        fault = read_requests(
            packets, SessionAccount(account.user, PROTOCOL).name, account.firm, commands
        )
        self._gateway.submit(commands)
        if fault:
            raise BadFrame(fault)

    def on_events(self, events: list[Event]) -> None:
        for chunk in self._writer.write(events):
            stream = self._streams.get(chunk.line)
            if stream is None or stream.name != chunk.session:
                if stream is not None:
                    stream.ended = True
                stream = SoupStream(chunk.session, MessageLog(self._gateway.data))
                self._streams[chunk.line] = stream
            stream.messages.append(b"".join(chunk.packets), len(chunk.packets))

    def begin_day(self) -> None:
        """No OUCH order outlasts the night."""

    def restore(self, carried: None) -> None:
        pass

    def poll(self, now: int) -> None:
        for session in list(self._sessions):
            session.poll(now)

    def is_behind(self) -> bool:
        return any(session.is_behind() for session in self._sessions)

    def close(self) -> None:
        for stream in self._streams.values():
            stream.messages.close()
