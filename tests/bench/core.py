"""The matching core against two other engines."""

import gc
import sys
import time

from tests.bench.engines import LightMatchingEngine, Openbell, OrderlyChaos, ScatteredIds
from tests.bench.flow import make_flow
from tests.bench.report import compared, rate

BATCH = 256
ROUNDS = 7
PEERS = [OrderlyChaos, LightMatchingEngine]


def run(engine, flow, resting):
    """Commands a second after the first `resting`, and shares traded."""
    engine.run([engine.prepare(step) for step in flow[:resting]])
    gc.collect()
    seconds, shares, output = 0, 0, None
    for start in range(resting, len(flow), BATCH):
        batch = [engine.prepare(step) for step in flow[start : start + BATCH]]
        began = time.perf_counter()
        output = engine.run(batch)  # Freeing the last batch's output is timed too.
        seconds += time.perf_counter() - began
        shares += engine.shares(output)
    return (len(flow) - resting) / seconds, shares


def against_peers(commands, resting, ours=Openbell):
    """Each round's rate, ours and the faster peer's, and that peer's name."""
    flow = make_flow(resting + commands, resting=resting)
    gc.freeze()  # So that no engine is charged for the collector's visits to the flow.
    first = {kind: run(kind(), flow, resting) for kind in [ours, *PEERS]}
    if len({shares for _, shares in first.values()}) != 1:
        sys.exit("The engines did not trade the same volume.")
    peer = max(PEERS, key=lambda kind: first[kind][0])
    rounds = [[run(kind(), flow, resting)[0] for kind in (ours, peer)] for _ in range(ROUNDS)]
    gc.unfreeze()
    return rounds, peer.name


def main():
    for name, commands, resting in [("shallow", 300_000, 0), ("deep", 100_000, 100_000)]:
        rounds, peer = against_peers(commands, resting)
        compared(f"Matching core, {name} book", peer, rounds, rate)
    rounds, peer = against_peers(100_000, 100_000, ScatteredIds)
    compared("Matching core, deep book, random ids", peer, rounds, rate)
