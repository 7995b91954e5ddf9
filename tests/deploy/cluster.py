"""Runs rendered pods as processes, each on a loopback address of its own.

Where it may, it works in a network namespace, with a hosts file for DNS and a read-only root for
each pod. Elsewhere the names are swapped for addresses. Either way the mounts are moved under one
folder, and `0.0.0.0` becomes the pod's address.
"""

import os
import re
import secrets
import shutil
import subprocess
import sys
from pathlib import Path

from tests.support.running import OPENBELL, wait_for

DATA = "/var/lib/openbell"
_GET = """
import http.client, ssl, sys
if sys.argv[3] == "HTTPS":  # As the kubelet does, it takes any certificate.
    context = ssl._create_unverified_context()
    connection = http.client.HTTPSConnection(sys.argv[1], timeout=5, context=context)
else:
    connection = http.client.HTTPConnection(sys.argv[1], timeout=5)
connection.request("GET", sys.argv[2])
response = connection.getresponse()
print(response.status, response.read().decode())
"""
# $0 is the one folder that may be written, if any.
_READ_ONLY = """
if [ -d "$0" ]; then mount --bind "$0" "$0"; fi
mount -o remount,bind,ro /
exec "$@"
"""


def may_isolate():
    probe = ["unshare", "--net", "--mount", "sh", "-ec"]
    probe += ["ip link set lo up; nft add table ip probe; mount -o remount,bind,ro /"]
    tools = all(map(shutil.which, ["unshare", "nsenter", "ip", "nft"]))
    return tools and subprocess.run(probe, capture_output=True, check=False).returncode == 0


