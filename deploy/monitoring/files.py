"""Every generated file: for Compose, for Kubernetes, and in the package for `up --monitor`."""

import json

import yaml
from grafana_foundation_sdk.cog.encoder import JSONEncoder

from deploy.monitoring import alertmanager, alerts, load_test, market, services
from openbell.tools.launcher import grafana

# Helm reads only inside its chart, so the package and deploy/grafana link to this.
CHART = "k8s/helm/openbell/monitoring"
SCRAPE_SECONDS = 5  # Grafana sizes the window of a rate by it.

DASHBOARDS = {"market": market, "services": services, "load-test": load_test}


def generated() -> dict[str, str]:
    """Each file's text, by its path from the repository's root."""
    groups = {"groups": [{"name": "openbell", "rules": [each.rule() for each in alerts.ALERTS]}]}
    muting = _object("v1alpha1", "AlertmanagerConfig", alertmanager.operator_spec())
    files = {
        "deploy/prometheus/alerts.yaml": _yaml(groups),
        f"{CHART}/alerts.yaml": _yaml(groups),
        "deploy/prometheus/operator/rule.yaml": _object("v1", "PrometheusRule", groups),
        "deploy/alertmanager/alertmanager.yaml": _yaml(alertmanager.config()),
        f"{CHART}/alertmanager.yaml": _yaml(alertmanager.config()),
        "deploy/prometheus/operator/alertmanager-config.yaml": muting,
        f"{CHART}/alertmanager-config.yaml": muting,
        "deploy/grafana/provisioning/datasources/openbell.yaml": _yaml(
            grafana.datasources("http://prometheus:9090", SCRAPE_SECONDS)
        ),
        "deploy/grafana/provisioning/dashboards/openbell.yaml": _yaml(
            grafana.providers("/var/lib/grafana/dashboards")
        ),
    }
    for name, source in DASHBOARDS.items():
        text = json.dumps(source.dashboard().build(), cls=JSONEncoder, indent=1, sort_keys=True)
        files[f"{CHART}/dashboards/{name}.json"] = text + "\n"
    return files


def _object(version: str, kind: str, spec: object) -> str:
    """A Kubernetes object of one of the Prometheus Operator's kinds."""
    head = {"apiVersion": f"monitoring.coreos.com/{version}", "kind": kind}
    return _yaml({**head, "metadata": {"name": "openbell"}, "spec": spec})


def _yaml(content: object) -> str:
    text = yaml.safe_dump(content, sort_keys=False, width=100)
    return f"# Written by `make monitoring` from deploy/monitoring/. Do not edit.\n{text}"
