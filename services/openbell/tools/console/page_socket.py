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
from openbell.tools.console.actions import Asked, act
from openbell.tools.console.discovery import ExchangeAddress
from openbell.tools.console.market_view import MarketView
from openbell.tools.console.symbol_view import View
from openbell.tools.console.user_session import UserSession
from openbell.tools.launcher.console_link import read_key

BEAT_SECONDS = 0.2
MESSAGES_A_SECOND = 200


class PageSocket:
    def __init__(
        self, socket: web.WebSocketResponse, market: MarketView, where: ExchangeAddress
    ) -> None:
        self._socket, self._market, self._where = socket, market, where
        self._symbol = market.symbols()[0]
        self._plotted = 0
        self._seat: UserSession | None = None
        self._seat_busy = asyncio.Lock()

    def is_operator(self) -> bool:
        seat = self._seat
        return seat is not None and seat.operator

    async def run(self) -> None:
        senders = [asyncio.create_task(each) for each in (self._show_market(), self._show_seat())]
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
                await self._seat_busy.acquire()
            finally:
                for sender in senders:
                    sender.cancel()
                self._log_out()

    async def _show_market(self) -> None:
        """Each view is made when the last has gone, so a slow page skips and nothing queues."""
        listed = 0
        with suppress(ConnectionError):
            while True:
                view = self._market.view(self._symbol, self._plotted)
                view["fresh"], self._plotted = self._plotted == 0, view["board"]["plotted"]
                if view["listed"] != listed:
                    listed, view["names"] = view["listed"], self._market.symbols()
                await self._socket.send_json({"market": view})
                await asyncio.sleep(BEAT_SECONDS)

    async def _show_seat(self) -> None:
        shown = None
        with suppress(ConnectionError):
            while True:
                async with self._seat_busy:
                    view = await asyncio.to_thread(self._seat.view) if self._seat else None
                if view != shown:
                    await self._socket.send_json({"seat": (shown := view)})
                await asyncio.sleep(BEAT_SECONDS)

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
            async with self._seat_busy:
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
                self._seat = self._log_in(fields)
            return {"demo": self._where.has_demo()}
        if self._seat is None:
            raise InputError("log in first")
        return act(name, Asked(fields, self._seat, self._market, self._where))

    def _log_in(self, fields: dict[str, Any]) -> UserSession:
        if "key" not in fields:
            user, password = (
                requests.text(each, fields.get(each)) for each in ("user", "password")
            )
            if not user:
                raise InputError("name a user")
            return UserSession(self._where, user, password)
        key, given = read_key(self._where.data), requests.text("key", fields["key"])
        if not key or not hmac.compare_digest(key.encode(), given.encode()):
            raise InputError("this login link is not for this exchange")
        return UserSession(self._where, operator_of(self._where.endpoints()), None)

    def _log_out(self) -> None:
        if self._seat is not None:
            self._seat.close()
        self._seat = None
