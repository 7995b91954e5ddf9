"""A run of `openbell load --metrics`, beside the exchange's own measurements of it."""

from grafana_foundation_sdk.builders.dashboard import Dashboard

from deploy.monitoring.panels import (
    PER_SECOND,
    PROCESS,
    WINDOW,
    board,
    figure,
    graph,
    metric,
    quantile,
    rate,
)

_OFFERED, _ACHIEVED = "load_offered_total", "load_achieved_total"
_RECENT = "load_recent_latency_seconds"
_LATENCY = "load_latency_seconds"


# fmt: off
def dashboard() -> Dashboard:
    return board("Load test", "Offered against achieved rate, and the latency percentiles.", {
        "Now": [[
            figure("Offered", "Requests falling due each second.", PER_SECOND, rate(_OFFERED)),
            figure("Achieved", "Requests done with each second.", PER_SECOND, rate(_ACHIEVED)),
            figure("p99", "Of the last second, from when a request was due to its answer.", "s",
                   "max(" + metric(_RECENT, 'percentile="99"') + ")"),
            figure("Generator is the limit", "If so, these figures understate the exchange.",
                   "bool_yes_no", f"max({metric('load_generator_bound')})", red_from=1),
        ]],
        "The load": [
            [
                graph("Offered against achieved", "The lines part when it cannot keep up.",
                      PER_SECOND, {"offered": rate(_OFFERED), "achieved": rate(_ACHIEVED)}),
                graph("Latency percentiles", "Of the second before each scrape, to three digits.",
                      "s", {"p{{percentile}}": f"max by (percentile) ({metric(_RECENT)})"},
                      log=True),
            ],
            [
                graph("Waiting for an answer", "Requests that are due and not yet done with.",
                      "short", {"waiting": f"sum({metric(_OFFERED)} - {metric(_ACHIEVED)})"}),
                graph("Latency of every request", "Coarser, but it misses no second.", "s",
                      {f"p{100 * q:g}": quantile(q, _LATENCY) for q in (0.5, 0.99, 0.999)},
                      log=True),
            ],
        ],
        "Where the time goes": [[
            graph("Time in each service, p99", "A turn of its loop, and the journal's flush.", "s",
                  {
                      "{{service}}": quantile(0.99, "turn_seconds", by="service"),
                      "journal flush": quantile(0.99, "journal_flush_seconds"),
                  }, log=True),
            graph("CPU", "A service is one thread, so the one near 100% is the limit.",
                  "percentunit", {PROCESS: "rate(" + metric(
                      "process_cpu_seconds_total", 'service!="load"') + f"[{WINDOW}])"}),
        ]],
    })
