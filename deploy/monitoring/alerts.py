"""The alerts. Each has a section of docs/runbook.md under its own name."""

from typing import Any, NamedTuple

from deploy.monitoring.panels import metric, summed
from openbell.config.network import SERVICES
from openbell.domain.times import SECOND
from openbell.runtime.health import STUCK_NS
from openbell.runtime.tcp import MAX_UNSENT_BYTES


class Alert(NamedTuple):
    name: str
    severity: str
    lasting: str
    summary: str
    expression: str

    def rule(self) -> dict[str, Any]:
        name = f"Openbell{self.name}"
        return {
            "alert": name,
            "expr": self.expression,
            "for": self.lasting,
            "labels": {"severity": self.severity},
            "annotations": {"summary": self.summary, "runbook": f"docs/runbook.md#{name.lower()}"},
        }


def _rate(name: str, by: str = "") -> str:
    return f"{summed(by)}(rate({metric(name)}[2m]))"


def _free_below(share: float) -> str:
    return f"{_FREE} <= {share} * {metric('disk_size_bytes')}"


_WHO = "{{ $labels.service }} at {{ $labels.instance }}"
_OURS = 'service!="load"'  # A load test comes and goes.
_FAILED = 'result="failed"'
_FREE = metric("disk_free_bytes")
_AGE = metric("risk_reference_age_seconds")
_WRITING = metric("redis_up", 'service="market-data"')
_DISAGREED = metric("guard_disagreements_total")

# fmt: off
ALERTS = [
    Alert("ServiceDown", "critical", "1m", f"{_WHO} does not answer.",
          f'up{{job="openbell",{_OURS}}} == 0'),
    Alert("ServiceMissing", "critical", "2m", "Prometheus knows of no {{ $labels.service }}.",
          " or ".join(f'absent(up{{job="openbell",service="{name}"}})' for name in SERVICES)),
    Alert("ServiceStuck", "critical", "15s", f"The main loop of {_WHO} has stopped turning.",
          f"{metric('last_turn_age_seconds', _OURS)} > {STUCK_NS // SECOND}"),
    Alert("ServiceNotReady", "warning", "5m", f"{_WHO} is running and not ready.",
          f"{metric('ready', _OURS)} == 0"),
    Alert("ServiceRestarting", "warning", "0s", f"{_WHO} keeps restarting.",
          f"changes({metric('process_start_time_seconds', _OURS)}[15m]) >= 3"),
    Alert("ShardSilent", "critical", "1m", f"{_WHO} does not hear from every matching shard.",
          f"{metric('link_silent_shards')} > 0"),
    Alert("JournalSlow", "warning", "5m", f"{_WHO} takes over 100 ms for one flush in a hundred.",
          "histogram_quantile(0.99, "
          f"{_rate('journal_flush_seconds_bucket', 'le, service, instance')}) > 0.1"),
    # Matching stops at a failed write, so it is those who wait for it that can tell.
    Alert("JournalFailing", "critical", "15s", f"Commands from {_WHO} are not being journaled.",
          f"{metric('link_unacknowledged_age_seconds')} > 15"),
    Alert("JournalUpkeepFailing", "warning", "0s", f"{_WHO} failed to snapshot or to trim.",
          f"increase({metric('snapshots_total', _FAILED)}[1h]) > 0 or "
          f"increase({metric('journal_trims_total', _FAILED)}[1h]) > 0"),
    Alert("DiskFilling", "warning", "10m", f"The disk of {_WHO} is filling.",
          f"{_free_below(0.15)} or ({_free_below(0.5)} and "
          f"predict_linear({_FREE}[30m], 4 * 3600) < 0)"),
    Alert("DiskAlmostFull", "critical", "1m", f"The disk of {_WHO} has 5% or less free.",
          _free_below(0.05)),
    Alert("ServiceBehind", "warning", "2m", f"{_WHO} is over 1,000 records behind matching.",
          f"{metric('link_lag_records')} > 1000"),
    Alert("SubscriberBehind", "warning", "2m", "A subscriber is not keeping up with its feed.",
          f"{metric('itch_lag_messages')} > 100000 or "
          f"{metric('feed_backlog_bytes')} > {MAX_UNSENT_BYTES // 8}"),
    Alert("RedisDown", "warning", "1m", f"{_WHO} cannot use Redis. Trading goes on.",
          f"{metric('redis_up')} == 0"),
    # Prices that nobody is writing are stale, however lately they were read.
    Alert("ReferencePricesStale", "warning", "1m", f"{_WHO} has stale reference prices.",
          f"{_AGE} > 30 or ({_AGE} unless on () {_WRITING} == 1)"),
    # Not an increase: the count may be above 0 at its first scrape, and must not be missed.
    Alert("GuardDisagreement", "critical", "0s",
          "Matching {{ $labels.kind }} a volatility pause, says the halt-monitor.",
          f"{_DISAGREED} > 0 unless {_DISAGREED} == {_DISAGREED} offset 1h"),
    Alert("PauseOverdue", "critical", "30s", "{{ $labels.symbol }} is paused past its time.",
          f"{metric('symbol_pause_remaining_seconds')} < 0"),
    Alert("RejectSurge", "warning", "3m", "Over a fifth of all requests are being rejected.",
          f"{_rate('rejects_total')} > 10 and "
          f"{_rate('rejects_total')} > 0.2 * {_rate('commands_total')}"),
]
