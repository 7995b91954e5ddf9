"""Every generated file: for Compose, for Kubernetes, and in the package for `up --monitor`."""

import json

import yaml
from grafana_foundation_sdk.cog.encoder import JSONEncoder

from deploy.monitoring import alerts, load_test, market, services
from openbell.launcher import grafana

PACKAGED = "services/openbell/launcher/monitoring"
SCRAPE_SECONDS = 5  # Grafana sizes the window of a rate by it.

DASHBOARDS = {"market": market, "services": services, "load-test": load_test}


def generated() -> dict[str, str]:
    """Each file's text, by its path from the repository's root."""
    groups = {"groups": [{"name": "openbell", "rules": [each.rule() for each in alerts.ALERTS]}]}
    files = {
        "deploy/prometheus/alerts.yaml": _yaml(groups),
        f"{PACKAGED}/alerts.yaml": _yaml(groups),
        "deploy/prometheus/operator/rule.yaml": _yaml(
            {
                "apiVersion": "monitoring.coreos.com/v1",
                "kind": "PrometheusRule",
                "metadata": {"name": "openbell"},
                "spec": groups,
            }
        ),
        "deploy/grafana/provisioning/datasources/openbell.yaml": _yaml(
            grafana.datasources("http://prometheus:9090", SCRAPE_SECONDS)
        ),
        "deploy/grafana/provisioning/dashboards/openbell.yaml": _yaml(
            grafana.providers("/var/lib/grafana/dashboards")
        ),
    }
    for name, source in DASHBOARDS.items():
        text = json.dumps(source.dashboard().build(), cls=JSONEncoder, indent=1, sort_keys=True)
        for folder in ("deploy/grafana", PACKAGED):
            files[f"{folder}/dashboards/{name}.json"] = text + "\n"
    return files


def _yaml(content: object) -> str:
    text = yaml.safe_dump(content, sort_keys=False, width=100)
    return f"# Written by `make monitoring` from deploy/monitoring/. Do not edit.\n{text}"
