"""`make bench`. It fails if the engines disagree on the volume, and never for being slow."""

import gc
import statistics
import sys
import time
from collections import Counter

from openbell.cli.build import describe_build
from tests.bench import engines
from tests.bench.flow import make_flow

COMMANDS = 300_000
ROUNDS = 5
ENGINES = {
    "openbell": engines.openbell,
    "lightmatchingengine": engines.lightmatchingengine,
    "orderly-chaos": engines.orderly_chaos,
}


def timed(run):
    # The prepared flow is not the engine's garbage, so the collector should not walk it.
    gc.collect()
    gc.freeze()
    start = time.perf_counter()
    result = run()
    seconds = time.perf_counter() - start
    gc.unfreeze()
    return seconds, result


def main():
    flow = make_flow(COMMANDS)
    mix = ", ".join(f"{n / COMMANDS:.0%} {kind}" for kind, n in Counter(s.kind for s in flow).items())
    print(f"{describe_build()}\n{COMMANDS:,} commands ({mix}), median of {ROUNDS} rounds\n")
    rates, volumes = {name: [] for name in ENGINES}, {name: set() for name in ENGINES}
    for _ in range(ROUNDS):
        for name, prepare in ENGINES.items():
            seconds, volume = timed(prepare(flow))
            rates[name].append(COMMANDS / seconds)
            volumes[name].add(volume)
    rate = {name: statistics.median(each) for name, each in rates.items()}
    best_peer = max(each for name, each in rate.items() if name != "openbell")
    print(f"{'Engine':<21}{'Commands/s':>12}{'Shares traded':>15}{'To faster peer':>16}")
    for name in ENGINES:
        shares = "/".join(f"{volume:,}" for volume in volumes[name])
        print(f"{name:<21}{rate[name]:>12,.0f}{shares:>15}{rate[name] / best_peer:>15.2f}x")
    if len(set.union(*volumes.values())) != 1:
        sys.exit("The engines did not trade the same volume.")


if __name__ == "__main__":
    main()
