"""The price that risk takes each symbol to trade at."""

from typing import final

from openbell.domain.prices import NO_PRICE


@final
class References:
    def __init__(self) -> None:
        self.latest: dict[str, int] = {}  # The local copy of Redis, swapped whole.
        self.prior_closes: dict[str, int] = {}

    def of(self, symbol: str) -> int:
        return self.latest.get(symbol) or self.prior_closes.get(symbol, NO_PRICE)
