"""The matching core against two other engines, with random ids."""

import gc
import sys
import time
from functools import partial

from tests.bench.engines import LightMatchingEngine, Openbell, OrderlyChaos, token, uuid
from tests.bench.flow import lobster_flow, mixed_flow
from tests.bench.replay import sample
from tests.bench.report import compared, rate

BATCH = 256
ROUNDS = 5
COMMANDS = 300_000
DEEP = 100_000  # Orders that rest before the timing begins.
PEERS = [OrderlyChaos, LightMatchingEngine]


def run(engine, flow, resting):
    """Commands for each second of processor time after the first `resting`, and shares traded."""
    engine.run(engine.prepare(flow[:resting]))
    gc.collect()
    seconds, shares, output = 0, 0, None
    for start in range(resting, len(flow), BATCH):
        batch = engine.prepare(flow[start : start + BATCH])
        began = time.process_time()
        output = engine.run(batch)  # Freeing the last batch's output is timed too.
        seconds += time.process_time() - began
        shares += engine.shares(output)
    return (len(flow) - resting) / seconds, shares


def against_peers(name, flow, resting=0, spell=token):
    """Prints ours against the faster peer."""
    ours = partial(Openbell, spell)
    gc.freeze()  # So that no engine is charged for the collector's visits to the flow.
    first = {kind: run(kind(), flow, resting) for kind in [ours, *PEERS]}
    if len({shares for _, shares in first.values()}) != 1:
        sys.exit("The engines did not trade the same volume.")
    peer = max(PEERS, key=lambda kind: first[kind][0])
    rounds = [[run(kind(), flow, resting)[0] for kind in (ours, peer)] for _ in range(ROUNDS)]
    gc.unfreeze()
    compared(f"Matching core, {name}", peer.name, rounds, rate)


def main():
    flow = mixed_flow(COMMANDS)
    against_peers("random 14-character ids", flow)
    against_peers("UUIDs", flow, spell=uuid)
    against_peers("deep book", mixed_flow(2 * DEEP, resting=DEEP), DEEP)
    if sample() is None:
        print("The AAPL hour needs LOBSTER's sample: set OPENBELL_TEST_DATA.")
    else:
        against_peers("the AAPL hour", lobster_flow(sample()))
