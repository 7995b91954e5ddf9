"""One SoupBinTCP connection: a login, then a numbered stream out and messages in."""

import time
from typing import Protocol

import structlog

from openbell.domain.accounts import Account
from openbell.domain.times import MILLISECOND, SECOND
from openbell.infra.net.connection import Connection
from openbell.infra.storage.message_log import PAGE_BYTES, MessageLog
from openbell.protocols.native.frames import BadFrame
from openbell.protocols.soup import packets as soup

HEARTBEAT_NS = SECOND
SILENCE_NS = 15 * SECOND
# Some clients ask for a timeout of one second, and send a heartbeat only that often.
MIN_SILENCE_NS = 3 * SECOND

log = structlog.get_logger()


class SoupStream:
    """One session's messages, each already a Sequenced Data packet."""

    def __init__(self, name: str, messages: MessageLog) -> None:
        self.name = name
        self.messages = messages
        self.ended = False  # Its readers get End of Session once they have it all.


class SoupHost(Protocol):
    """What a port decides for its sessions."""

    def authenticate(self, peer: str, user: str, password: str) -> Account | None: ...
    def stream_for(self, account: Account) -> SoupStream: ...
    def join(self, session: "SoupSession") -> None: ...
    def leave(self, session: "SoupSession") -> None: ...
    def drop(self, error: BadFrame) -> None: ...
    def take(self, session: "SoupSession", packets: bytes) -> None:
        """Whole Unsequenced Data packets, end to end. It may raise BadFrame."""


class SoupSession:
    """It reads from the stream only as fast as its client does, so a slow one costs nothing."""

    account: Account

    def __init__(self, connection: Connection, host: SoupHost) -> None:
        self.connection = connection
        self.stream: SoupStream | None = None
        self._host = host
        self._unread = b""
        self._next_seq = 1
        self._silence_ns = SILENCE_NS
        self._heard_at = self._sent_at = time.monotonic_ns()

    def on_data(self, data: bytes) -> None:
        self._heard_at = time.monotonic_ns()
        data, at = self._unread + data, 0
        try:
            while at < len(data) and (packets := soup.next_packets(data, at)):
                at += len(packets)
                if packets[2] == soup.UNSEQUENCED and self.stream is not None:
                    self._host.take(self, packets)
                elif packets[2] != soup.DEBUG:
                    self._on_control(packets[2:])
                if self.connection.closed:
                    return
            self._unread = data[at:]
        except BadFrame as error:
            self._host.drop(BadFrame(f"{self.connection.describe()}: {error}"))
            self.connection.hang_up(soup.debug(str(error)))

    def on_close(self) -> None:
        if self.stream is not None:
            self._host.leave(self)

    def is_behind(self) -> bool:
        """Whether another poll would send more at once."""
        stream = self.stream
        return (
            stream is not None
            and self._next_seq <= stream.messages.count
            and not self.connection.unsent
        )

    def lag(self) -> int:
        """The messages that have yet to be sent. Safe to call from the metrics thread."""
        stream = self.stream
        return max(stream.messages.count + 1 - self._next_seq, 0) if stream is not None else 0

    def poll(self, now: int) -> None:
        connection, stream = self.connection, self.stream
        if stream is None:
            return
        while self._next_seq <= stream.messages.count and len(connection.unsent) < PAGE_BYTES:
            if connection.closed:
                return
            data, self._next_seq = stream.messages.read(self._next_seq)
            connection.write(data)
            self._sent_at = now
        if connection.closed:
            return
        if connection.is_held():
            self._heard_at = now  # We stopped reading it, so its silence is no time-out.
        if now - self._heard_at > self._silence_ns and not connection.has_unread():
            connection.cut_off_for_silence(f"nothing came for {self._silence_ns / SECOND:g} s")
        elif connection.unsent:
            return
        elif stream.ended:
            connection.hang_up(soup.END_OF_SESSION)
        elif now - self._sent_at >= HEARTBEAT_NS:
            connection.write(soup.HEARTBEAT)
            self._sent_at = now

    def _on_control(self, packet: bytes) -> None:
        kind = packet[0]
        if kind == soup.LOGIN and self.stream is None:
            self._log_in(soup.read_login(packet))
        elif kind == soup.LOGOUT:
            self.connection.close()
        elif kind in (soup.LOGIN, soup.UNSEQUENCED):
            raise BadFrame("the first packet, and only the first, must be a Login Request")
        elif kind != soup.CLIENT_HEARTBEAT:
            raise BadFrame(f"{chr(kind)!a} is not a type of packet that a client sends")

    def _log_in(self, login: soup.SoupLogin) -> None:
        account = self._host.authenticate(self.connection.peer, login.user, login.password)
        if account is None:
            return self.connection.hang_up(soup.BAD_CREDENTIALS)
        stream = self._host.stream_for(account)
        if login.session not in ("", stream.name):
            log.warning(
                "refused a login to another session",
                user=account.user,
                peer=self.connection.peer,
                cause=f"it asked for {login.session}, and the session is {stream.name}",
            )
            return self.connection.hang_up(soup.NO_SUCH_SESSION)
        if rejection := self.connection.admit(account):
            return self.connection.hang_up(soup.debug(rejection) + soup.NO_SUCH_SESSION)
        next_new = stream.messages.count + 1
        self.account, self.stream = account, stream
        self._next_seq = min(login.seq or next_new, next_new)
        if login.heartbeat_timeout_ms:
            self._silence_ns = max(login.heartbeat_timeout_ms * MILLISECOND, MIN_SILENCE_NS)
        self._host.join(self)  # First, since a write may close the connection.
        return self.connection.write(soup.login_accepted(stream.name, self._next_seq))
