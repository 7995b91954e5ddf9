"""A shard is frozen under a real Prometheus, which tells two Alertmanagers: one lacks our rules.

Every duration in the alerts and the route is a fifth of what is shipped.
"""

from collections import Counter
from contextlib import ExitStack, closing
from urllib.parse import urlsplit

import psutil
import pytest
import yaml

from openbell.domain.shards import place_of
from openbell.infra.config.network import SERVICES
from openbell.sdk.client.remote import watch
from tests.support.alertmanager import CONFIG, alertmanager, needs_alertmanager, serving, webhook
from tests.support.monitoring import ALERTS, ask, needs_prometheus, seconds
from tests.support.running import STILL_CLOCK, Up, wait_for

FASTER = 5
SYMPTOMS = {"OpenbellShardSilent", "OpenbellJournalFailing", "OpenbellInstancesMissing"}


def faster(section, *keys):
    return section | {
        key: f"{seconds(section[key]) * 1000 // FASTER}ms" for key in keys if key in section
    }


def routing(url, **changes):
    route = faster(CONFIG["route"], "group_wait", "group_interval", "repeat_interval")
    receivers = [{"name": "default", "webhook_configs": [{"url": url}]}]
    return CONFIG | {"route": route, "receivers": receivers} | changes


def scraping(up, rules_file, alertmanagers):
    rules = [faster(rule, "for", "keep_firing_for") for rule in ALERTS.values()]
    rules_file.write_text(yaml.safe_dump({"groups": [{"name": "openbell", "rules": rules}]}))
    targets = [
        {"targets": [urlsplit(url).netloc], "labels": {"service": service, "instance": name}}
        for name, url in up.endpoints["metrics"].items()
        for service in SERVICES
        if name.startswith(service)
    ]
    intervals = {"scrape_interval": "5s", "evaluation_interval": "5s"}
    return {
        "global": faster(intervals, *intervals),
        "rule_files": [str(rules_file)],
        "scrape_configs": [{"job_name": "openbell", "static_configs": targets}],
        "alerting": {"alertmanagers": [{"static_configs": [{"targets": alertmanagers}]}]},
    }


def pages(notifications, status):
    """The critical ones. This machine's own disk may be what is almost full."""
    return [
        each
        for each in list(notifications)
        if (each["status"], each["commonLabels"]["severity"]) == (status, "critical")
        and each["groupLabels"]["alertname"] != "OpenbellDiskAlmostFull"
    ]


def names(notifications, status):
    return Counter(each["groupLabels"]["alertname"] for each in pages(notifications, status))


@needs_prometheus
@needs_alertmanager
@pytest.mark.long
def test_a_frozen_shard_is_one_notification_and_several_without_the_rules(tmp_path):
    with ExitStack() as stack:
        enter = stack.enter_context
        up = enter(Up(tmp_path, {**STILL_CLOCK, "shards": 2}))
        (url, sent), (plain_url, unmuted) = enter(webhook()), enter(webhook())
        alertmanagers = [
            enter(alertmanager(tmp_path / "ours", routing(url))),
            enter(alertmanager(tmp_path / "plain", routing(plain_url, inhibit_rules=[]))),
        ]
        config = scraping(up, tmp_path / "alerts.yaml", alertmanagers)
        prometheus = "http://" + enter(serving(tmp_path / "prometheus", "prometheus", config))
        ready = "sum(openbell_ready) == 6"
        wait_for(lambda: ask(prometheus, "query", query=ready)["result"], "the first scrapes")

        name = ["matching", "matching-1"][place_of("WXYZ", 2)]
        shard, transport = psutil.Process(up.endpoints["pids"][name]), watch(up.endpoints)
        enter(closing(transport))
        shard.suspend()
        try:
            transport.send([{"halt": {"symbol": "WXYZ"}}], ahead=1)
            wait_for(lambda: set(names(unmuted, "firing")) >= SYMPTOMS, "the symptoms", 120)
        finally:
            shard.resume()
        everything = {"OpenbellServiceDown", *SYMPTOMS}
        wait_for(lambda: set(names(unmuted, "resolved")) >= everything, "the recovery", 120)
        wait_for(lambda: names(sent, "resolved"), "word of the recovery")

    assert set(names(unmuted, "firing")) == everything
    assert names(sent, "firing") == names(sent, "resolved") == {"OpenbellServiceDown": 1}
    [page] = pages(sent, "firing")
    assert [alert["labels"]["instance"] for alert in page["alerts"]] == [name]
