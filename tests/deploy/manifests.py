"""The overlays as `kubectl kustomize` renders them, and what a cluster would make of them."""

import base64
import os
import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path

import yaml

from openbell.infra.config.load import to_config
from tests.support.docs import ROOT

TOOLS = Path(sys.executable).parent
OVERLAYS = ROOT / "k8s" / "overlays"
NAME = "app.kubernetes.io/name"


def tool(name, *arguments, **options):
    command = [TOOLS / name, *arguments]
    done = subprocess.run(command, capture_output=True, text=True, check=False, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@cache
def rendered(overlay):
    return tool("kubectl", "kustomize", OVERLAYS / overlay)


def make_secrets(overlay, folder, *flags):
    """Runs k8s/make-secrets on a copy of the overlay's config. Returns each Secret's files."""
    shutil.copy(OVERLAYS / overlay / "exchange.yaml", folder)
    environment = {**os.environ, "PATH": f"{TOOLS}:{os.environ['PATH']}"}
    text = tool(ROOT / "k8s" / "make-secrets", folder, *flags, env=environment)
    return {
        secret["metadata"]["name"]: {
            k: base64.b64decode(v) for k, v in secret.get("data", {}).items()
        }
        for secret in yaml.safe_load_all(text)
    }


def selects(selector, labels):
    expressions = selector.get("matchExpressions", [])
    assert all(each["operator"] == "In" for each in expressions)
    return selector.get("matchLabels", {}).items() <= labels.items() and all(
        labels.get(each["key"]) in each["values"] for each in expressions
    )


class Pod:
    def __init__(self, workload, index):
        self.workload = workload
        self.index = index
        self.service = self.name = workload["metadata"]["name"]
        self.labels = dict(workload["spec"]["template"]["metadata"]["labels"])
        if workload["kind"] == "StatefulSet":
            self.name = self.labels["statefulset.kubernetes.io/pod-name"] = f"{self.name}-{index}"
        self.spec = workload["spec"]["template"]["spec"]
        [self.container] = self.spec["containers"]
        self.ports = {port["name"]: port["containerPort"] for port in self.container["ports"]}
        self.sockets = {
            (port["containerPort"], port.get("protocol", "TCP")) for port in self.container["ports"]
        }
        self.volumes = {volume["name"]: volume for volume in self.spec.get("volumes", [])}
        for claim in workload["spec"].get("volumeClaimTemplates", []):
            self.volumes[claim["metadata"]["name"]] = {"claim": claim}
        self.mounts = {
            mount["mountPath"]: self.volumes[mount["name"]]
            for mount in self.container.get("volumeMounts", [])
        }


class Manifests:
    """An overlay with the load job beside it, or else the objects in `text`."""

    def __init__(self, overlay=None, text=None):
        text = text or f"{rendered(overlay)}---\n{rendered('load')}"
        self.objects = [*filter(None, yaml.safe_load_all(text))]
        self.pods = {
            pod.name: pod
            for workload in self.all("StatefulSet", "Deployment", "Job")
            for index in range(workload["spec"].get("replicas", 1))
            for pod in [Pod(workload, index)]
        }
        self.config_maps = {
            each["metadata"]["name"]: each["data"] for each in self.all("ConfigMap")
        }
        [text] = [f["exchange.yaml"] for f in self.config_maps.values() if "exchange.yaml" in f]
        self.config = to_config(yaml.load(text, yaml.BaseLoader))  # Prices must stay text.

    def all(self, *kinds):
        return [each for each in self.objects if each["kind"] in kinds]

    def selected(self, selector):
        return [pod for pod in self.pods.values() if selects(selector, pod.labels)]

    def dns(self):
        """Each name that stands for just one pod."""
        names = {}
        for service in self.all("Service"):
            name, spec = service["metadata"]["name"], service["spec"]
            pods = self.selected({"matchLabels": spec["selector"]})
            if len(pods) == 1:
                names[name] = pods[0]
            for pod in pods if spec.get("clusterIP") == "None" else ():
                if pod.workload["spec"].get("serviceName") == name:
                    names[f"{pod.name}.{name}"] = pod
        return names

    def allows(self, direction, pod, peer, port, protocol="TCP"):
        """Whether `pod`'s policies let it hear from (Ingress) or call (Egress) another pod."""
        policies = [
            policy["spec"]
            for policy in self.all("NetworkPolicy")
            if selects(policy["spec"]["podSelector"], pod.labels)
            and direction in policy["spec"]["policyTypes"]
        ]
        rules = [rule for policy in policies for rule in policy.get(direction.lower()) or []]
        return not policies or any(_admits(rule, peer, port, protocol) for rule in rules)


def _admits(rule, peer, port, protocol):
    peers, ports = rule.get("from") or rule.get("to"), rule.get("ports")
    who = not peers or any(
        list(each) == ["podSelector"] and selects(each["podSelector"], peer.labels)
        for each in peers
    )
    where = not ports or any(
        each["port"] <= port <= each.get("endPort", each["port"])
        and each.get("protocol", "TCP") == protocol
        for each in ports
    )
    return who and where
