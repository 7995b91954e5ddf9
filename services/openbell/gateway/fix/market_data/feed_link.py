"""The gateway's connection to market-data's protobuf feed. It never blocks the loop."""

import re
import socket
import ssl
import threading
from concurrent.futures import Future
from contextlib import suppress

import structlog

from openbell.domain.times import MILLISECOND, SECOND
from openbell.errors import OpenbellError
from openbell.gateway.fix.market_data.feed_books import FeedBooks
from openbell.infra.auth import secrets_folder
from openbell.infra.config.model import Config
from openbell.infra.net.loop import Loop
from openbell.protocols.native.frames import BadFrame, Deframer, framed, parse
from openbell.wire.v1.feed_pb2 import FeedFrame, Subscribe

HEARTBEAT_MS = 1000
SILENCE_NS = 5 * SECOND
RETRY_NS = 250 * MILLISECOND
CONNECT_SECONDS = 5
READ_BYTES = 32 << 10  # For each poll, so that a burst on the feed holds up no order for long.
MAX_FRAME_BYTES = 4 << 20

_PEM = re.compile(r"-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----")
_WOULD_BLOCK = (BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError)

log = structlog.get_logger()


class FeedLink:
    def __init__(self, config: Config, loop: Loop, token: str) -> None:
        self.books = FeedBooks()
        self._config = config
        self._loop = loop
        self._token = token
        # market-data keeps the certificate that it started with, even once the file is renewed.
        self._certificates = {self._certificate()} if "feed" in config.tls else set()
        self._connecting: Future[socket.socket] | None = None
        self._socket: socket.socket | None = None
        self._deframer = Deframer(MAX_FRAME_BYTES)
        self._unsent = bytearray()
        self._was_read = False
        self._tried_at = self._heard_at = 0
        self._logged_cause = ""

    def is_connecting(self, now: int) -> bool:
        """Whether a connection is likely to be ready within moments."""
        return self._connecting is not None and now - self._tried_at < RETRY_NS

    def poll(self, now: int) -> None:
        """Call it for as long as a connection is wanted."""
        if self._socket is not None:
            if self._was_read:
                self._was_read, self._heard_at = False, now
            elif now - self._heard_at > SILENCE_NS:
                self._lose(f"it sent nothing for {SILENCE_NS // SECOND} s")
        elif self._connecting is not None:
            if self._connecting.done():
                self._begin(self._connecting, now)
        elif now - self._tried_at >= RETRY_NS:
            # On a thread, since the name lookup and the TLS handshake both wait.
            self._connecting, self._tried_at = Future(), now
            threading.Thread(target=self._connect, args=[self._connecting], daemon=True).start()

    def send(self, request: Subscribe) -> None:
        if self._socket is not None:
            self._unsent += framed(request)
            self._loop.watch(self._socket.fileno(), self._read, self._write)

    def close(self) -> None:
        if self._connecting is not None:
            self._connecting.add_done_callback(_close_when_done)
        if self._socket is not None:
            self._loop.watch(self._socket.fileno(), None)
            self._socket.close()
        self._socket = self._connecting = None
        self._deframer.clear()
        self._unsent.clear()

    def _certificate(self) -> bytes:
        found = _PEM.search(secrets_folder.read_text(self._config, secrets_folder.CERTIFICATE))
        with suppress(ValueError):
            return ssl.PEM_cert_to_DER_cert(found[0] if found else "")
        return b""

    def _connect(self, result: "Future[socket.socket]") -> None:
        config = self._config
        try:
            address = (config.hosts.market_data, config.ports.feed)
            sock = socket.create_connection(address, CONNECT_SECONDS)
            sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            result.set_result(self._secure(sock) if "feed" in config.tls else sock)
        except (OSError, OpenbellError) as error:
            result.set_exception(error)

    def _secure(self, sock: socket.socket) -> ssl.SSLSocket:
        """The services share one certificate, so having that one is the check."""
        with sock:
            known = self._certificates | {self._certificate()}
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
            context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
            secured = context.wrap_socket(sock)
        if secured.getpeercert(binary_form=True) not in known:
            secured.close()
            raise OpenbellError("it has another certificate: after a renewal, restart market-data")
        return secured

    def _begin(self, connected: "Future[socket.socket]", now: int) -> None:
        self._connecting = None
        if error := connected.exception():
            self._lose(str(error))
            return
        self._socket, self._heard_at = connected.result(), now
        self._socket.setblocking(False)
        request = self.books.first_frame()
        request.token, request.heartbeat_ms = self._token, HEARTBEAT_MS
        self.send(request)

    def _write(self) -> None:
        assert self._socket is not None
        try:
            del self._unsent[: self._socket.send(self._unsent)]
        except _WOULD_BLOCK:
            return
        except OSError as error:
            self._lose(str(error))
            return
        if not self._unsent:
            self._loop.watch(self._socket.fileno(), self._read)

    def _read(self) -> None:
        assert self._socket is not None
        try:
            if not (data := self._socket.recv(READ_BYTES)):
                raise ConnectionError("it closed the connection")
            self._was_read = True
            self._deframer.feed(data)
            while (frame := self._deframer.next()) is not None:
                self.books.on_frame(parse(FeedFrame, frame))
                self._logged_cause = ""
        except _WOULD_BLOCK:
            pass
        except (OSError, BadFrame) as error:
            self._lose(str(error))

    def _lose(self, cause: str) -> None:
        self.close()
        self.books.on_lost(self._heard_at)
        if cause != self._logged_cause:
            self._logged_cause = cause
            log.warning("cannot read the feed for FIX market data", cause=cause)


def _close_when_done(connecting: "Future[socket.socket]") -> None:
    if connecting.exception() is None:
        connecting.result().close()
