"""Openbell: a US equities exchange that you can run yourself.

What this module exports is the public API. Everything in the submodules is internal.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from openbell.errors import ConnectionLost, InputError, LoginRefused, OpenbellError
    from openbell.sdk.aio.client import AsyncClient
    from openbell.sdk.aio.stream import AsyncStream
    from openbell.sdk.blocking.client import Client
    from openbell.sdk.blocking.stream import Stream
    from openbell.sdk.client.account_types import Balance, OpenOrder, Position, Positions
    from openbell.sdk.client.types import (
        Accepted,
        AuctionCollar,
        Bands,
        Book,
        Breaker,
        BreakerLevels,
        Broken,
        Cancelled,
        Depth,
        Event,
        Flashed,
        Gap,
        Imbalance,
        IndexLevel,
        Level,
        LimitState,
        Order,
        Quote,
        Rejected,
        Replaced,
        Repriced,
        Resting,
        Routed,
        SessionChange,
        ShortSaleTest,
        StateChange,
        Trade,
        Triggered,
    )
    from openbell.sdk.embedded.exchange import Exchange
    from openbell.sdk.server import OpenbellServer, start_server

__all__ = [
    "Accepted",
    "AsyncClient",
    "AsyncStream",
    "AuctionCollar",
    "Balance",
    "Bands",
    "Book",
    "Breaker",
    "BreakerLevels",
    "Broken",
    "Cancelled",
    "Client",
    "ConnectionLost",
    "Depth",
    "Event",
    "Exchange",
    "Flashed",
    "Gap",
    "Imbalance",
    "IndexLevel",
    "InputError",
    "Level",
    "LimitState",
    "LoginRefused",
    "OpenOrder",
    "OpenbellError",
    "OpenbellServer",
    "Order",
    "Position",
    "Positions",
    "Quote",
    "Rejected",
    "Replaced",
    "Repriced",
    "Resting",
    "Routed",
    "SessionChange",
    "ShortSaleTest",
    "StateChange",
    "Stream",
    "Trade",
    "Triggered",
    "start_server",
]

_HOMES = {
    "AsyncClient": "sdk.aio.client",
    "AsyncStream": "sdk.aio.stream",
    "Client": "sdk.blocking.client",
    "Stream": "sdk.blocking.stream",
    "OpenbellServer": "sdk.server",
    "start_server": "sdk.server",
    "Exchange": "sdk.embedded.exchange",
    **dict.fromkeys(("ConnectionLost", "InputError", "LoginRefused", "OpenbellError"), "errors"),
    **dict.fromkeys(("Balance", "OpenOrder", "Position", "Positions"), "sdk.client.account_types"),
}


def __getattr__(name: str) -> Any:
    # On demand, so that `openbell --help` and each service import only what they use.
    if name not in __all__:
        raise AttributeError(f"module 'openbell' has no attribute {name!r}")
    home = _HOMES.get(name, "sdk.client.types")
    return getattr(importlib.import_module(f"openbell.{home}"), name)


def __dir__() -> list[str]:
    return __all__
