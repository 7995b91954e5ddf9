"""The services' health, laid out in the sequence in which an order passes through them."""

from grafana_foundation_sdk.builders.dashboard import Dashboard

from deploy.monitoring.instances import ANSWERING, EXPECTED, OURS, UP
from deploy.monitoring.panels import (
    PER_SECOND,
    PROCESS,
    WINDOW,
    board,
    figure,
    graph,
    listing,
    metric,
    quantile,
    rate,
)

_STARTED = metric("process_start_time_seconds", OURS)
_FLUSH = "journal_flush_seconds"


def _worst(name: str) -> str:
    return f"max by (service) ({metric(name)})"


# fmt: off
def dashboard() -> Dashboard:
    return board("Services", "Rates, latency, queues, the journal, the feeds and Redis.", {
        "Now": [[
            figure("Not ready", "Processes that are down, stuck or catching up.", "none",
                   f"count({UP}) - (sum({metric('ready', OURS)}) or vector(0))", red_from=1),
            figure("Alerts", "Alerts that are firing. Each has an entry in docs/how-to/runbook.md.",
                   "none", 'count(ALERTS{alertname=~"Openbell.+",alertstate="firing"}) or '
                   f"0 * count({UP})", red_from=1),
            figure("Restarts", "Of any service, in the time shown.", "none",
                   f"sum(changes({_STARTED}[$__range]))", red_from=1),
            figure("Commands", "Sequenced each second, on all shards.", PER_SECOND,
                   rate("commands_total")),
            figure("Flush, p99", "Every answer waits for the journal's flush.", "s",
                   quantile(0.99, _FLUSH), red_from=0.1),
            figure("Without Redis", "Processes whose last call to Redis failed.", "none",
                   f"sum(1 - {metric('redis_up')})", red_from=1),
        ]],
        "Rates and latency": [[
            graph("Rate by stage", "What each stage took in. Lines that part show a queue.",
                  PER_SECOND, {
                      "gateway": rate("gateway_requests_total"),
                      "risk": rate("risk_checked_commands_total"),
                      "matching": rate("commands_total"),
                      "feed updates": rate("feed_updates_total"),
                  }),
            graph("Latency by stage, median", "A turn of the loop. An order takes two in the "
                  "gateway, and one each in risk and matching.", "s",
                  {"{{service}}": quantile(0.5, "turn_seconds", by="service")}, log=True),
            graph("Latency by stage, p99", "The slowest hundredth of the same turns.", "s",
                  {"{{service}}": quantile(0.99, "turn_seconds", by="service")}, log=True),
        ]],
        "Queues and links": [[
            graph("Queue to matching", "Commands sent and not yet journaled.", "short",
                  {"{{service}}": _worst("link_unacknowledged_commands")}),
            graph("Queue from matching", "Records journaled and not yet applied.", "short",
                  {"{{service}}": _worst("link_lag_records")}),
            graph("Resends", "What the links lost and made good. Steady traffic has none.",
                  PER_SECOND, {
                      "batches resent": rate("link_resends_total"),
                      "gaps in records": rate("link_gaps_total"),
                      "repeats dropped": rate("link_dropped_batches_total"),
                      "bad frames": rate("bad_frames_total"),
                  }),
        ]],
        "Journal": [[
            graph("Flush time", "To write a record and have the disk confirm it.", "s",
                  {"median": quantile(0.5, _FLUSH), "p99": quantile(0.99, _FLUSH)}, log=True),
            graph("Commands in a record", "Batches grow with the load, and share one flush.",
                  "short", {"{{instance}}": f"{rate('commands_total', by='instance')} / "
                            f"{rate(f'{_FLUSH}_count', by='instance')}"}),
            graph("Disk free", "Where each process keeps its data.", "bytes",
                  {PROCESS: metric("disk_free_bytes")}),
        ]],
        "Clients and feeds": [[
            graph("Connections", "Order entry, and subscribers to each feed.", "short", {
                "order entry": f"sum({metric('gateway_connections')})",
                "ITCH": f"sum({metric('itch_subscribers')})",
                "protobuf feed": f"sum({metric('feed_subscribers')})",
            }),
            graph("Feed lag, ITCH", "Messages that the slowest client has yet to be sent.",
                  "short", {"slowest": f"max({metric('itch_lag_messages')})"}),
            graph("Feed lag, protobuf", "The slowest subscriber's backlog. At 64 MiB it is cut "
                  "off.", "bytes", {"slowest": f"max({metric('feed_backlog_bytes')})"}),
        ]],
        "Redis": [[
            graph("Redis answers", "1 if the service's last call worked. No order waits on it.",
                  "bool_yes_no", {"{{service}}": f"min by (service) ({metric('redis_up')})"}),
            graph("Age of the reference prices", "Since risk last found them in Redis.", "s",
                  {PROCESS: metric("risk_reference_age_seconds")}),
        ]],
        "Processes": [[
            graph("CPU", "A service is one thread, so it is full at 100%.", "percentunit",
                  {PROCESS: f"rate({metric('process_cpu_seconds_total', OURS)}[{WINDOW}])"}),
            graph("Memory", "Resident.", "bytes",
                  {PROCESS: metric("process_resident_memory_bytes", OURS)}),
            graph("Time since start", "A drop to zero is a restart.", "s",
                  {PROCESS: f"time() - {_STARTED}"}),
        ]],
        "Instances and versions": [[
            graph("Instances", "Those that answer, and how many the config expects.", "none",
                  {"{{service}}": ANSWERING, "{{service}} expected": EXPECTED}),
            listing("Versions", "An interpreted core is several times slower.", "none",
                    f"count by (service, version, compiled) ({metric('build_info')})",
                    "instances"),
        ]],
    })
