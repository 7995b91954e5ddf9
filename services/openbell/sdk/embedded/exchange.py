"""`Exchange`: the whole exchange as one object."""

import os
from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any

from openbell.errors import InputError
from openbell.infra.config.load import Settings, notify_of_unused_firms, read_settings, to_config
from openbell.sdk.client import operator
from openbell.sdk.client.base_client import BaseClient
from openbell.sdk.client.types import Book
from openbell.sdk.embedded.wiring import EmbeddedTransport


class Exchange(BaseClient):
    """An exchange in this process, with a clock that stands still until you move it.

    `symbols` maps each symbol to its prior close, or to a mapping such as {"prior_close": "100.00",
    "tier": 1}. `config` is a config file, or a mapping with the same keys. `as_of` is a date or
    "today", and sets the rules of that day.

    You are its operator: you trade for any firm, and you get every event.
    """

    def __init__(
        self,
        symbols: Mapping[str, str | Decimal | Mapping[str, Any]] | None = None,
        *,
        config: str | os.PathLike[str] | Mapping[str, Any] | None = None,
        as_of: str | date | None = None,
    ) -> None:
        given: Settings = {} if as_of is None else {"as_of": as_of}
        if isinstance(symbols, Mapping):
            given["symbols"] = {
                name: dict(each) if isinstance(each, Mapping) else {"prior_close": each}
                for name, each in symbols.items()
            }
        elif symbols is not None:
            raise InputError("symbols must map each to its prior close, as in {'WXYZ': '100.00'}")
        if isinstance(config, Mapping):
            settings = {**config, **given}
        else:
            if config is not None:
                to_config(given)  # So that a mistake in `symbols` is not blamed on the file.
            settings = read_settings(None if config is None else Path(config), **given)
        checked = to_config(settings)
        if not isinstance(config, Mapping):  # A file may serve `up` too, where accounts trade.
            notify_of_unused_firms(checked)
        super().__init__(EmbeddedTransport(checked))

    def book(self, symbol: str) -> Book:
        """Every resting order, with its id."""
        return operator.show_book(self._transport, symbol)
