"""One page's WebSocket: the market goes out a few times a second, and requests come in."""

import asyncio
import hmac
import json
from contextlib import suppress
from typing import Any

from aiohttp import WSMsgType, web

from openbell.errors import InputError, OpenbellError
from openbell.sdk.client import requests
from openbell.sdk.client.remote import operator_of
from openbell.tools.console.actions import ActionRequest, act
from openbell.tools.console.discovery import ExchangeLocator
from openbell.tools.console.market_view import MarketView
from openbell.tools.console.symbol_view import View
from openbell.tools.console.user_session import UserSession
from openbell.tools.launcher.console_link import read_key

REFRESH_SECONDS = 0.2
MESSAGES_A_SECOND = 200


class PageSocket:
    def __init__(
        self, socket: web.WebSocketResponse, market: MarketView, exchange: ExchangeLocator
    ) -> None:
        self._socket, self._market, self._exchange = socket, market, exchange
        self._symbol = market.symbols()[0]
        self._plotted = 0
        self._session: UserSession | None = None
        self._session_lock = asyncio.Lock()

    def is_operator(self) -> bool:
        session = self._session  # Read once, since a worker thread may log out.
        return session is not None and session.operator

    async def run(self) -> None:
        senders = list(map(asyncio.create_task, (self._send_market(), self._send_session())))
        try:
            async for message in self._socket:
                if message.type is WSMsgType.TEXT:
                    await self._socket.send_json(await self._answer(message.data))
                elif message.type is WSMsgType.PING:
                    await self._socket.pong(message.data)
                await asyncio.sleep(1 / MESSAGES_A_SECOND)  # So that no page holds up the others.
        except ConnectionError:
            pass
        finally:
            try:
                await self._session_lock.acquire()  # A worker thread may be using the session.
            finally:
                for sender in senders:
                    sender.cancel()
                self._log_out()

    async def _send_market(self) -> None:
        """A view is built once the last one is sent, so a slow page skips some and none queue."""
        listed = 0
        with suppress(ConnectionError):
            while True:
                if self._market.needs_login and self._session is None:
                    view, self._plotted = self._market.blank_view(self._symbol), 0
                else:
                    view = self._market.view(self._symbol, self._plotted)
                view["fresh"], self._plotted = self._plotted == 0, view["board"]["plotted"]
                if "needs_login" in view:
                    listed, view["names"] = 0, [self._symbol]
                elif view["listed"] != listed:
                    listed, view["names"] = view["listed"], self._market.symbols()
                await self._socket.send_json({"market": view})
                await asyncio.sleep(REFRESH_SECONDS)

    async def _send_session(self) -> None:
        shown = None
        with suppress(ConnectionError):
            while True:
                async with self._session_lock:
                    view = await asyncio.to_thread(self._session.view) if self._session else None
                if view != shown:
                    await self._socket.send_json({"seat": (shown := view)})
                await asyncio.sleep(REFRESH_SECONDS)

    async def _answer(self, text: str) -> View:
        try:
            fields = json.loads(text)
        except (ValueError, RecursionError):
            fields = None
        if not isinstance(fields, dict) or not isinstance(fields.get("n"), int):
            return {"error": "a request must be a JSON object with a number, n"}
        try:
            name = requests.text("action", fields.get("do"))
            if name == "watch":
                return {"n": fields["n"], **self._watch(fields.get("symbol"))}
            async with self._session_lock:
                return {"n": fields["n"], **await asyncio.to_thread(self._do, name, fields)}
        except OpenbellError as error:
            # `final` tells the page that trying the same again will not help.
            return {"n": fields["n"], "error": str(error), "final": isinstance(error, InputError)}

    def _watch(self, symbol: Any) -> View:
        symbol = requests.code("symbol", symbol) if isinstance(symbol, str) else symbol
        if symbol not in self._market.symbols():
            raise InputError(f"{str(symbol)[:40]!r} is not listed")
        self._symbol, self._plotted = symbol, 0
        return {}

    def _do(self, name: str, fields: dict[str, Any]) -> View:
        if name in ("login", "logout"):
            self._log_out()
            if name == "login":
                self._session = self._log_in(fields)
                self._market.read_as(self._session.user, self._session.password)
            return {"demo": self._exchange.has_demo()}
        if self._session is None:
            raise InputError("log in first")
        return act(name, ActionRequest(fields, self._session, self._market, self._exchange))

    def _log_in(self, fields: dict[str, Any]) -> UserSession:
        if "key" not in fields:
            user = requests.text("user", fields.get("user"))
            password = requests.text("password", fields.get("password"))
            if not user:
                raise InputError("name a user")
            return UserSession(self._exchange, user, password)
        key, given = read_key(self._exchange.data), requests.text("key", fields["key"])
        if not key or not hmac.compare_digest(key.encode(), given.encode()):
            raise InputError("this login link is not for this exchange")
        return UserSession(self._exchange, operator_of(self._exchange.endpoints()), None)

    def _log_out(self) -> None:
        if self._session is not None:
            self._session.close()
        self._session = None
