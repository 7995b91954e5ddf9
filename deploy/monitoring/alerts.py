"""The alerts. Each has a section of docs/how-to/runbook.md under its own name."""

from typing import Any, NamedTuple

from deploy.monitoring.instances import ANSWERING, EXPECTED, OURS, TARGETS, UP
from deploy.monitoring.panels import metric, summed
from openbell.domain.times import SECOND
from openbell.infra.config.network import SERVICES
from openbell.infra.net.connection import MAX_UNSENT_BYTES
from openbell.infra.observability.health import STUCK_NS

PREFIX = "Openbell"


class Alert(NamedTuple):
    name: str
    severity: str
    lasting: str
    summary: str
    expression: str
    held: str = ""  # How long it goes on firing once all is well.

    def rule(self) -> dict[str, Any]:
        name = PREFIX + self.name
        return {
            "alert": name,
            "expr": self.expression,
            "for": self.lasting,
            **({"keep_firing_for": self.held} if self.held else {}),
            "labels": {"severity": self.severity},
            "annotations": {
                "summary": self.summary,
                "runbook": f"docs/how-to/runbook.md#{name.lower()}",
            },
        }


def _rate(name: str, *by: str) -> str:
    """Every alert keeps its namespace, by which an Alertmanager tells exchanges apart."""
    return f"{summed(', '.join(['namespace', *by]))}(rate({metric(name)}[2m]))"


def _short_of(present: str, reason: str) -> str:
    return f'label_replace({EXPECTED} - {present} > 0, "reason", "{reason}", "", "")'


def _free_below(share: float) -> str:
    return f"{_FREE} <= {share} * {_SIZE}"


def _rose_this_hour(name: str) -> str:
    """Not an increase: the count may be above 0 at its first scrape, and must not be missed."""
    count = metric(name)
    return f"{count} > 0 unless {count} == {count} offset 1h"


_WHO = "{{ $labels.service }} at {{ $labels.instance }}"
_FAILED = 'result="failed"'
_FREE, _SIZE = metric("disk_free_bytes"), metric("disk_size_bytes")
_AGE = metric("risk_reference_age_seconds")
_WRITING = metric("redis_up", 'service="market-data"')
_UNREADABLE = f"increase({metric('journal_read_failures_total')}[10m])"
_STUCK = f"{metric('last_turn_age_seconds', OURS)} > {STUCK_NS // SECOND}"
_RECOVERING = metric("ready", 'service="matching"') + f" == 0 unless {_STUCK}"
_BEHIND = f"{metric('link_lag_records')} > 1000"
_CATCHING_UP = (
    f"{metric('ready', OURS)} == 0 and {_BEHIND} and rate({metric('records_total')}[30s]) > 0"
)
# A recovering process answers scrapes long before it can work. It counts as down until then, so
# that its alert keeps muting those of the services that wait for it.
_DOWN = f"{UP} == 0 or ({_RECOVERING}) or ({_CATCHING_UP})"
_ABSENT = " or ".join(f'absent(up{{job="openbell",service="{name}"}})' for name in SERVICES)
_CERTIFICATE_LEFT = (
    f"min without (port) ({metric('tls_certificate_expiry_timestamp_seconds')}) - time()"
)

