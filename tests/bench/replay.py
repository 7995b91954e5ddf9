"""The AAPL hour through `replay`, once and ten times over."""

import gzip
import os
import tempfile
import time
from pathlib import Path

from tests.bench.report import compared, span
from tests.support.running import openbell

DATA = Path(os.environ.get("OPENBELL_TEST_DATA", Path(__file__).parents[3] / "shared" / "data"))
SPEED_UP = 2  # So that ten hours fit in regular hours.


def sample():
    return next(DATA.glob("lobster/AAPL_*_message_*"), None)


def seconds(folder, times):
    """Each copy has ids of its own, and deletes at its end what it has left open."""
    with gzip.open(sample(), "rt") as file:
        rows = [line.strip().split(",") for line in file]
    path = folder / f"AAPL_{times}.csv"
    with path.open("w") as out:
        for copy in range(times):
            left = {}
            for second, kind, id, size, price, side, *_ in rows:
                at = 34_200 + (float(second) - 34_200 + 3600 * copy) / SPEED_UP
                row = f"{int(id) + copy * 10**9},{size},{price},{side}"
                out.write(f"{at:.9f},{kind},{row}\n")
                if kind == "1":
                    left[id] = row
                elif kind == "3":
                    left.pop(id, None)
            out.writelines(f"{at:.9f},3,{row}\n" for row in left.values())
    began = time.perf_counter()
    assert openbell("replay", path).returncode == 0
    return time.perf_counter() - began


def main():
    if sample() is None:
        print("Replay needs LOBSTER's AAPL sample: set OPENBELL_TEST_DATA.")
        return
    with tempfile.TemporaryDirectory() as folder:
        rounds = [[seconds(Path(folder), times) for times in (10, 1)]]
    compared("Replay of ten AAPL hours", "one", rounds, span)
