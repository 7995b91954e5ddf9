"""Which alerts mute which, so that a fault is sent once and under the name of its cause."""

from typing import Any, NamedTuple

from deploy.monitoring.alerts import PREFIX


class Matcher(NamedTuple):
    """Always matches by `=~`. Helm and Kustomize print `=` unquoted, which PyYAML cannot read."""

    label: str
    value: str

    def text(self) -> str:
        return f'{self.label}=~"{self.value}"'

    def fields(self) -> dict[str, str]:
        return {"name": self.label, "matchType": "=~", "value": self.value}


class Inhibition(NamedTuple):
    source: list[Matcher]
    target: list[Matcher]
    equal: list[str]


def _alerts(*names: str, **labels: str) -> list[Matcher]:
    named = Matcher("alertname", "|".join(PREFIX + name for name in names))
    return [named, *(Matcher(label, value) for label, value in labels.items())]


_EXCHANGE = ["namespace"]
_SERVICE = [*_EXCHANGE, "service"]
_PROCESS = [*_SERVICE, "instance"]
_LOST = ["ServiceDown", "ServiceStuck", "ServiceMissing", "InstancesMissing"]
_WAITING = ["ShardSilent", "JournalFailing", "ServiceNotReady", "ServiceBehind"]

INHIBITIONS = [
    Inhibition(_alerts(*_LOST, service="matching"), _alerts(*_WAITING), _EXCHANGE),
    # A gateway's commands pass through its risk service.
    Inhibition(_alerts(*_LOST, service="risk"), _alerts(*_WAITING, service="gateway"), _EXCHANGE),
    Inhibition(_alerts(*_LOST, service="market-data"), _alerts("ReferencePricesStale"), _EXCHANGE),
    Inhibition(_alerts("RedisDown"), _alerts("ReferencePricesStale"), _EXCHANGE),
    Inhibition(_alerts("ServiceDown", "ServiceStuck"), _alerts(*_WAITING), _PROCESS),
    Inhibition(_alerts("ShardSilent"), _alerts("JournalFailing", "ServiceNotReady"), _PROCESS),
    # Not `no_target`: that is a different instance from the one that is down, so a second fault.
    Inhibition(_alerts("ServiceDown"), _alerts("InstancesMissing", reason="no_answer"), _SERVICE),
    Inhibition(_alerts("JournalDamaged"), _alerts("ServiceDown", "ServiceRestarting"), _SERVICE),
    Inhibition(_alerts("ServiceMissing"), _alerts("InstancesMissing"), _SERVICE),
    Inhibition(_alerts("DiskFull"), _alerts("ServiceDown", "DiskAlmostFull"), _PROCESS),
    Inhibition(_alerts("DiskFull", "DiskAlmostFull"), _alerts("DiskFilling"), _PROCESS),
]


def config() -> dict[str, Any]:
    return {
        "route": {
            "receiver": "default",
            # Several processes that report the same fault make one notification.
            "group_by": [*_EXCHANGE, "alertname"],
            "group_wait": "10s",
            "group_interval": "30s",
            "repeat_interval": "4h",
        },
        "receivers": [{"name": "default"}],
        "inhibit_rules": [
            {
                "source_matchers": [each.text() for each in source],
                "target_matchers": [each.text() for each in target],
                "equal": list(equal),
            }
            for source, target, equal in INHIBITIONS
        ],
    }


def operator_spec() -> dict[str, Any]:
    """For the Prometheus Operator. It has no route, so alerts go to the existing receivers."""
    return {
        "inhibitRules": [
            {
                "sourceMatch": [each.fields() for each in source],
                "targetMatch": [each.fields() for each in target],
                "equal": list(equal),
            }
            for source, target, equal in INHIBITIONS
        ]
    }
