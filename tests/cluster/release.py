"""A release of the chart with three shards and two gateways, and the pods that watch it."""

import base64
import json
import string
from contextlib import contextmanager
from itertools import product
from pathlib import Path

from openbell.domain.shards import place_of
from tests.cluster.kubectl import CHART, image_values
from tests.support.dashboard_day import DAY_CONFIG
from tests.support.docs import ROOT
from tests.support.monitoring import ask
from tests.support.running import wait_for

SHARDS, GATEWAYS = 3, 2


def _one_on_each(prefix, places):
    names = [prefix + "".join(two) for two in product(string.ascii_uppercase, repeat=2)]
    return [next(n for n in names if place_of(n, places) == place) for place in range(places)]


# The load takes the first accounts and symbols by name, so these are our traders' alone.
SYMBOLS = _one_on_each("ZZ", SHARDS)
TRADERS = {f"Z{n}": firm for n, firm in enumerate(_one_on_each("ZZ", GATEWAYS))}
LOADERS = {f"L{n}": firm for n, firm in enumerate(_one_on_each("LD", GATEWAYS))}

VALUES = {
    "shards": SHARDS,
    "gateways": GATEWAYS,
    "config": {
        **DAY_CONFIG,
        "symbols": DAY_CONFIG["symbols"]
        | {each: {"prior_close": "10.00", "luld": False} for each in SYMBOLS},
        "accounts": {user: {"firm": firm} for user, firm in (LOADERS | TRADERS).items()},
    },
    "load": {"rate": 500, "seconds": 1800},
    "monitoring": {
        "alertmanager": {
            "config": {
                "receivers": [
                    {"name": "default", "webhook_configs": [{"url": "http://receiver:8000"}]}
                ]
            }
        }
    },
}


class Release:
    def __init__(self, space, image):
        self.space, self._image = space, image
        scripts = [*Path(__file__).with_name("pods").glob("*.py"), ROOT / "tests/support/ouch.py"]
        space.kubectl(
            "create", "configmap", "scripts", *(f"--from-file={each}" for each in scripts)
        )
        install = ["install", "openbell", CHART, "--values=-", f"--set={image_values(image)}"]
        space.helm(*install, "--wait", "--timeout=10m", input=json.dumps(VALUES))
        self.start_script("receiver")
        space.kubectl("expose", "pod", "receiver", "--port=8000")

    def upgrade(self, values):
        self.space.helm(
            "upgrade", "openbell", CHART, "--reuse-values", "--values=-", input=json.dumps(values)
        )
        self.space.wait_until_ready()

    def start_script(self, name, *arguments):
        model = self.space.pods("console")[0]["spec"]
        container = {
            "name": name,
            "image": self._image,
            "command": ["tini", "--", "python3", f"/scripts/{name}.py", *arguments],
            "securityContext": model["containers"][0]["securityContext"],
            "volumeMounts": [
                {"name": "scripts", "mountPath": "/scripts"},
                {"name": "clients", "mountPath": "/etc/openbell/clients"},
                {"name": "scratch", "mountPath": "/tmp"},
            ],
        }
        spec = {
            "restartPolicy": "Never",
            "securityContext": model["securityContext"],
            "containers": [container],
            "volumes": [
                {"name": "scripts", "configMap": {"name": "scripts"}},
                {"name": "clients", "secret": {"secretName": "openbell-secrets"}},
                {"name": "scratch", "emptyDir": {}},
            ],
        }
        metadata = {"name": name, "labels": {"app.kubernetes.io/name": name}}
        self.space.apply({"apiVersion": "v1", "kind": "Pod", "metadata": metadata, "spec": spec})
        self.space.kubectl("wait", f"pod/{name}", "--for=condition=Ready", "--timeout=5m")

    def secret(self):
        found = json.loads(self.space.kubectl("get", "secret/openbell-secrets", "--output=json"))
        return {name: base64.b64decode(text) for name, text in found["data"].items()}

    @contextmanager
    def operator(self):
        """Gives endpoints with the operator's account."""
        endpoints = json.loads(self.secret()["endpoints.json"])
        [admin] = [each for each in endpoints["accounts"] if each["operator"]]
        with self.space.forward(admin["orders"].partition(":")[0], 9000) as url:
            yield endpoints | {"accounts": [admin | {"orders": url.removeprefix("http://")}]}

    def prometheus(self):
        return self.space.forward("service/openbell-prometheus", 9090)

    def wait_for_query(self, query, seconds=120):
        with self.prometheus() as url:
            wait_for(lambda: ask(url, "query", query=query)["result"], query, seconds, 1)

    def signal(self, pod, name):
        """To every process in it but the first, which is tini."""
        self.space.kubectl(
            "exec", pod, "--container=openbell", "--", "sh", "-c", f"kill -{name} -1"
        )

    def notices(self):
        """Each critical alert that the receiver was told has begun or ended, in order.

        A notification lists its whole group, and so repeats what has not changed.
        """
        notices, told = [], {}
        for transport in self.space.kubectl("logs", "receiver").splitlines():
            for alert in json.loads(transport)["alerts"]:
                labels, status = alert["labels"], alert["status"]
                key = alert["fingerprint"], alert["startsAt"]
                if labels["severity"] == "critical" and told.get(key) != status:
                    notices.append((status, labels["alertname"], labels.get("service")))
                told[key] = status
        return notices
