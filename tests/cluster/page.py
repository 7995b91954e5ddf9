"""Runs the commands of the operations page, as a reader types them, in a copy of the repository."""

import os
import random
import re
import shutil
import subprocess
from contextlib import ExitStack
from pathlib import Path

from tests.cluster.programs import run
from tests.support.docs import ROOT
from tests.support.running import wait_for

TEXT = (ROOT / "docs" / "how-to" / "operations.md").read_text()
_PARTS = re.compile(r"^(##+) (.+)$|^ *```sh\n((?s:.*?))^ *```", re.MULTILINE)


def sections():
    """The blocks of commands under each heading, such as `Helm` or `Helm/Load`."""
    found, path = {}, []
    for marks, title, block in _PARTS.findall(TEXT):
        if marks:
            path = [*path[: len(marks) - 2], title]
        else:
            lines = block.replace("\\\n", "").splitlines()
            found.setdefault("/".join(path), []).append([line.strip() for line in lines])
    return found


class OperationsPage(ExitStack):
    """`changes` maps a pattern to what replaces it, for what must differ in a test.

    The page's ports are fixed, so they are opened on a loopback address of our own.
    """

    def __init__(self, folder):
        super().__init__()
        self.address = f"127.{random.randrange(100, 200)}.{random.randrange(256)}.1"
        self.environment = dict(os.environ)
        self.changes = {"port-forward": f"port-forward --address {self.address}"}
        self.folder = folder / "openbell"
        self.forwards = self.enter_context(ExitStack())
        self.folder.mkdir()
        left_out = shutil.ignore_patterns("__pycache__", "*.egg-info", "private")
        for name in ("deploy", "k8s", "requirements", "services"):
            shutil.copytree(ROOT / name, self.folder / name, symlinks=True, ignore=left_out)
        for file in filter(Path.is_file, ROOT.iterdir()):
            shutil.copy(file, self.folder)

    def follow(self, section, block=None):
        """Returns what the commands printed."""
        blocks = sections()[section]
        lines = [line for n, each in enumerate(blocks) if block in (None, n) for line in each]
        assert lines
        return "\n".join(map(self.type, lines))

    def type(self, line):
        for pattern, instead in self.changes.items():
            line = re.sub(pattern, instead, line)
        print("$", line)
        if exported := re.fullmatch(r"export (\w+)=(\S+)", line):
            self.environment[exported[1]] = exported[2]
            return ""
        options = {"cwd": self.folder, "env": self.environment, "stdin": subprocess.DEVNULL}
        if not line.endswith("&"):
            printed = run("bash", "-o", "pipefail", "-c", line, timeout=1800, **options)
            print(printed[-3000:])
            return printed
        log = self.folder / "forward.log"
        with log.open("w") as said:
            process = subprocess.Popen(
                ["bash", "-c", f"exec {line[:-1]}"], stdout=said, stderr=said, **options
            )
        self.forwards.callback(process.wait)
        self.forwards.callback(process.terminate)
        ports = len(re.findall(r" \d+(?::\d+)?(?= )", line))
        wait_for(
            lambda: process.poll() is not None or log.read_text().count("Forwarding") >= ports, line
        )
        assert process.poll() is None, log.read_text()
        log.unlink()
        return ""
