"""The rows that `make bench` prints."""

import statistics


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


def micros(seconds):
    return f"{seconds * 1e6:.2f} us"
