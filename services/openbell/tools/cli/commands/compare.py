"""`openbell compare`."""

from pathlib import Path
from typing import Annotated

from openbell.errors import InputError
from openbell.tools.cli import options, recordings
from openbell.tools.cli.formats import Format, Out, choose_format, open_out
from openbell.tools.cli.options import argument, flag, option
from openbell.tools.cli.output import progress_bar, warn

SECONDS = 200  # Long enough for a crash at its real pace, and the pause that follows.


def compare(
    flow: Annotated[
        str | None, argument("An ITCH or LOBSTER file, a scenario file or a shipped scenario.")
    ] = None,
    rules: Annotated[
        list[str] | None,
        option(
            "A,B",
            "The rule sets. Each is none, collar, guard, both, bands, today, default, a date or "
            "a config file. [default: none,collar,guard,both]",
        ),
    ] = None,
    symbol: recordings.Symbol = None,
    symbols: recordings.Symbols = None,
    profile: Annotated[str | None, option("NAME", "Play this kind of synthetic flow.")] = None,
    seed: Annotated[int | None, option("N", "The profile's seed. [default: 1]", min=0)] = None,
    seconds: Annotated[
        int | None, option("S", "The profile's length. [default: 200]", min=1, max=3600)
    ] = None,
    study: Annotated[bool, flag("--study", "Run the flash crash study.")] = False,
    seeds: Annotated[
        int | None, option("N", "The study's seeds, 1 to N. [default: 20]", min=1, max=1000)
    ] = None,
    market_shares: Annotated[
        str | None,
        option("A,B", "The study's percentages of market orders. [default: 5,25,50,100]"),
    ] = None,
    format: Format = None,
    out: Out = None,
    json: options.Json = False,
) -> None:
    """Run the same order flow under two or more rule sets, and compare what happens.

    The flow does not react to the rules: each set gets the same orders.

    Example: openbell compare --profile flash-crash --rules none,guard --out crash.html
    """
    from openbell.tools.analysis.compare import flows, run
    from openbell.tools.analysis.compare.formats import as_csv, as_json, as_table
    from openbell.tools.analysis.compare.page import as_html
    from openbell.tools.analysis.compare.rule_sets import PROTECTIONS, read_rule_sets
    from openbell.tools.analysis.compare.study import MARKET_SHARES, SEEDS, run_study
    from openbell.tools.analysis.compare.tables import Result

    if bool(flow) + bool(profile) + study != 1:
        raise InputError("give one flow: a file, a scenario, --profile NAME or --study")
    _only_with("a file", bool(flow), symbol=symbol, symbols=symbols)
    _only_with("--profile", bool(profile), seed=seed, seconds=seconds)
    _only_with("--study", study, seeds=seeds, market_shares=market_shares)
    renderers = {"table": as_table, "csv": as_csv, "json": as_json, "html": as_html}
    render = renderers[choose_format(format, json, out)]
    rule_sets = read_rule_sets(rules or PROTECTIONS)
    shares = options.if_given("--market-shares", _percentages, market_shares) or MARKET_SHARES
    seeds = seeds or SEEDS
    symbol, chosen = recordings.checked(symbol, symbols)
    played = None
    if flow:
        played = flows.from_file(flow, symbol, chosen)
        if out is not None and out.exists() and Path(flow).exists() and out.samefile(flow):
            raise InputError(f"--out would overwrite {flow}")
    elif profile:
        seed = 1 if seed is None else seed
        played = flows.from_profile(profile.lower(), seed, seconds or SECONDS)
    options.unwind_on_signals()
    result: Result
    with open_out(out) as file:
        with progress_bar() as bar:
            total = len(rule_sets) * (1 if played else seeds * len(shares))
            task = bar.add_task("Comparing", total=total)
            if played is None:
                result = run_study(rule_sets, shares, seeds, lambda: bar.advance(task))
            else:
                result = run.compare(played, rule_sets, lambda: bar.advance(task))
        file.write(render(result))
    for warning in result.warnings if isinstance(result, run.Comparison) else []:
        warn(warning)


def _only_with(what: str, present: bool, **flags: object) -> None:
    for name, value in flags.items():
        if value is not None and not present:
            raise InputError(f"--{name.replace('_', '-')} goes only with {what}")


def _percentages(text: str) -> list[int]:
    words = [word.strip().removesuffix("%") for word in text.split(",")]
    for word in words:
        if not (word.isascii() and word.isdigit() and len(word) <= 3 and int(word) <= 100):
            raise ValueError(f"{word[:40]!r} is not a whole percentage, 0 to 100")
    return sorted(set(map(int, words)))
