"""A connection to NATS for code that blocks. The client runs on a thread of its own."""

import asyncio
import logging
import ssl
import threading
import time
from collections.abc import Callable, Coroutine
from concurrent.futures import Future, wait
from contextlib import suppress
from typing import Any, TypeVar
from urllib.parse import unquote, urlsplit

import structlog
from nats import errors
from nats.aio.client import Client

from openbell.errors import InputError, OpenbellError
from openbell.infra.auth import secrets_folder
from openbell.infra.config.model import Config
from openbell.infra.config.network import is_loopback

T = TypeVar("T")

REPLICAS = 3
REQUEST_SECONDS = 1.0
RETRY_SECONDS = 0.1
LOG_EVERY_SECONDS = 5.0
FAILURES = (errors.Error, TimeoutError, OSError)
"""What a call may raise while a server is down, or the stream has no leader."""

log = structlog.get_logger()


class NatsConnection:
    def __init__(self, config: Config, on_wait: Callable[[], None] = lambda: None) -> None:
        """`on_wait` is called often while a call waits, and may raise to give it up."""
        assert config.standby is not None
        self.on_wait = on_wait
        self.name = config.standby.name
        self.client = Client()
        self.jetstream = self.client.jetstream(timeout=REQUEST_SECONDS)
        self.last_problem = ""
        self._options = _options(config)
        self._refusal = ""
        self._logged_at = 0.0
        self._tasks: list[Future[None]] = []
        # It warns of a harmless detail of the client's whenever a TLS connection ends.
        logging.getLogger("asyncio").setLevel(logging.ERROR)
        self._loop = asyncio.new_event_loop()
        threading.Thread(target=self._loop.run_forever, name="nats", daemon=True).start()

    def connect(self) -> None:
        """Waits for a server to answer. From then on it reconnects by itself."""
        self.call(self.client.connect(error_cb=self._on_error, **self._options))

    def call(self, work: Coroutine[Any, Any, T]) -> T:
        future = asyncio.run_coroutine_threadsafe(work, self._loop)
        try:
            while not wait([future], RETRY_SECONDS).done:
                if self._refusal:
                    raise OpenbellError(self._refusal)
                self.on_wait()
            return future.result()
        finally:
            future.cancel()

    def call_all(self, works: list[Coroutine[Any, Any, T]]) -> list[T]:
        async def together() -> list[T]:
            return await asyncio.gather(*works)

        return self.call(together())

    def repeat(self, work: Callable[[], Coroutine[Any, Any, None]], pause_seconds: float) -> None:
        """Runs it in the background, again and again until `close`."""

        async def for_ever() -> None:
            while True:
                await work()
                await asyncio.sleep(pause_seconds)

        self._tasks.append(asyncio.run_coroutine_threadsafe(for_ever(), self._loop))

    def check(self) -> None:
        """Raises what has ended the connection or any work in the background."""
        for task in self._tasks:
            if task.done():
                task.result()
        if self._refusal or self.client.is_closed:
            raise OpenbellError(self._refusal or f"NATS hung up: {self.client.last_error}")

    async def until_done(self, attempt: Callable[[], Coroutine[Any, Any, T]]) -> T:
        """Tries again for as long as NATS cannot answer."""
        while True:
            try:
                return await attempt()
            except FAILURES as error:
                await self.pause(error)

    async def pause(self, error: Exception) -> None:
        if self.client.is_closed:
            raise OpenbellError(f"NATS hung up: {self.client.last_error}")
        self._note(error)
        await asyncio.sleep(RETRY_SECONDS)

    def close(self) -> None:
        for task in self._tasks:
            task.cancel()
        self._tasks = []
        with suppress(*FAILURES):
            closing = asyncio.run_coroutine_threadsafe(self.client.close(), self._loop)
            closing.result(REQUEST_SECONDS)

    async def _on_error(self, error: Exception) -> None:
        """The client would retry these for ever, though only the user can cure them."""
        if isinstance(error, ssl.SSLCertVerificationError):
            self._refusal = (
                f"NATS's certificate is not trusted ({error.verify_message}): put its "
                f"authority in the secrets folder as {secrets_folder.NATS_AUTHORITY}"
            )
        elif isinstance(error, errors.SecureConnWantedError):
            self._refusal = "standby.servers begins with tls://, and NATS does not offer TLS"
        elif "authorization violation" in str(error).lower():
            self._refusal = (
                "NATS refused the user or the password: see standby.user, and "
                f"{secrets_folder.NATS_PASSWORD} in the secrets folder"
            )
        else:
            self._note(error)

    def _note(self, error: Exception) -> None:
        self.last_problem = str(error) or type(error).__name__
        now = time.monotonic()
        if not self._logged_at or now - self._logged_at > 2 * LOG_EVERY_SECONDS:
            self._logged_at = now  # An election after a start is over before the first line.
        elif now - self._logged_at >= LOG_EVERY_SECONDS:
            self._logged_at = now
            log.warning("waiting for NATS", cause=self.last_problem)


def _options(config: Config) -> dict[str, Any]:
    assert config.standby is not None
    urls = [urlsplit(each) for each in config.standby.servers]
    if not urls:
        raise InputError("standby.servers: name the NATS servers, or use `openbell up --standby`")
    password = unquote(urls[0].password or "")
    password = password or secrets_folder.read_text(config, secrets_folder.NATS_PASSWORD)
    if not password and not all(is_loopback(url.hostname or "") for url in urls):
        raise InputError(
            "standby.servers: a server that is not on loopback needs a password: put it in the "
            f"secrets folder as {secrets_folder.NATS_PASSWORD}"
        )
    options: dict[str, Any] = {
        "servers": [f"{url.scheme}://{url.netloc.rpartition('@')[2]}" for url in urls],
        "max_reconnect_attempts": -1,
        "reconnect_time_wait": RETRY_SECONDS,
        "connect_timeout": REQUEST_SECONDS,
        # A lost machine closes nothing, so only these show that its server has gone.
        "ping_interval": REQUEST_SECONDS,
        "max_outstanding_pings": 2,
        "pending_size": 0,  # Or it would keep what it cannot send, and send it much later.
    }
    if password:
        options |= {"user": unquote(urls[0].username or config.standby.user), "password": password}
    if any(url.scheme == "tls" for url in urls):
        authority = secrets_folder.find(config, secrets_folder.NATS_AUTHORITY)
        try:
            options["tls"] = ssl.create_default_context(cafile=authority)
        except OSError:
            raise InputError(f"{authority} is not a certificate in PEM form") from None
    return options
