"""What the market is doing, and what the rules are doing to it."""

from grafana_foundation_sdk.builders.dashboard import Dashboard

from deploy.monitoring.panels import (
    PER_SECOND,
    board,
    figure,
    graph,
    in_range,
    listing,
    metric,
    rate,
)
from openbell.market_data.symbol_metrics import BUSIEST
from openbell.matching.pause_metrics import MOST_SYMBOLS

_LAST, _CLOSE, _BID, _ASK = (
    f"max by (symbol) ({metric(f'symbol_{price}_dollars')})"
    for price in ("last_sale", "prior_close", "bid", "ask")
)
_PAUSES = metric("symbol_pause_remaining_seconds")
_INDEX, _INDEX_CLOSE = (f"max({metric(name)})" for name in ("index_level", "index_prior_close"))
_FEW = f"for the {BUSIEST} symbols with the most volume today"


# fmt: off
def dashboard() -> Dashboard:
    return board("Market", "Prices, volume, pauses and what each rule did.", {
        "Now": [[
            figure("Orders", "Orders accepted each second.", PER_SECOND, rate("orders_total")),
            figure("Trades", "Trades here each second.", PER_SECOND, rate("trades_total")),
            figure("Volume", "Shares traded in the time shown.", "short",
                   in_range("traded_shares_total")),
            figure("Rejects", "Requests refused each second.", PER_SECOND, rate("rejects_total")),
            figure("Paused", "Symbols that are waiting for a Halt Cross.", "none",
                   f"max({metric('paused_symbols')})", red_from=1),
            figure("Halted", "Symbols in a regulatory or level 3 halt.", "none",
                   f"max({metric('halted_symbols')})", red_from=1),
        ]],
        "Prices and volume": [
            [
                graph("Change on the day", f"The last sale against the prior close, {_FEW}.",
                      "percentunit", {"{{symbol}}": f"{_LAST} / {_CLOSE} - 1"}),
                graph("Last sale", f"On any market, {_FEW}.", "currencyUSD",
                      {"{{symbol}}": _LAST}, log=True),
            ],
            [
                graph("Shares traded", f"Each second, {_FEW}.", PER_SECOND,
                      {"{{symbol}}": rate("symbol_traded_shares_total", by="symbol")}),
                graph("Spread", f"Our offer less our bid, over their midpoint, {_FEW}.",
                      "suffix: bp",
                      {"{{symbol}}": f"20000 * ({_ASK} - {_BID}) / ({_ASK} + {_BID})"}),
            ],
        ],
        "Pauses and halts": [[
            listing("Paused, and why", f"The {MOST_SYMBOLS} due to reopen soonest on each shard.",
                    "s", f"min by (symbol, reason) ({_PAUSES})", "reopens in"),
            listing("Halted symbols", f"Regulatory and level 3 halts. {MOST_SYMBOLS} a shard.",
                    "none", f"max by (symbol) ({metric('symbol_halted')})", None),
            graph("Pauses and halts begun", "Each minute, by their reason.", "cpm",
                  {"{{reason}}": f"60 * {rate('pauses_total', by='reason')}"}),
        ]],
        "Bands, circuit breakers and short sales": [
            [
                figure("In a limit state", "Symbols whose quote is at a price band.", "none",
                       f"max({metric('limit_state_symbols')})", red_from=1),
                figure("Circuit breaker", "The highest level that has tripped today.", "none",
                       f"max({metric('breaker_level')})", red_from=1),
                figure("Short sale test", "Symbols under the price test of Rule 201.", "none",
                       f"max({metric('short_sale_test_symbols')})"),
                figure("Band disagreements", "Faults that the halt-monitor has found in the bands.",
                       "none", f"sum({metric('band_disagreements_total')})", red_from=1),
            ],
            [
                graph("Limit states", "Begun each minute, and reopenings that were put off.", "cpm",
                      {
                          "limit {{side}}": f"60 * {rate('limit_states_total', by='side')}",
                          "extensions": f"60 * {rate('pause_extensions_total')}",
                      }),
                graph("Index", "Against its prior close, from which the breakers measure.",
                      "percentunit", {"change": f"({_INDEX} > 0) / {_INDEX_CLOSE} - 1"}),
                graph("Repricings", "Orders moved to another price, by what moved them.",
                      PER_SECOND, {"{{cause}}": rate("repricings_total", by="cause")}),
            ],
        ],
        "The rules": [
            [
                graph("Collar cancellations", "Market orders cut short at their collar.",
                      PER_SECOND, {"cancelled": rate("cancels_total", 'reason="collar"')}),
                graph("Flash orders", "Orders flashed, and those cancelled when the flash ended.",
                      PER_SECOND, {
                          "flashed": rate("flashes_total"),
                          "expired": rate("cancels_total", 'reason="flash_expired"'),
                      }),
                graph("Self-trades prevented", "Cancellations by anti-internalization.",
                      PER_SECOND, {"cancelled": rate("cancels_total", 'reason="self_trade"')}),
            ],
            [
                graph("Crosses", "Opening, closing, halt and reference price crosses each minute.",
                      "cpm", {"{{cross}}": f"60 * {rate('crosses_total', by='cross')}"}),
                listing("Shares crossed", "In the time shown, by the kind of cross.", "short",
                        in_range("cross_shares_total", by="cross"), "shares"),
                graph("Order protection", "Routes, and cancellations that spared a better quote.",
                      PER_SECOND, {
                          "routed": rate("routes_total"),
                          "cancelled": rate("cancels_total", 'reason="trade_through"'),
                      }),
            ],
            [
                graph("Stops", "Stop orders that a print has triggered.", PER_SECOND,
                      {"triggered": rate("stops_triggered_total")}),
                graph("Cascade behind", "Shards with stops or pegs left over for the next record.",
                      "none", {"shards": f"sum({metric('cascade_behind')})"}),
                graph("Broken trades", "Trades that an operator has undone, each minute.", "cpm",
                      {"broken": f"60 * {rate('broken_trades_total')}"}),
            ],
            [
                graph("Cancellations", "By reason, leaving out those that did not occur.",
                      PER_SECOND, {"{{reason}}": f"{rate('cancels_total', by='reason')} > 0"}),
                graph("Rejects by reason", "Leaving out those that did not occur.",
                      PER_SECOND, {"{{reason}}": f"{rate('rejects_total', by='reason')} > 0"}),
            ],
        ],
    })