class Cluster:
    def __init__(self, manifests, folder, outside, isolated):
        """`outside` names the hosts that are not pods."""
        self.manifests = manifests
        self.folder = folder
        self.isolated = isolated
        self.secrets = {}
        self.processes = {}
        self._net = f"127.{1 + secrets.randbelow(250)}.{secrets.randbelow(250)}"
        self._names = {name: pod.name for name, pod in manifests.dns().items()}
        self._names |= {name: name for name in outside}
        # A service's pods differ in the last digit, so that `{}` can stand for it.
        self._tens = {pod.service: None for pod in manifests.pods.values()}
        self._tens = {name: n for n, name in enumerate([*self._tens, *outside], 1)}
        self.addresses = {name: f"{self._net}.{self._tens[name]}0" for name in outside}
        for pod in manifests.pods.values():
            self.addresses[pod.name] = f"{self._net}.{self._tens[pod.service]}{pod.index}"
        self._moves = 0
        self._enter = []

    def __enter__(self):
        if self.isolated:
            self._publish()
            script = 'ip link set lo up; mount --bind "$0" /etc/hosts; echo up; exec cat'
            self._holder = subprocess.Popen(
                ["unshare", "--net", "--mount", "sh", "-ec", script, self.folder / "hosts"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
            )
            assert self._holder.stdout.readline() == b"up\n"
            self._enter = ["nsenter", f"--target={self._holder.pid}", "--net", "--mount"]
        return self

    def __exit__(self, *exception):
        for process in self.processes.values():
            process.kill()
            process.wait()
        if self.isolated:
            self._holder.communicate()
        for log in self.folder.glob("*.log"):
            assert "Traceback" not in log.read_text(), log.read_text()

    def spawn(self, name, command, **options):
        with (self.folder / f"{name}.log").open("a") as log:
            self.processes[name] = subprocess.Popen(
                [*self._enter, *command], stdout=log, stderr=log, **options
            )
        return self.processes[name]

    def run(self, *command):
        done = subprocess.run(
            [*self._enter, *command], capture_output=True, text=True, check=False, timeout=90
        )
        return done.returncode, done.stdout + done.stderr

    def log(self, name):
        return (self.folder / f"{name}.log").read_text()

    def start(self, name, *more_arguments):
        pod, root = self.manifests.pods[name], self.folder / name
        for path, volume in pod.mounts.items():
            Path(f"{root}{path}").mkdir(parents=True, exist_ok=True)
            for key, text in self._files(volume).items():
                file = Path(f"{root}{path}", key)
                file.unlink(missing_ok=True)
                file.write_text(self._localize(text, pod))
                file.chmod(volume.get("secret", {}).get("defaultMode", 0o644))
        environment = {"PATH": os.environ["PATH"], "OPENBELL_DATA": f"{root}{DATA}"}
        if "PYTHONPATH" in os.environ:
            environment["PYTHONPATH"] = str(Path(os.environ["PYTHONPATH"]).absolute())
        for variable in pod.container.get("env", []):
            assert variable["valueFrom"] == {"fieldRef": {"fieldPath": "metadata.name"}}
            environment[variable["name"]] = name
        arguments = [
            re.sub(r"\$\((\w+)\)", lambda found: environment[found[1]], self._localize(each, pod))
            for each in pod.container["args"]
        ]
        assert "command" not in pod.container  # So the image's entry point gets the arguments.
        command = [*OPENBELL, *arguments, *more_arguments]
        if self.isolated:
            command = ["unshare", "--mount", "sh", "-ec", _READ_ONLY, f"{root}{DATA}", *command]
        return self.spawn(name, command, env=environment)

    def get(self, name, path, port="metrics", scheme="HTTP"):
        """The status and the body."""
        address = f"{self.addresses[name]}:{self.manifests.pods[name].ports[port]}"
        failed, text = self.run(sys.executable, "-Sc", _GET, address, path, scheme)
        return (None, "") if failed else (int(text[:3]), text[4:])

    def metric(self, name, metric):
        found = re.search(rf"^openbell_{metric} (\S+)", self.get(name, "/metrics")[1], re.MULTILINE)
        return float(found[1])

    def passes(self, name, probe):
        assert self.processes[name].poll() is None, self.log(name)
        request = self.manifests.pods[name].container[probe]["httpGet"]
        return self.get(name, **request)[0] == 200

    def wait_until_started(self, *names):
        for name in names:
            wait_for(lambda name=name: self.passes(name, "startupProbe"), f"{name} to start")

    def lose_node(self, name):
        """The pod dies without closing its connections, and its name goes to a new address."""
        if self.isolated:
            old = self.addresses[name]
            rules = "add table ip lost; add chain ip lost in { type filter hook input priority 0; }"
            rules += "".join(f"; add rule ip lost in ip {e} {old} drop" for e in ("saddr", "daddr"))
            assert self.run("nft", rules) == (0, "")
            self._moves += 1
            self.addresses[name] = f"{self._net}.{200 + self._moves}"
            self._publish()
        self.processes[name].kill()
        self.processes[name].wait()

    def resolve(self, text):
        if self.isolated:
            return text
        for name in sorted(self._names, key=len, reverse=True):
            address = self.addresses[self._names[name]]
            text = text.replace(f"{name}:", f"{address}:")
            text = text.replace(f": {name}\n", f": {address}\n")
            if "-0." in name:
                text = text.replace(name.replace("-0.", "-{}."), address[:-1] + "{}")
        return text

    def _localize(self, text, pod):
        text = text.replace("/etc/openbell", f"{self.folder / pod.name}/etc/openbell")
        return self.resolve(text.replace("0.0.0.0", self.addresses[pod.name]))

    def _files(self, volume):
        if "secret" in volume:
            files = self.secrets[volume["secret"]["secretName"]]
            return {key: content.decode() for key, content in files.items()}
        if "configMap" in volume:
            return self.manifests.config_maps[volume["configMap"]["name"]]
        return {}

    def _publish(self):
        lines = [f"{self.addresses[owner]} {name}\n" for name, owner in self._names.items()]
        (self.folder / "hosts").write_text("".join(lines))
