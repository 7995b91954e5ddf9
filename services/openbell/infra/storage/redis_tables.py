"""Redis, always from a background thread, so that no order ever waits on it.

A table is a hash from symbol to text. Its owner holds the truth and writes it all again
whenever any part of it is missing from Redis. A value that someone else sets is left until the
owner next changes it, since that is a way to give risk a reference price.
"""

import secrets
import threading
import time
from collections.abc import Callable
from itertools import cycle
from typing import Any
from urllib.parse import unquote, urlsplit

import redis
import structlog
from redis.backoff import NoBackoff
from redis.retry import Retry

from openbell.infra.observability.metrics import Metrics

PREFIX = "openbell:v1:"
TIMEOUT_SECONDS = 1.0
SCAN_FIELDS = 100
COMPLAINT_SECONDS = 60

log = structlog.get_logger()


def connect(url: str) -> Any:
    return redis.Redis.from_url(
        url,
        decode_responses=True,
        encoding_errors="replace",
        socket_timeout=TIMEOUT_SECONDS,
        socket_connect_timeout=TIMEOUT_SECONDS,
        retry=Retry(NoBackoff(), 0),
    )


def _keep_doing(
    url: str, chore: Callable[[], None], every_seconds: float, metrics: Metrics
) -> None:
    up: bool | None = None
    password = unquote(urlsplit(url).password or "")

    def work() -> None:
        nonlocal up
        while True:
            try:
                chore()
            except Exception as error:  # Whatever it is, this thread must outlive it.
                if up is not False:
                    # A server that does not know a command repeats its arguments.
                    cause = str(error).replace(password, "...") if password else str(error)
                    log.warning("cannot use Redis; trading goes on", cause=cause)
                up = False
            else:
                up = True
            time.sleep(every_seconds)

    metrics.gauge("redis_up", "1 if the last call to Redis worked.", lambda: bool(up))
    threading.Thread(target=work, name="redis", daemon=True).start()


class TableWriter:
    def __init__(self, url: str, owner: str, tables: list[str], metrics: Metrics) -> None:
        self._redis = connect(url)
        self._seal_key = f"{PREFIX}written_by:{owner}"
        self._seal = ""
        self._content: dict[str, dict[str, str]] = {table: {} for table in tables}
        self._changes: dict[tuple[str, str], str] = {}
        self._tables = cycle(tables)
        self._cursors = dict.fromkeys(tables, 0)
        self._quiet_until = 0.0
        self._lock = threading.Lock()
        self._started = False
        _keep_doing(url, self._write, 0.05, metrics)

    def put(self, symbol: str, values: dict[str, str]) -> None:
        """Set a symbol's value in each table named. Empty text removes it."""
        with self._lock:
            self._started = True
            for table, value in values.items():
                self._changes[table, symbol] = value

    def _write(self) -> None:
        if not self._started:
            self._redis.ping()
            return
        # Each write leaves a new seal. After any failure or loss, ours is not the one there.
        seal, self._seal = self._seal, ""
        intact = bool(seal) and self._is_intact(seal)
        with self._lock:
            changes, self._changes = self._changes, {}
        content = self._content
        changes = {k: value for k, value in changes.items() if content[k[0]].get(k[1], "") != value}
        for (table, symbol), value in changes.items():
            if value:
                self._content[table][symbol] = value
            else:
                self._content[table].pop(symbol, None)
        if changes or not intact:
            seal = self._commit(changes if intact else None, seal)
        self._seal = seal

    def _is_intact(self, seal: str) -> bool:
        """Checks the seal, and the size and one page of the next table, so the work is bounded."""
        table = next(self._tables)
        content, key = self._content[table], PREFIX + table
        pipe = self._redis.pipeline(transaction=False)
        pipe.get(self._seal_key).hlen(key).hscan(key, self._cursors[table], count=SCAN_FIELDS)
        try:
            found_seal, size, (self._cursors[table], page) = pipe.execute()
        except redis.ResponseError as error:
            if "WRONGTYPE" not in str(error):
                raise
        else:
            if found_seal == seal and size == len(content) and page.keys() <= content.keys():
                return True
        if time.monotonic() >= self._quiet_until:
            self._quiet_until = time.monotonic() + COMPLAINT_SECONDS
            log.warning("Redis differs from what was written; writing it again")
        return False

    def _commit(self, changes: dict[tuple[str, str], str] | None, old_seal: str) -> str:
        pipe = self._redis.pipeline()
        if changes is None:
            pipe.delete(self._seal_key)  # It too may be of another type.
            for table, content in self._content.items():
                pipe.delete(PREFIX + table)
                if content:
                    pipe.hset(PREFIX + table, mapping=content)
        # By table, since a new session changes every symbol's.
        for table in self._content if changes else ():
            own = {key[1]: value for key, value in (changes or {}).items() if key[0] == table}
            if kept := {symbol: value for symbol, value in own.items() if value}:
                pipe.hset(PREFIX + table, mapping=kept)
            if gone := [symbol for symbol, value in own.items() if not value]:
                pipe.hdel(PREFIX + table, *gone)
        seal = secrets.token_hex(8)
        pipe.set(self._seal_key, seal, get=True)
        replaced = pipe.execute()[-1]
        return seal if changes is None or replaced == old_seal else ""


def watch_tables(
    url: str, tables: list[str], metrics: Metrics, take: Callable[[list[dict[str, str]]], None]
) -> None:
    """Call `take` with the tables' content, from the background, a few times a second."""
    client = connect(url)

    def read() -> None:
        pipe = client.pipeline()
        for table in tables:
            pipe.hgetall(PREFIX + table)
        take(pipe.execute())

    _keep_doing(url, read, 0.25, metrics)
