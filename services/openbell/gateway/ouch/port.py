"""The OUCH 4.2 port, and what 5.0's shares with it.

They save no state, since no OUCH order or stream outlasts the day.
"""

from collections import defaultdict
from typing import Any

from openbell.domain.accounts import Account
from openbell.domain.commands import Command
from openbell.domain.events import EngineEvent
from openbell.domain.times import MILLISECOND
from openbell.gateway.ouch.reports import OuchWriter
from openbell.gateway.ouch.requests import read_requests
from openbell.gateway.ouch.writer import FOLLOWS, BaseOuchWriter
from openbell.gateway.port import Port, PortHost
from openbell.infra.net.connection import Connection
from openbell.infra.net.soup_session import SoupSession, SoupStream
from openbell.infra.storage.message_log import MessageLog, PageFile
from openbell.protocols.native.frames import BadFrame
from openbell.protocols.soup import packets as soup

CHECK_HEARTBEATS_NS = 20 * MILLISECOND

_Sessions = dict[SoupSession, None]
"""A set that keeps its order, so that the same input always has the same effects."""


class BaseOuchPort(Port):
    follows = FOLLOWS
    writer: BaseOuchWriter[Any]

    def __init__(self, gateway: PortHost) -> None:
        super().__init__(gateway)
        self._streams: dict[str, SoupStream] = {}  # Today's, by session account.
        self._sessions: defaultdict[str, _Sessions] = defaultdict(dict)  # By session account.
        self._sending: _Sessions = {}  # Those that may have messages to send.
        self._heartbeats_checked_at = 0

    def new_session(self, connection: Connection) -> SoupSession:
        return SoupSession(connection, self)

    def goodbye(self, why: str) -> bytes:
        return soup.debug(why)

    def stream_for(self, account: Account) -> SoupStream:
        return self._streams[self.session_accounts[account.user]]

    def join(self, session: SoupSession) -> None:
        name = self.session_accounts[session.account.user]
        self._sessions[name][session] = self._sending[session] = None
        self.gateway.on_login(name)

    def leave(self, session: SoupSession) -> None:
        name = self.session_accounts[session.account.user]
        del self._sessions[name][session]
        if not self._sessions[name]:
            del self._sessions[name]
        self._sending.pop(session, None)
        self.gateway.on_logout(name)

    def take(self, session: SoupSession, packets: bytes) -> None:
        name = self.session_accounts[session.account.user]
        # One that is still reading yesterday's stream would never see the answers.
        if session.stream is self._streams[name]:
            self.submit(name, session.account, packets)

    def submit(self, name: str, account: Account, packets: bytes) -> None:
        """Sends on the requests of the session account `name`. It may raise BadFrame."""
        raise NotImplementedError

    def on_own_events(self, events: list[EngineEvent]) -> None:
        for chunk in self.writer.write(events):
            stream = self._streams.get(chunk.account)
            if stream is None or stream.name != chunk.session:
                if stream is not None:
                    stream.ended = True
                log = MessageLog(PageFile(self.gateway.data))
                stream = self._streams[chunk.account] = SoupStream(chunk.session, log)
            stream.messages.append(chunk.packets.getvalue(), chunk.count)
            if chunk.account in self._sessions:
                self._sending |= self._sessions[chunk.account]

    def poll(self, now: int) -> None:
        if now - self._heartbeats_checked_at >= CHECK_HEARTBEATS_NS:
            self._heartbeats_checked_at = now
            for sessions in self._sessions.values():
                self._sending |= sessions
        for session in list(self._sending):
            session.poll(now)
            if not session.lag():
                self._sending.pop(session, None)

    def is_behind(self) -> bool:
        return bool(self._sending) and any(session.is_behind() for session in self._sending)


class OuchPort(BaseOuchPort):
    name, config_key, protocol = "ouch", "ouch", "OUCH"

    def __init__(self, gateway: PortHost) -> None:
        super().__init__(gateway)
        self.writer = OuchWriter(list(self.session_accounts.values()))

    def submit(self, name: str, account: Account, packets: bytes) -> None:
        commands: list[Command] = []
        error = read_requests(packets, name, account.firm, commands)
        self.gateway.submit(commands)
        if error:
            raise BadFrame(error)
