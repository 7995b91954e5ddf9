"""The README's first steps, in a new clone of the last commit and with no download cache."""

import os
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from tests.bench.report import print_row, span

ROOT = Path(__file__).parents[2]
ORDER = [".venv/bin/openbell", "order", "buy", "100", "WXYZ", "--id", "b1"]
INHERITED = ("MAKE", "MFLAGS", "OPENBELL_", "PYTHONPATH")


def measure():
    environment = {k: v for k, v in os.environ.items() if not k.startswith(INHERITED)}
    environment["PIP_NO_CACHE_DIR"] = "1"
    with tempfile.TemporaryDirectory() as folder:
        there = {"cwd": folder, "env": environment, "text": True}
        began = time.perf_counter()
        subprocess.run(["git", "clone", "--quiet", "--no-local", ROOT, folder], check=True)
        command = ["make", "run", f"PYTHON={sys._base_executable}", "ARGS=--ports random"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, process_group=0, **there) as run:
            try:
                if not any("Ctrl-C" in line for line in run.stdout):
                    sys.exit("`make run` did not start the exchange.")
                order = subprocess.run(ORDER, capture_output=True, check=False, **there)
                seconds = time.perf_counter() - began
            finally:
                os.killpg(run.pid, signal.SIGTERM)
                run.communicate()
    if "bought" not in order.stdout.lower():
        sys.exit(f"The order got no fill:\n{order.stdout}{order.stderr}")
    return seconds


def main():
    seconds = measure()
    print_row(
        "From a clone to the first fill", span(seconds), "the budget", span(60), [seconds / 60]
    )
