"""A run's digest covers every byte between the services, and to and from every client."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from openbell.infra.service.build import is_compiled
from tests.simulator.run import simulate

ROOT = Path(__file__).parents[2]
SEEDS = int(os.environ.get("OPENBELL_BUILD_SEEDS", "4"))


def digests():
    return [simulate(seed, gateways=1 + seed // 2 % 2).digest for seed in range(SEEDS)]


@pytest.mark.skipif(not is_compiled(), reason="there is no compiled build to compare")
def test_the_compiled_and_interpreted_builds_give_the_same_bytes():
    script = "from tests.simulator.test_builds import *; print(is_compiled(), digests())"
    interpreted = subprocess.run(
        [sys.executable, "-c", script],
        cwd=ROOT,
        env=os.environ | {"PYTHONPATH": str(ROOT / "services")},
        capture_output=True,
        text=True,
        check=True,
    )
    assert interpreted.stdout == f"False {digests()}\n"
