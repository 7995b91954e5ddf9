"""The console's process, and its routes."""

import asyncio
import logging
import os
import signal
from concurrent.futures import ThreadPoolExecutor
from importlib import resources
from pathlib import Path

from aiohttp import web
from aiohttp.http import HttpProcessingError
from aiohttp.typedefs import Handler

from openbell.config.model import Config
from openbell.console import door, stories
from openbell.console.market import Market
from openbell.console.viewer import Viewer
from openbell.console.whereabouts import Whereabouts
from openbell.runtime.tcp import listen
from openbell.runtime.tls import tls_for
from openbell.scenarios.script import titles

MAX_VIEWERS = 64
MAX_REQUEST_BYTES = 8 << 10
STATIC = Path(str(resources.files("openbell.console") / "static"))


class Console:
    def __init__(self, config: Config, data: Path) -> None:
        self._where = Whereabouts(config, data)
        self._market = Market(self._where)
        self._viewers = 0
        if self._where.has_demo():
            self._market.want()  # So that the first look has a chart.

    def app(self) -> web.Application:
        @web.middleware
        async def check(request: web.Request, handler: Handler) -> web.StreamResponse:
            host, origin = request.headers.get("Host", ""), request.headers.get("Origin")
            names = self._where.config.hosts.console
            if why := door.refusal(host, origin, names, acting=request.path == "/live"):
                raise web.HTTPForbidden(text=why + "\n")
            return await handler(request)

        app = web.Application(middlewares=[check], client_max_size=MAX_REQUEST_BYTES)
        app.on_response_prepare.append(_add_headers)
        app.add_routes(
            [
                web.get("/", _page),
                web.static("/static", STATIC),
                web.get("/live", self._live),
                web.get("/scenarios", _scenarios),
                web.get("/scenarios/{name}", _scenario),
                web.get("/healthz", _ok),
                # Ready without the exchange too, or no page could say that it is stale.
                web.get("/readyz", _ok),
            ]
        )
        return app

    async def _live(self, request: web.Request) -> web.StreamResponse:
        if self._viewers >= MAX_VIEWERS:
            raise web.HTTPServiceUnavailable(text=f"{MAX_VIEWERS} pages are open already\n")
        socket = web.WebSocketResponse(heartbeat=30, max_msg_size=MAX_REQUEST_BYTES, compress=False)
        self._viewers += 1
        try:
            await socket.prepare(request)
            await Viewer(socket, self._market, self._where).run()
        finally:
            self._viewers -= 1
        return socket


async def _add_headers(request: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(door.HEADERS)


async def _page(request: web.Request) -> web.StreamResponse:
    return web.FileResponse(STATIC / "index.html")


async def _ok(request: web.Request) -> web.Response:
    return web.Response(text="ok\n")


async def _scenarios(request: web.Request) -> web.Response:
    return web.json_response(await asyncio.to_thread(titles))


async def _scenario(request: web.Request) -> web.Response:
    name = request.match_info["name"]
    if name not in await asyncio.to_thread(titles):
        raise web.HTTPNotFound(text="no shipped scenario has that name\n")
    return web.json_response(await asyncio.to_thread(stories.steps, name))


async def _run(config: Config, data: Path) -> None:
    tls = tls_for(config, "orders")  # It carries the same passwords.
    socket = listen("console", config.listen, config.ports.console)
    asyncio.get_running_loop().set_default_executor(ThreadPoolExecutor(MAX_VIEWERS + 4))
    runner = web.AppRunner(Console(config, data).app(), access_log=None)
    await runner.setup()
    await web.SockSite(runner, socket, ssl_context=tls).start()
    await asyncio.Event().wait()


def _is_our_fault(record: logging.LogRecord) -> bool:
    return not (record.exc_info and isinstance(record.exc_info[1], HttpProcessingError))


def serve(config: Config, data: Path, index: int) -> None:
    logging.getLogger("aiohttp.server").addFilter(_is_our_fault)
    # It keeps nothing, so it can end at once. As a container's first process it needs handlers.
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, lambda *_: os._exit(0))
    asyncio.run(_run(config, data))