# An alert that mutes another (alertmanager.py) must fire before it and stop after it.
# fmt: off
ALERTS = [
    Alert("ServiceDown", "critical", "1m", f"{_WHO} does not answer, or has yet to recover.",
          _DOWN, held="2m"),
    # `absent` gives no namespace, so it is only the fallback for when no process is left to report
    # how many instances it expects.
    Alert("ServiceMissing", "critical", "1m", "Prometheus knows of no {{ $labels.service }}.",
          f"{TARGETS} == 0 or on (service) ({_ABSENT})", held="2m"),
    Alert("InstancesMissing", "critical", "75s",
          "Fewer instances of {{ $labels.service }} are present than the config expects.",
          f"{_short_of(TARGETS, 'no_target')} or ignoring (reason) "
          f"{_short_of(ANSWERING, 'no_answer')}", held="100s"),
    Alert("ServiceStuck", "critical", "50s", f"The main loop of {_WHO} has stopped turning.",
          _STUCK, held="2m"),
    Alert("ServiceNotReady", "warning", "5m", f"{_WHO} is running and not ready.",
          f"{metric('ready', OURS)} == 0"),
    Alert("ServiceRestarting", "warning", "0s", f"{_WHO} keeps restarting.",
          f"changes({metric('process_start_time_seconds', OURS)}[15m]) >= 3"),
    Alert("ShardSilent", "critical", "90s", f"{_WHO} does not hear from every matching shard.",
          f"{metric('link_silent_shards')} > 0", held="15s"),
    Alert("JournalSlow", "warning", "5m", f"{_WHO} takes over 100 ms for one flush in a hundred.",
          "histogram_quantile(0.99, "
          f"{_rate('journal_flush_seconds_bucket', 'le', 'service', 'instance')}) > 0.1"),
    # Matching exits on a failed write, so only the services that wait for it can report this.
    Alert("JournalFailing", "critical", "90s", f"Commands from {_WHO} are not being journaled.",
          f"{metric('link_unacknowledged_age_seconds')} > 15"),
    # It is labelled with the service that cannot start, so it mutes only that service's alerts.
    # The range outlasts the 5 minutes that Kubernetes may wait between that service's starts.
    Alert("JournalDamaged", "critical", "0s",
          "{{ $labels.service }} needs records that matching at {{ $labels.instance }} "
          "cannot read.",
          f'label_replace({_UNREADABLE} > 0, "service", "$1", "for_service", "(.+)")'),
    Alert("JournalUpkeepFailing", "warning", "0s", f"{_WHO} failed to snapshot or to trim.",
          f"increase({metric('snapshots_total', _FAILED)}[1h]) > 0 or "
          f"increase({metric('journal_trims_total', _FAILED)}[1h]) > 0"),
    Alert("DiskFilling", "warning", "10m", f"The disk of {_WHO} is filling.",
          f"{_free_below(0.15)} or ({_free_below(0.5)} and "
          f"predict_linear({_FREE}[30m], 4 * 3600) < 0)"),
    Alert("DiskAlmostFull", "critical", "1m", f"The disk of {_WHO} has 5% or less free.",
          _free_below(0.05)),
    # A process that is down reports no disk, so this uses its earlier samples.
    Alert("DiskFull", "critical", "50s", f"{_WHO} is down, and its disk was full or unreadable.",
          f"({_DOWN}) and min_over_time({_FREE}[1h]) <= 0.01 * min_over_time({_SIZE}[1h])",
          held="150s"),
    Alert("ServiceBehind", "warning", "2m", f"{_WHO} is over 1,000 records behind matching.",
          _BEHIND),
    Alert("SubscriberBehind", "warning", "2m", "A subscriber is not keeping up with its feed.",
          f"{metric('itch_lag_messages')} > 100000 or "
          f"{metric('feed_backlog_bytes')} > {MAX_UNSENT_BYTES // 8}"),
    Alert("RedisDown", "warning", "1m", f"{_WHO} cannot use Redis. Trading goes on.",
          f"{metric('redis_up')} == 0", held="30s"),
    # If market-data is not writing to Redis, prices are stale however recently risk read them.
    Alert("ReferencePricesStale", "warning", "90s", f"{_WHO} has stale reference prices.",
          f"{_AGE} > 30 or ({_AGE} unless on (namespace) {_WRITING} == 1)"),
    Alert("CommandSetAside", "critical", "0s", f"{_WHO} set aside a command that crashed it twice.",
          f"time() - ({metric('set_aside_timestamp_seconds')} > 0) < 3600"),
    Alert("GuardDisagreement", "critical", "0s",
          "Matching {{ $labels.kind }} a volatility pause, says the halt-monitor.",
          _rose_this_hour("guard_disagreements_total")),
    Alert("BandDisagreement", "critical", "0s",
          "Matching broke Limit Up-Limit Down ({{ $labels.kind }}), says the halt-monitor.",
          _rose_this_hour("band_disagreements_total")),
    Alert("MarketWideHalt", "warning", "0s", "A circuit breaker has stopped the market.",
          f"{metric('market_wide_halt_symbols')} > 0"),
    # A stuck service cannot end a pause either, but ServiceStuck already reports that.
    Alert("PauseOverdue", "critical", "30s", "{{ $labels.symbol }} is paused past its time.",
          f"{metric('symbol_pause_remaining_seconds')} < 0 "
          f"unless ignoring (symbol, reason) {_STUCK}"),
    Alert("RejectSurge", "warning", "3m", "Over a fifth of all requests are being rejected.",
          f"{_rate('rejects_total')} > 10 and "
          f"{_rate('rejects_total')} > 0.2 * {_rate('commands_total')}"),
    Alert("CertificateExpiring", "warning", "5m",
          f"The certificate that {_WHO} serves expires within 14 days.",
          f"{_CERTIFICATE_LEFT} > 0 < 14 * 86400"),
    Alert("CertificateExpired", "critical", "0s",
          f"The certificate that {_WHO} serves has expired.", f"{_CERTIFICATE_LEFT} <= 0"),
    Alert("MixedVersions", "warning", "30m", "The services are not all of one version.",
          f"count by (namespace) (count by (namespace, version) ({metric('build_info')})) > 1"),
]
