"""`promtool test rules`: each alert fires on its fault, and is quiet on what only looks like it."""

import re
import subprocess
from typing import NamedTuple

import pytest
import yaml

from tests.support.docs import ROOT
from tests.support.monitoring import ALERTS, ALERTS_FILE, needs_prometheus

SERVICES = ["gateway", "risk", "matching", "halt-monitor", "market-data"]


class Case(NamedTuple):
    """Series have a sample every 15 s, in promtool's notation. `fires` has the alert's labels."""

    alert: str
    about: str
    series: dict[str, str]
    fires: dict[str, str] | None = None
    at: str = "10m"


def who(service, **more):
    return {"job": "openbell", "service": service, "instance": f"{service}-0", **more}


def of(service, name, **more):
    labels = ",".join(f'{key}="{value}"' for key, value in who(service, **more).items())
    return f"{name if name == 'up' else f'openbell_{name}'}{{{labels}}}"


def level(alert, service, name, bad, good, **more):
    """For an alert on one series: it stays bad, stays good, or has only just turned bad."""
    series = of(service, name, **more)
    return [
        Case(alert, f"{name} bad", {series: f"{bad}+0x40"}, who(service, **more)),
        Case(alert, f"{name} good", {series: f"{good}+0x40"}),
        Case(alert, f"{name} for a moment", {series: f"{good}+0x39 {bad}"}),
    ]


def flushes(quick):
    buckets = {"0.1": quick, "0.25": 1000, "+Inf": 1000}
    name = "journal_flush_seconds_bucket"
    return {of("matching", name, le=le): f"0+{step}x40" for le, step in buckets.items()}


def disk(free):
    return {of("matching", "disk_free_bytes"): free, of("matching", "disk_size_bytes"): "1000x200"}


def prices(age, writer):
    series = {of("risk", "risk_reference_age_seconds"): f"{age}x40"}
    return series | ({of("market-data", "redis_up"): writer} if writer else {})


def rejects(each_sample, commands):
    return {
        of("matching", "rejects_total", reason="risk"): f"0+{each_sample}x40",
        of("matching", "commands_total"): f"0+{commands}x40",
    }


def gateways(*up, expected=(2,)):
    """`expected` has the number of instances that each of some other processes expects."""
    series = {of("gateway", "up", instance=f"g{n}"): f"{each}x40" for n, each in enumerate(up)}
    for n, count in enumerate(expected):
        series[of("risk", "expected_instances", instance=n, for_service="gateway")] = f"{count}x40"
    return series


def certificate(days_left):
    name, at = "tls_certificate_expiry_timestamp_seconds", 600 + days_left * 86400
    return {of("gateway", name, port=port): f"{at}x40" for port in ("orders", "fix")}


def builds(old):
    return {
        of("gateway", "build_info", version="1.1", compiled="false"): "1x200",
        of("risk", "build_info", version="1.0", compiled="true"): old,
        of("matching", "build_info", version="1.1", compiled="true"): "1x200",
    }


GATEWAY = {"job": "openbell", "service": "gateway"}
STOPS = {of("matching", "up"): "1x20 0x20"}
STARTED = of("risk", "process_start_time_seconds")
SET_ASIDE = of("matching", "set_aside_timestamp_seconds")
MISSED = of("halt-monitor", "guard_disagreements_total", kind="missed")
DISAGREES = who("halt-monitor", kind="missed")
OUTSIDE = of("halt-monitor", "band_disagreements_total", kind="trade_outside")
STOPPED = of("halt-monitor", "market_wide_halt_symbols")
MATCHING, FAILED = who("matching"), who("matching", result="failed")
UNREADABLE = of("matching", "journal_read_failures_total", for_service="risk")
SNAPSHOTS = of("matching", "snapshots_total", result="failed")

