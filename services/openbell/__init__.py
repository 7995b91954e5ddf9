"""Openbell: a US equities exchange that you can run yourself.

What this module exports is the public API. Everything in the submodules is internal.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from openbell.client.remote import Client
    from openbell.client.types import (
        Accepted,
        Book,
        Cancelled,
        Event,
        Flashed,
        Imbalance,
        Order,
        Rejected,
        Replaced,
        Repriced,
        Resting,
        Routed,
        SessionChange,
        StateChange,
        Trade,
    )
    from openbell.errors import OpenbellError
    from openbell.in_process.exchange import Exchange

__all__ = [
    "Accepted",
    "Book",
    "Cancelled",
    "Client",
    "Event",
    "Exchange",
    "Flashed",
    "Imbalance",
    "OpenbellError",
    "Order",
    "Rejected",
    "Replaced",
    "Repriced",
    "Resting",
    "Routed",
    "SessionChange",
    "StateChange",
    "Trade",
]

_HOMES = {"Client": "client.remote", "Exchange": "in_process.exchange", "OpenbellError": "errors"}


def __getattr__(name: str) -> Any:
    # On demand, so that `openbell --help` and each service import only what they use.
    if name not in __all__:
        raise AttributeError(f"module 'openbell' has no attribute {name!r}")
    return getattr(importlib.import_module(f"openbell.{_HOMES.get(name, 'client.types')}"), name)


def __dir__() -> list[str]:
    return __all__
