"""`make bench`. It fails if the engines disagree on the volume, and never for being slow."""

import gc
import statistics
import sys
import time
from collections import Counter

from openbell.cli.build import describe_build
from tests.bench import scaling
from tests.bench.engines import LightMatchingEngine, Openbell, OrderlyChaos
from tests.bench.flow import make_flow

COMMANDS = 300_000
BATCH = 256
ROUNDS = 7
PEERS = [OrderlyChaos, LightMatchingEngine]


def measure(engine, flow):
    """Commands a second, and shares traded."""
    gc.collect()
    seconds, shares, output = 0, 0, None
    for start in range(0, len(flow), BATCH):
        batch = [engine.prepare(step) for step in flow[start : start + BATCH]]
        began = time.perf_counter()
        output = engine.run(batch)  # Freeing the last batch's output is timed too.
        seconds += time.perf_counter() - began
        shares += engine.shares(output)
    return len(flow) / seconds, shares


def main():
    flow = make_flow(COMMANDS)
    gc.freeze()  # The flow is no engine's garbage.
    kinds = Counter(step.kind for step in flow).most_common()
    mix = ", ".join(f"{count / COMMANDS:.0%} {kind}" for kind, count in kinds)
    print(f"{describe_build()}\n{COMMANDS:,} commands ({mix}), median of {ROUNDS} rounds\n")
    rounds = [{kind: measure(kind(), flow) for kind in [Openbell, *PEERS]} for _ in range(ROUNDS)]

    print(f"{'Engine':<21}{'Commands/s':>12}{'Shares traded':>15}   Against the faster peer")
    for kind in rounds[0]:
        rate = statistics.median(each[kind][0] for each in rounds)
        ratios = [each[kind][0] / max(each[peer][0] for peer in PEERS) for each in rounds]
        spread = f"{statistics.median(ratios):.2f}x ({min(ratios):.2f} to {max(ratios):.2f})"
        print(f"{kind.name:<21}{rate:>12,.0f}{rounds[0][kind][1]:>15,}   {spread}")
    if len({shares for each in rounds for _, shares in each.values()}) != 1:
        sys.exit("The engines did not trade the same volume.")
    scaling.main()


if __name__ == "__main__":
    main()
