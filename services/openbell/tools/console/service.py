"""The console's process, and its routes."""

import asyncio
import gc
import logging
import os
import signal
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from importlib import resources
from pathlib import Path
from typing import Any

from aiohttp import web
from aiohttp.http import HttpProcessingError
from aiohttp.typedefs import Handler

from openbell.infra.config.model import Config
from openbell.infra.net.ports import listen
from openbell.infra.net.tls import tls_for
from openbell.tools.console import origin_check, scenario_player
from openbell.tools.console.discovery import ExchangeLocator
from openbell.tools.console.listener import Address, ConnectionLimiter, disconnect
from openbell.tools.console.market_view import MarketView
from openbell.tools.console.order_ticket import with_term_inputs
from openbell.tools.console.page_limits import MAX_SPARE_PAGES, MAX_VIEWERS, OpenPage, PageLimits
from openbell.tools.console.page_socket import PageSocket
from openbell.tools.scenarios.script import titles, titles_by_subject

MAX_HEADERS = 64
MAX_REQUEST_BYTES = 8 << 10
STATIC = Path(str(resources.files("openbell.tools.console") / "static"))
PAGE = with_term_inputs((STATIC / "index.html").read_text(encoding="utf-8"))


class ConsoleService:
    def __init__(self, config: Config, data: Path) -> None:
        self._exchange = ExchangeLocator(config, data)
        self._market = MarketView(self._exchange)
        self.listener = ConnectionLimiter()
        self._page_limits = PageLimits()
        if self._exchange.has_demo():
            self._market.keep_following()  # So that the first page to open has a chart.

    def app(self) -> web.Application:
        app = web.Application(middlewares=[self._check], client_max_size=MAX_REQUEST_BYTES)
        app.on_response_prepare.append(_add_headers)
        app.router.add_get("/", _page)
        app.router.add_static("/static", STATIC)
        app.router.add_get("/live", self._live)
        app.router.add_get("/scenarios", _scenarios)
        app.router.add_get("/scenarios/{name}", _scenario)
        app.router.add_get("/healthz", _ok)
        # Ready even while the exchange is down, so that a page can show that it is.
        app.router.add_get("/readyz", _ok)
        return app

    @web.middleware
    async def _check(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        self.listener.note_request(_peer(request))
        host, origin = request.headers.get("Host", ""), request.headers.get("Origin")
        names = self._exchange.config.hosts.console
        if reason := origin_check.rejection(host, origin, names, websocket=request.path == "/live"):
            raise web.HTTPForbidden(text=reason + "\n")
        return await handler(request)

    async def _live(self, request: web.Request) -> web.StreamResponse:
        socket = web.WebSocketResponse(
            heartbeat=30, autoping=False, max_msg_size=MAX_REQUEST_BYTES, compress=False
        )
        await socket.prepare(request)
        connection = self.listener.take_over(_peer(request))
        viewer = PageSocket(socket, self._market, self._exchange)
        # A task, so that closing a spare page also cancels its requests that wait for a thread.
        running = asyncio.create_task(viewer.run())
        try:
            with self._page_limits.held_by(OpenPage(viewer.is_operator, running.cancel)):
                await asyncio.wait([running])
            if not running.cancelled():
                running.result()
        finally:
            disconnect(connection)
        return socket


def _peer(request: web.Request) -> Address:
    peer: Address = request.get_extra_info("peername")
    return peer


async def _add_headers(request: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(origin_check.HEADERS)


async def _page(request: web.Request) -> web.StreamResponse:
    return web.Response(text=PAGE, content_type="text/html")


async def _ok(request: web.Request) -> web.Response:
    return web.Response(text="ok\n")


@cache
def _once(work: Callable[..., Any], *arguments: str) -> "asyncio.Future[Any]":
    """Runs `work` in a thread the first time. All callers share that one result."""
    return asyncio.ensure_future(asyncio.to_thread(work, *arguments))


async def _scenarios(request: web.Request) -> web.Response:
    return web.json_response(await asyncio.shield(_once(titles_by_subject)))


async def _scenario(request: web.Request) -> web.Response:
    name = request.match_info["name"]
    if name not in await asyncio.shield(_once(titles)):
        raise web.HTTPNotFound(text="no shipped scenario has that name\n")
    return web.json_response(await asyncio.shield(_once(scenario_player.steps, name)))


async def _run(config: Config, data: Path) -> None:
    tls = tls_for(config, "orders")  # It carries the same passwords.
    socket = listen("console", config.listen, config.ports.console)
    workers = ThreadPoolExecutor(MAX_VIEWERS + MAX_SPARE_PAGES + 4)
    asyncio.get_running_loop().set_default_executor(workers)
    console = ConsoleService(config, data)
    runner = web.AppRunner(console.app(), access_log=None, max_headers=MAX_HEADERS)
    await runner.setup()
    assert runner.server is not None
    # aiohttp leaves a closed connection in reference cycles, so collect often.
    gc.freeze()
    gc.set_threshold(700, 2, 2)
    await console.listener.run(socket, runner.server, tls)


def _is_server_error(record: logging.LogRecord) -> bool:
    error = record.exc_info[1] if record.exc_info else None
    hung_up = isinstance(error, ConnectionError) or str(error) == "Transport is closing"
    return not (hung_up or isinstance(error, HttpProcessingError))


def serve(config: Config, data: Path, index: int) -> None:
    logging.getLogger("aiohttp.server").addFilter(_is_server_error)
    # It stores nothing, so it can exit at once. As PID 1 in a container it has no default handlers.
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, lambda *_: os._exit(0))
    asyncio.run(_run(config, data))
