"""Runs a range of seeds, or one seed with its story. Each runs twice: once with a damaged disk."""

import argparse
import gc
import os
import sys
import time
from multiprocessing import Pool

from tests.simulator.run import Failure, simulate


def failure_of(seed):
    try:
        simulate(seed)
        simulate(seed, damage=True)
    except Failure as failure:
        return str(failure)
    return None


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.simulator", description=__doc__)
    parser.add_argument("--seed", type=int, help="run only this one, and print its faults")
    parser.add_argument("--first", type=int, default=0, help="the first seed (default: 0)")
    parser.add_argument("--seeds", type=int, default=10_000, help="how many (default: 10,000)")
    parser.add_argument("--processes", type=int, default=os.cpu_count(), help="default: one a core")
    given = parser.parse_args()
    if given.seeds < 1 or given.processes < 1:
        parser.error("--seeds and --processes must be at least 1")
    if given.seed is not None:
        for damage in (False, True):
            digest = simulate(given.seed, print, damage).digest
            print(f"seed {given.seed} passed{' with damage' * damage}, with digest {digest:08x}")
        return
    gc.freeze()  # The collector would spend a tenth of the run on the imported modules.
    began, failed = time.monotonic(), 0
    with Pool(given.processes) as pool:
        seeds = range(given.first, given.first + given.seeds)
        for failure in filter(None, pool.imap(failure_of, seeds, 20)):
            failed += 1
            print(failure, flush=True)
    print(
        f"{given.seeds - failed:,} of {given.seeds:,} passed in {time.monotonic() - began:.0f} s."
    )
    if failed:
        sys.exit('To see one again: make simulate ARGS="--seed N"')


if __name__ == "__main__":
    main()
