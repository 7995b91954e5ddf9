"""Runs a range of seeds, or one seed with its story. Each runs twice: once with a damaged disk.

Odd seeds have today's rules, and even seeds those of 2010.
"""

import argparse
import gc
import os
import sys
import time
from collections import Counter
from functools import partial
from multiprocessing import Pool

from openbell.infra.config.network import SERVICES
from tests.simulator.run import TODAYS_EVENTS, Failure, simulate
from tests.simulator.situations import SITUATIONS
from tests.simulator.standby import TAKEOVER_EVENTS, StandbyRun


def outcome_of(seed, gateways, kind):
    """Its failure, if any, and what it reached."""
    try:
        seen = simulate(seed, gateways=gateways, kind=kind).seen
        if kind is None:
            simulate(seed, damage=True, gateways=gateways)
    except Failure as failure:
        return str(failure), {}
    return None, seen


def print_summary(seen):
    print(f"{'Kills inside':<22}", *(f"{service:>12}" for service in SERVICES))
    for situation in SITUATIONS:
        counts = (seen[f"{service} killed in {situation}"] for service in SERVICES)
        print(f"{situation:<22}", *(f"{count:>12,}" for count in counts))
    for what in TODAYS_EVENTS:
        print(f"{what:<35}{seen[what]:>13,}")


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.simulator", description=__doc__)
    parser.add_argument("--seed", type=int, help="run only this one, and print its faults")
    parser.add_argument("--first", type=int, default=0, help="the first seed (default: 0)")
    parser.add_argument("--seeds", type=int, default=10_000, help="how many (default: 10,000)")
    parser.add_argument("--processes", type=int, default=os.cpu_count(), help="default: one a core")
    parser.add_argument("--gateways", type=int, default=1, choices=[1, 2, 3], help="default: 1")
    parser.add_argument("--standby", action="store_true", help="takeovers, and no damaged disk")
    given = parser.parse_args()
    if given.seeds < 1 or given.processes < 1:
        parser.error("--seeds and --processes must be at least 1")
    kind = StandbyRun if given.standby else None
    if given.seed is not None:
        for damage in (False,) if given.standby else (False, True):
            digest = simulate(given.seed, print, damage, given.gateways, kind).digest
            print(f"seed {given.seed} passed{' with damage' * damage}, with digest {digest:08x}")
        return
    gc.freeze()  # The collector would spend a tenth of the run on the imported modules.
    began, failed, seen = time.monotonic(), 0, Counter()
    with Pool(given.processes) as pool:
        seeds = range(given.first, given.first + given.seeds)
        for failure, reached in pool.imap(
            partial(outcome_of, gateways=given.gateways, kind=kind), seeds, 20
        ):
            seen.update(reached)
            if failure:
                failed += 1
                print(failure, flush=True)
    if given.standby:
        for what in TAKEOVER_EVENTS:
            print(f"{what:<35}{seen[what]:>13,}")
    else:
        print_summary(seen)
    print(
        f"{given.seeds - failed:,} of {given.seeds:,} passed in {time.monotonic() - began:.0f} s."
    )
    if failed:
        sys.exit('To see one again: make simulate ARGS="--seed N"')


if __name__ == "__main__":
    main()