# fmt: off
CASES = [
    *level("ServiceDown", "risk", "up", 0, 1),
    Case("ServiceDown", "no load test is running", {of("load", "up"): "0x40"}),
    Case("ServiceMissing", "no target", {of(s, "up"): "1x40" for s in SERVICES[1:]},
         {"job": "openbell", "service": "gateway"}),
    Case("ServiceMissing", "all five", {of(s, "up"): "1x40" for s in SERVICES}),
    *level("ServiceDown", "matching", "ready", 0, 1),
    Case("ServiceDown", "a gateway waits for matching", {of("gateway", "ready"): "0x40"}),
    Case("InstancesMissing", "a target is dropped", gateways(1), GATEWAY | {"reason": "no_target"}),
    Case("InstancesMissing", "all are dropped", gateways(), GATEWAY | {"reason": "no_target"}),
    Case("InstancesMissing", "one is down", gateways(1, 0), GATEWAY | {"reason": "no_answer"}),
    Case("InstancesMissing", "both are there", gateways(1, 1)),
    Case("InstancesMissing", "one too many", gateways(1, 1, 1)),
    Case("InstancesMissing", "the configs disagree", gateways(1, 1, expected=(2, 3))),
    *level("ServiceStuck", "matching", "last_turn_age_seconds", 11, 0.05),
    Case("ServiceStuck", "a load is starting", {of("load", "last_turn_age_seconds"): "60x40"}),
    *level("ServiceNotReady", "gateway", "ready", 0, 1),
    Case("ServiceRestarting", "three times", {STARTED: "1x9 2x9 3x9 4x10"}, who("risk")),
    Case("ServiceRestarting", "an upgrade", {STARTED: "1x20 2x20"}),
    *level("ShardSilent", "gateway", "link_silent_shards", 1, 0),
    Case("JournalSlow", "2% are slow", flushes(980),
         {"service": "matching", "instance": "matching-0"}),
    Case("JournalSlow", "0.5% are slow", flushes(995)),
    Case("JournalSlow", "no flushes", dict.fromkeys(flushes(0), "7x40")),
    *level("JournalFailing", "gateway", "link_unacknowledged_age_seconds", 20, 2),
    Case("JournalDamaged", "a follower is stopped", {UNREADABLE: "0x20 1x20"},
         MATCHING | {"service": "risk", "for_service": "risk"}),
    Case("JournalDamaged", "none is", {UNREADABLE: "0x40"}),
    Case("JournalDamaged", "it has been mended", {UNREADABLE: "0x20 1x80"}, at="20m"),
    Case("JournalUpkeepFailing", "a snapshot", {SNAPSHOTS: "0x20 1x20"}, FAILED),
    Case("JournalUpkeepFailing", "a trim",
         {of("matching", "journal_trims_total", result="failed"): "0x20 1x20"}, FAILED),
    Case("JournalUpkeepFailing", "all written",
         {SNAPSHOTS: "0x40", of("matching", "snapshots_total", result="written"): "0+1x40"}),
    Case("DiskFilling", "little is left", disk("140x200"), MATCHING, "40m"),
    Case("DiskFilling", "full within hours", disk("480-1x200"), MATCHING, "40m"),
    Case("DiskFilling", "filling slowly", disk("480-0.1x200"), at="40m"),
    Case("DiskFilling", "a burst on an empty disk", disk("990-1x200"), at="40m"),
    Case("DiskAlmostFull", "4% free", disk("40x200"), MATCHING),
    Case("DiskAlmostFull", "unreadable", dict.fromkeys(disk(""), "0x40"), MATCHING),
    Case("DiskAlmostFull", "6% free", disk("60x200")),
    Case("DiskFull", "it stops with no room", disk("5x20 stale") | STOPS, MATCHING),
    Case("DiskFull", "it stops with room", disk("40x20 stale") | STOPS),
    Case("DiskFull", "it still runs", disk("5x40") | {of("matching", "up"): "1x40"}),
    *level("ServiceBehind", "market-data", "link_lag_records", 1001, 50),
    *level("SubscriberBehind", "market-data", "itch_lag_messages", 200_000, 5000),
    *level("SubscriberBehind", "market-data", "feed_backlog_bytes", 9_000_000, 100_000),
    *level("RedisDown", "halt-monitor", "redis_up", 0, 1),
    Case("ReferencePricesStale", "not read", prices(31, "1x40"), who("risk")),
    Case("ReferencePricesStale", "not written", prices(0.2, "0x40"), who("risk")),
    Case("ReferencePricesStale", "no writer", prices(0.2, None), who("risk")),
    Case("ReferencePricesStale", "the writer restarts", prices(0.2, "1x38 0 0")),
    Case("ReferencePricesStale", "fresh", prices(0.2, "1x40")),
    Case("CommandSetAside", "5 minutes ago", {SET_ASIDE: "0x19 300x20"}, who("matching")),
    Case("CommandSetAside", "over an hour ago", {SET_ASIDE: "300x300"}, at="70m"),
    Case("CommandSetAside", "never", {SET_ASIDE: "0x40"}),
    Case("GuardDisagreement", "one", {MISSED: "0x20 1x20"}, DISAGREES),
    Case("GuardDisagreement", "before the first scrape", {MISSED: "1x40"}, DISAGREES),
    Case("GuardDisagreement", "none", {MISSED: "0x40"}),
    Case("GuardDisagreement", "over an hour ago", {MISSED: "0x4 1x300"}, at="70m"),
    Case("BandDisagreement", "one", {OUTSIDE: "0x20 1x20"},
         who("halt-monitor", kind="trade_outside")),
    Case("BandDisagreement", "none", {OUTSIDE: "0x40"}),
    Case("BandDisagreement", "over an hour ago", {OUTSIDE: "0x4 1x300"}, at="70m"),
    Case("MarketWideHalt", "it has just begun", {STOPPED: "0x39 8000"}, who("halt-monitor")),
    Case("MarketWideHalt", "all have reopened", {STOPPED: "8000x39 0"}),
    *level("PauseOverdue", "matching", "symbol_pause_remaining_seconds", -1, 40,
           symbol="WXYZ", reason="volatility_guard"),
    Case("RejectSurge", "a third of a busy market", rejects(1000, 3000), {}),
    Case("RejectSurge", "a tenth of a busy market", rejects(1000, 10_000)),
    Case("RejectSurge", "all of a quiet one", rejects(15, 15)),
    Case("CertificateExpiring", "in 13 days", certificate(13), who("gateway")),
    Case("CertificateExpiring", "in 15 days", certificate(15)),
    Case("CertificateExpiring", "yesterday", certificate(-1)),
    Case("CertificateExpired", "yesterday", certificate(-1), who("gateway")),
    Case("CertificateExpired", "tomorrow", certificate(1)),
    Case("MixedVersions", "an upgrade has stalled", builds("1x200"), {}, "40m"),
    Case("MixedVersions", "it is under way", builds("1x200"), at="20m"),
    Case("MixedVersions", "it is over", builds("1x100 stale"), at="40m"),
]
# fmt: on


