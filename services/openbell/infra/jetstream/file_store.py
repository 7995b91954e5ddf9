"""One shard's files in JetStream's object store."""

import asyncio
import io
from contextlib import suppress
from functools import partial
from pathlib import Path

from nats.js.errors import NotFoundError
from nats.js.object_store import ObjectStore

from openbell.infra.jetstream.connection import REPLICAS, NatsConnection
from openbell.infra.storage.disk import make_folder, write_whole

LIST_SECONDS = 10
SLOWEST_BYTES_A_SECOND = 1 << 20
"""The client waits for ever for what a lost server was sending, so we set it these limits."""


class FileStore:
    def __init__(self, nats: NatsConnection, shard: int) -> None:
        self._nats = nats
        self._bucket = f"{nats.name}-files-{shard}"

    def names(self) -> set[str]:
        return self._nats.call(self._nats.until_done(self._names))

    def put(self, name: str, path: Path) -> None:
        """A file that has gone meanwhile is left out."""
        self._nats.call(self._nats.until_done(partial(self._put, name, path)))

    def get(self, name: str, path: Path) -> bool:
        """Returns whether the store still has it."""
        content = self._nats.call(self._nats.until_done(partial(self._get, name)))
        if content is not None:
            make_folder(path.parent)
            write_whole(path, content)
        return content is not None

    def remove(self, name: str) -> None:
        self._nats.call(self._nats.until_done(partial(self._remove, name)))

    async def _names(self) -> set[str]:
        store = await self._open()
        with suppress(NotFoundError):  # Which is how it says that it is empty.
            files = await asyncio.wait_for(store.list(ignore_deletes=True), LIST_SECONDS)
            return {each.name for each in files}
        return set()

    async def _put(self, name: str, path: Path) -> None:
        with suppress(FileNotFoundError), path.open("rb") as file:
            await (await self._open()).put(name, file)

    async def _get(self, name: str) -> bytes | None:
        store, content = await self._open(), io.BytesIO()
        try:
            size = (await store.get_info(name)).size or 0
        except NotFoundError:
            return None
        seconds = LIST_SECONDS + size / SLOWEST_BYTES_A_SECOND
        await asyncio.wait_for(store.get(name, content), seconds)
        return content.getvalue()

    async def _remove(self, name: str) -> None:
        with suppress(NotFoundError):
            await (await self._open()).delete(name)

    async def _open(self) -> ObjectStore:
        jetstream = self._nats.jetstream
        with suppress(NotFoundError):
            return await jetstream.object_store(self._bucket)
        return await jetstream.create_object_store(self._bucket, replicas=REPLICAS)
