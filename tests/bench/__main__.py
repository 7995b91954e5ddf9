"""`make bench [ARGS="PART ..."]`. It fails if engines disagree, and never for being slow."""

import statistics
import sys
import tempfile
from pathlib import Path

from openbell.tools.cli.build import describe_build
from tests.bench import (
    core,
    engines,
    first_fill,
    idle,
    pipeline,
    positions,
    recovery,
    replay,
    scaling,
    steady,
    today,
)


def print_row(measure, ours, against, theirs, ratios):
    spread = f" ({min(ratios):.2f} to {max(ratios):.2f})" if len(ratios) > 1 else ""
    ratio = f"{statistics.median(ratios):.2f}{spread}"
    print(f"{measure:<42}{ours:>13}  {against:<26}{theirs:>13}  {ratio}", flush=True)


def compared(measure, against, rounds, unit):
    ours, theirs = (unit(statistics.median(each)) for each in zip(*rounds, strict=True))
    print_row(measure, ours, against, theirs, [one / other for one, other in rounds])


def rate(per_second):
    return f"{per_second:,.0f}/s"


def span(seconds):
    return f"{seconds:.2f} s" if seconds >= 1 else f"{seconds * 1000:.2f} ms"


def bench_core():
    for name, commands, resting in [("shallow", 300_000, 0), ("deep", 100_000, 100_000)]:
        rounds, peer = core.against_peers(commands, resting)
        compared(f"Matching core, {name} book", peer, rounds, rate)
    rounds, peer = core.against_peers(100_000, 100_000, engines.ScatteredIds)
    compared("Matching core, deep book, random ids", peer, rounds, rate)


def bench_scaling():
    for name, case, large, small in scaling.CASES:
        rounds = [(case(large), case(small)) for _ in range(scaling.ROUNDS)]
        compared(name, f"the same with {small:,}", rounds, span)


def bench_today():
    for name, flow in [("plain", today.plain_flow), ("mixed", today.mixed_flow)]:
        rounds = today.cost_of_rules(flow(200_000))
        compared(f"Today's rules, {name} flow", "the filings' rules", rounds, span)
    for name, against, case, large, small in today.GROWTH:
        rounds = [(case(*large), case(*small)) for _ in range(5)]
        compared(name, f"the same, {against}", rounds, lambda each: f"{each * 1e6:.2f} us")


def bench_pipeline():
    rates, trips, costs = pipeline.measure()
    compared("OUCH in to answer out, 2,048 in flight", "the empty relay", rates, rate)
    compared("Median round trip of one order", "the empty relay", trips, span)
    total = sum(costs.values())
    for name, cost in costs.items():
        micros = [f"{each * 1e6:.2f} us" for each in (cost, total)]
        print_row(
            f"Processor time a request, {name}", micros[0], "all of them", micros[1], [cost / total]
        )


def bench_positions():
    rates, costs = positions.measure()
    for name in list(positions.CASES)[1:]:
        against = positions.WITHOUT
        compared(f"OUCH rate, {name}", against, [(r[name], r[against]) for r in rates], rate)
        rounds = [(each[name], each[against]) for each in costs]
        compared("  Processor time a request", against, rounds, lambda s: f"{s * 1e6:.2f} us")


def bench_recovery():
    per_order, kills = recovery.measure()
    print_row(
        "Matching's memory for a resting order",
        f"{per_order:.0f} B",
        "the budget",
        "500 B",
        [per_order / 500],
    )
    for commands, seconds, *_ in kills:
        print_row(
            f"Trading again, {commands:,} in the journal",
            span(seconds),
            "the budget",
            span(5),
            [seconds / 5],
        )
    bound, mean = (max(kill[column] for kill in kills) for column in (2, 3))
    print_row(
        "Every snapshot's stall is under", span(bound), "their mean", span(mean), [bound / mean]
    )


def bench_idle_days():
    for request in ("move_clock", "barrier"):
        seconds, processor, peaks, answers = idle.measure(request)
        name = f"{idle.SYMBOLS:,} symbols, {idle.DAYS} days by {request}"
        print_row(name, span(seconds), "the budget", span(10), [seconds / 10])
        used, most = sum(processor.values()), max(peaks.values()) / (1 << 20)
        print_row("  Processor time of the five", span(used), "the budget", span(10), [used / 10])
        print_row(
            "  Peak memory of the largest", f"{most:.0f} MiB", "the budget", "300 MiB", [most / 300]
        )
        slowest, median = max(answers), statistics.median(answers)
        name = f"  Slowest of a trader's {len(answers)} answers"
        print_row(name, span(slowest), "their median", span(median), [slowest / median])


def bench_replay():
    if replay.sample() is None:
        print("Replay needs LOBSTER's AAPL sample: set OPENBELL_TEST_DATA.")
        return
    with tempfile.TemporaryDirectory() as folder:
        rounds = [[replay.seconds(Path(folder), times) for times in (10, 1)]]
    compared("Replay of ten AAPL hours", "one", rounds, span)


def bench_tail():
    half, runs = steady.tail()
    compared(f"p99 at half the highest rate, {rate(half)}", "the median there", runs, span)
    bare = steady.bare_stalls()
    compared("p99 of a bare loop on every core", "ours", [(bare, p99) for p99, _ in runs], span)


def bench_soak():
    warm, last, orders = steady.soak()
    for name in warm:
        sizes = [f"{each[name] / 1e6:.1f} MB" for each in (last, warm)]
        print_row(
            f"Memory after 10 minutes, {name}",
            sizes[0],
            "after 2",
            sizes[1],
            [last[name] / warm[name]],
        )
    print(f"Matching grew by {(last['matching'] - warm['matching']) / orders:.0f} bytes an order.")


def bench_start():
    seconds = first_fill.measure()
    print_row(
        "From a clone to the first fill", span(seconds), "the budget", span(60), [seconds / 60]
    )


PARTS = {
    "core": bench_core,
    "scaling": bench_scaling,
    "today": bench_today,
    "pipeline": bench_pipeline,
    "positions": bench_positions,
    "recovery": bench_recovery,
    "idle": bench_idle_days,
    "replay": bench_replay,
    "tail": bench_tail,
    "soak": bench_soak,
    "start": bench_start,
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(PARTS):
        sys.exit(f"{unknown.pop()} is not one of {', '.join(PARTS)}")
    print(f"{describe_build()}\n\n{'Measure':<42}{'Ours':>13}  {'Against':<39}  Ratio")
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