def as_promtool_test(case):
    rule, expected = ALERTS[f"Openbell{case.alert}"], []
    if case.fires is not None:
        words = {
            key: re.sub(r"{{ \$labels.(\w+) }}", lambda found: case.fires[found[1]], text)
            for key, text in rule["annotations"].items()
        }
        expected = [{"exp_labels": case.fires | rule["labels"], "exp_annotations": words}]
    return {
        "name": f"{case.alert}: {case.about}",
        "interval": "15s",
        "input_series": [{"series": key, "values": text} for key, text in case.series.items()],
        "alert_rule_test": [
            {"eval_time": case.at, "alertname": rule["alert"], "exp_alerts": expected}
        ],
    }


@needs_prometheus
def test_each_alert_fires_and_stays_quiet(tmp_path):
    covered = {(f"Openbell{case.alert}", case.fires is None) for case in CASES}
    assert covered == {(name, quiet) for name in ALERTS for quiet in (True, False)}
    tests = {"rule_files": [str(ALERTS_FILE)], "evaluation_interval": "1m"}
    file = tmp_path / "tests.yaml"
    file.write_text(yaml.safe_dump(tests | {"tests": list(map(as_promtool_test, CASES))}))
    command = ["promtool", "test", "rules", file]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize("name", ALERTS)
def test_each_alert_has_its_entry_in_the_runbook(name):
    page, _, anchor = ALERTS[name]["annotations"]["runbook"].partition("#")
    headings = re.findall(r"^## (\w+)$", (ROOT / page).read_text(), re.MULTILINE)
    assert name in headings and anchor == name.lower()
    assert set(headings) <= set(ALERTS)
