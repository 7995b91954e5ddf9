"""The exchange that a recording runs on: its settings, and its symbols as they turn up."""

from datetime import date

from openbell.domain.prices import DOLLAR, MAX_PRICE, format_price
from openbell.domain.times import format_time_of_day
from openbell.infra.config.load import Settings, merged_settings, to_config
from openbell.infra.files import values
from openbell.protocols.native.values import Fields

_PLACEHOLDER_SYMBOL = "REPLAY"  # An exchange cannot start with no symbol.
# A recording has no cross-only orders. Late cut-offs spare each symbol minutes of empty indicators.
_CROSSES = {"open_cutoff_seconds": "1", "close_cutoff_seconds": "1"}
# One account enters the whole market's orders, so it needs more ids than usual.
_DEFAULTS = {"rules": {"crosses": _CROSSES, "max_daily_ids": "1,000,000,000,000"}}
# Open all day, so that no recorded order is rejected for its time.
_ALL_DAY = {"rules": {"hours": {"system_open": "00:00", "system_close": "23:59:59.999999999"}}}


class ReplaySettings:
    """`extra` has a config's keys. A symbol that it lists keeps the terms given there."""

    def __init__(self, extra: Settings, day: date, start: int, first_symbol: str) -> None:
        settings = merged_settings(merged_settings(_DEFAULTS, extra), _ALL_DAY)
        settings["clock"] = {"date": day.isoformat(), "start": format_time_of_day(start)}
        given = to_config({"symbols": extra["symbols"]}).symbols if extra.get("symbols") else {}
        pilot = (settings["rules"].get("volatility_guard") or {}).get("symbols") or []
        # The config must list the guard's pilot symbols, and one symbol at least. They get a
        # placeholder price now, and are listed again with their first order.
        early = {name.upper() for name in pilot or [_as_config_allows(first_symbol)]} - set(given)
        symbols = settings["symbols"] = {name: {"prior_close": "1.00"} for name in sorted(early)}
        for name, each in given.items():
            symbols[name] = each.model_dump() | {"prior_close": format_price(each.prior_close)}
        config = to_config(settings)
        self.settings = settings
        self.symbols: list[str] = []  # Those that have had an order.
        self._given = set(given)
        self._guard = config.rules.is_on("volatility_guard", config.as_of)
        self._pilot = config.rules.volatility_guard.symbols

    def listing(self, symbol: str, first_price: int) -> list[Fields]:
        """The requests that list a symbol. Its first order's price serves as its prior close."""
        self.symbols.append(symbol)
        if symbol in self._given:
            return []
        close = format_price(first_price if 0 < first_price <= MAX_PRICE else DOLLAR)
        guard = self._guard and (self._pilot is None or symbol in self._pilot)
        return [{"list_symbol": {"symbol": symbol, "prior_close": close, "guard": guard}}]


def _as_config_allows(symbol: str) -> str:
    try:
        return values.symbol(symbol)
    except ValueError:
        return _PLACEHOLDER_SYMBOL
