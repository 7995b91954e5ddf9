"""Each symbol's reference prices, as the changes to make to Redis's tables."""

from typing import Final, final

from openbell.domain.prices import format_price
from openbell.market_data.core.public_book import PublicBook

TABLES: Final = [
    "prior_close",
    "last_sale",
    "national_bid",
    "national_ask",
    "official_open",
    "official_close",
    "band_reference",
    "lower_band",
    "upper_band",
    "short_sale_test",
    "round_lot",
]
_PRICES: Final = 9  # The tables after these hold plain numbers.
_NOTHING: Final = [0] * len(TABLES)


@final
class ReferencePrices:
    def __init__(self) -> None:
        self._published: dict[str, list[int]] = {}

    def changes(self, book: PublicBook) -> dict[str, str]:
        """By table, since the last call for this book. An empty value removes the symbol."""
        reference, lower, upper = book.band_prices()
        values = [
            book.prior_close,
            book.last_sale,
            book.national_bid(),
            book.national_ask(),
            book.official_open,
            book.official_close,
            reference,
            lower,
            upper,
            0 if book.short_sale_test is None else 1,
            book.round_lot if book.rules.round_lots_on else 0,
        ]
        before, self._published[book.symbol] = self._published.get(book.symbol, _NOTHING), values
        changes: dict[str, str] = {}
        for at, value in enumerate(values):
            if value != before[at]:
                text = format_price(value) if at < _PRICES else str(value)
                changes[TABLES[at]] = text if value else ""
        return changes
