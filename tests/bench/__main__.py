"""`make bench [ARGS="PART ..."]`. It fails if engines disagree, and never for being slow."""

import sys

from openbell.tools.cli.build import describe_build
from tests.bench import (
    core,
    failover,
    feeds,
    first_fill,
    fix,
    generator,
    idle,
    latency,
    memory,
    pipeline,
    positions,
    recovery,
    replay,
    resources,
    scaling,
    shards,
    stalls,
    steady,
    today,
)

PARTS = {
    "core": core.main,
    "scaling": scaling.main,
    "today": today.main,
    "pipeline": pipeline.main,
    "fix": fix.main,
    "latency": latency.main,
    "shards": shards.main,
    "stalls": stalls.main,
    "feeds": feeds.main,
    "positions": positions.main,
    "memory": memory.main,
    "recovery": recovery.main,
    "failover": failover.main,
    "resources": resources.main,
    "idle": idle.main,
    "replay": replay.main,
    "load": generator.main,
    "tail": steady.print_tail,
    "soak": steady.print_soak,
    "start": first_fill.main,
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(PARTS):
        sys.exit(f"{unknown.pop()} is not one of {', '.join(PARTS)}")
    print(f"{describe_build()}\n\n{'Measure':<42}{'Ours':>13}  {'Against':<39}  Ratio")
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
