"""Redis, always from a background thread, so that no order ever waits on it.

A table is a hash from symbol to text. Its owner holds the truth and writes it all again
whenever any part of it is missing from Redis. A value that someone else sets is left until the
owner next changes it, since that is a way to give risk a reference price.
"""

import json
import secrets
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from itertools import cycle, islice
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
CHECKED_TABLES = 4
"""One write in so many checks so many tables, since most of a check's cost is its round trip."""
LOG_EVERY_SECONDS = 60
# The client parses a reply in Python, and holds up the main loop meanwhile. So a table is read as
# one JSON array, which is parsed in C.
_READ_AS_JSON = "return cjson.encode(redis.call('HGETALL', KEYS[1]))"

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


class RedisTables:
    """One service's use of Redis: it either writes tables or watches them."""

    def __init__(self, url: str, metrics: Metrics) -> None:
        self._redis = connect(url)
        self._password = unquote(urlsplit(url).password or "")
        self._up: bool | None = None
        metrics.gauge("redis_up", "1 if the last call to Redis worked.", lambda: bool(self._up))

    def writer(self, owner: str, tables: list[str]) -> "TableWriter":
        writer = TableWriter(self._redis, owner, tables)
        turns = cycle(range(CHECKED_TABLES))
        self._repeat(lambda: writer.write(check=next(turns) == 0), 0.05)
        return writer

    def watch(self, tables: list[str], take: Callable[[list[dict[str, str]]], None]) -> None:
        """Call `take` with the tables' content, from the background, a few times a second."""

        reader = TableWatcher(self._redis, tables)
        self._repeat(lambda: take(reader.read()), 0.25)

    def _repeat(self, task: Callable[[], None], every_seconds: float) -> None:
        def work() -> None:
            while True:
                try:
                    task()
                    self._up = True
                except Exception as error:  # Whatever it is, this thread must outlive it.
                    if self._up is not False:
                        # A server that does not know a command repeats its arguments.
                        password = self._password
                        cause = str(error).replace(password, "...") if password else str(error)
                        log.warning("cannot use Redis; trading goes on", cause=cause)
                    self._up = False
                time.sleep(every_seconds)

        threading.Thread(target=work, name="redis", daemon=True).start()


class TableWatcher:
    def __init__(self, client: Any, tables: list[str]) -> None:
        self._redis = client
        self._keys = [PREFIX + table for table in tables]
        self._texts = [""] * len(tables)
        self._tables: list[dict[str, str]] = [{} for _ in tables]
        self._may_run_scripts = True

    def read(self) -> list[dict[str, str]]:
        if self._may_run_scripts:
            with suppress(redis.ResponseError):
                return self._read_as_json()
        pipe = self._redis.pipeline()
        for key in self._keys:
            pipe.hgetall(key)
        tables: list[dict[str, str]] = pipe.execute()
        # Nothing is wrong with the tables, so it was the script that the server refused.
        self._may_run_scripts = False
        return tables

    def _read_as_json(self) -> list[dict[str, str]]:
        pipe = self._redis.pipeline()
        for key in self._keys:
            pipe.eval(_READ_AS_JSON, 1, key)
        for at, text in enumerate(pipe.execute()):
            if text != self._texts[at]:
                items = iter(json.loads(text))
                self._tables[at], self._texts[at] = dict(zip(items, items, strict=True)), text
        return list(self._tables)


class TableWriter:
    """Each write also stores a new random token. If the next write finds another token there, or
    none, then Redis was emptied, restored or written by someone else, and all is written again.
    """

    def __init__(self, client: Any, owner: str, tables: list[str]) -> None:
        self._redis = client
        self._token_key = f"{PREFIX}written_by:{owner}"
        self._token = ""
        self._content: dict[str, dict[str, str]] = {table: {} for table in tables}
        self._changes: dict[str, dict[str, str]] = {table: {} for table in tables}
        self._tables = cycle(tables)
        self._cursors = dict.fromkeys(tables, 0)
        self._quiet_until = 0.0
        self._lock = threading.Lock()
        self._started = False

    def put(self, symbol: str, values: dict[str, str]) -> None:
        """Set a symbol's value in each table named. Empty text removes it."""
        with self._lock:
            self._started = True
            for table, value in values.items():
                self._changes[table][symbol] = value

    def write(self, *, check: bool = True) -> None:
        """Send the changes. Only the background thread calls this."""
        if not self._started:
            self._redis.ping()
            return
        # The token is forgotten until the write succeeds, so a failure means a whole rewrite.
        token, self._token = self._token, ""
        intact = bool(token) and (not check or self._is_intact(token))
        with self._lock:
            latest, self._changes = self._changes, {table: {} for table in self._content}
        changes: dict[str, dict[str, str]] = {}
        for table, content in self._content.items():
            for symbol, value in latest[table].items():
                if content.get(symbol, "") != value:
                    changes.setdefault(table, {})[symbol] = value
                    if value:
                        content[symbol] = value
                    else:
                        del content[symbol]
        if changes or not intact:
            token = self._commit(changes if intact else None, token)
        self._token = token

    def _is_intact(self, token: str) -> bool:
        """Checks the token, and the size and one page of a few tables, so the work is bounded."""
        tables = list(islice(self._tables, min(CHECKED_TABLES, len(self._content))))
        pipe = self._redis.pipeline(transaction=False).get(self._token_key)
        for table in tables:
            pipe.hlen(PREFIX + table).hscan(PREFIX + table, self._cursors[table], count=SCAN_FIELDS)
        try:
            found_token, *found = pipe.execute()
        except redis.ResponseError as error:
            if "WRONGTYPE" not in str(error):
                raise
        else:
            intact = found_token == token
            for table, size, (cursor, page) in zip(tables, found[::2], found[1::2], strict=True):
                content, self._cursors[table] = self._content[table], cursor
                intact = intact and size == len(content) and page.keys() <= content.keys()
            if intact:
                return True
        if time.monotonic() >= self._quiet_until:
            self._quiet_until = time.monotonic() + LOG_EVERY_SECONDS
            log.warning("Redis differs from what was written; writing it again")
        return False

    def _commit(self, changes: dict[str, dict[str, str]] | None, old_token: str) -> str:
        pipe = self._redis.pipeline()
        if changes is None:
            pipe.delete(self._token_key)  # It too may be of another type.
            for table, content in self._content.items():
                pipe.delete(PREFIX + table)
                if content:
                    pipe.hset(PREFIX + table, mapping=content)
        for table, own in (changes or {}).items():
            if kept := {symbol: value for symbol, value in own.items() if value}:
                pipe.hset(PREFIX + table, mapping=kept)
            if gone := [symbol for symbol, value in own.items() if not value]:
                pipe.hdel(PREFIX + table, *gone)
        token = secrets.token_hex(8)
        pipe.set(self._token_key, token, get=True)
        replaced = pipe.execute()[-1]
        return token if changes is None or replaced == old_token else ""
