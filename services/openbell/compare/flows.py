"""The three kinds of flow, each ready to be played again under any settings."""

from collections.abc import Callable, Collection
from functools import partial
from itertools import groupby, takewhile
from pathlib import Path
from typing import NamedTuple

from openbell.client import operator
from openbell.compare.meter import Meter
from openbell.config.load import Settings, merged_settings, to_config
from openbell.domain.times import MILLISECOND, SECOND
from openbell.errors import InputError
from openbell.launcher.job import open_exchange
from openbell.replay.run import replay
from openbell.scenarios.run import play
from openbell.scenarios.script import DATE, find, read_script
from openbell.synthetic.profiles import PROFILES, Profile
from openbell.synthetic.steps import to_request

RATE = 200  # Messages in a second of the exchange's time.
SYMBOLS = 8
_TICK = 100 * MILLISECOND  # Synthetic steps arrive together, this often.


class Flow(NamedTuple):
    name: str
    kind: str  # What to call it in the warning that it does not react.
    play: Callable[[Settings, Meter], list[str]]  # Returns any warnings.


def from_file(name: str, symbol: str | None, symbols: Collection[str]) -> Flow:
    """A recording, a scenario file or a shipped scenario."""
    path = find(name)
    if path.exists() and not path.is_file():
        raise InputError(f"{path} is not a plain file, and each rule set has to read it afresh")
    if path.suffix.lower() not in (".yaml", ".yml"):
        return Flow(path.name, "Recorded flow", partial(_replay, path, symbol, symbols))
    if symbol or symbols:
        raise InputError(f"{name} is a scenario: --symbol and --symbols are for recordings")
    script = read_script(path)

    def play_script(rules: Settings, meter: Meter) -> list[str]:
        meter.take(
            play(script._replace(settings=merged_settings(script.settings, rules)), live=False)
        )
        return []

    return Flow(path.stem, "A scenario", play_script)


def from_profile(name: str, seed: int, seconds: int) -> Flow:
    if name not in PROFILES:
        raise InputError(f"--profile: {name[:40]!r} is not one of {', '.join(PROFILES)}")
    about = f"the {name} profile, seed {seed}, {seconds} seconds"
    return synthetic(about, PROFILES[name], seed, seconds, SYMBOLS, RATE)


def synthetic(
    name: str, profile: Profile, seed: int, seconds: int, symbols: int, rate: int
) -> Flow:
    def play_steps(rules: Settings, meter: Meter) -> list[str]:
        settings = merged_settings({"clock": {"date": DATE}, **profile.settings(symbols)}, rules)
        config = to_config(settings)
        start, length = config.clock.start_time(), seconds * rate
        closes = {symbol: each.prior_close for symbol, each in config.symbols.items()}
        steps = takewhile(lambda step: step.at < length, profile.flow(closes, seed, length=length))
        with open_exchange(settings, live=False, record=True) as (line, recorded):
            for tick, due in groupby(steps, lambda step: int(step.at * SECOND / rate) // _TICK):
                move = {"move_clock": {"time_ns": start + tick * _TICK}}
                line.send([move, *map(to_request, due)])
                meter.take(recorded())
                recorded().clear()
            operator.settle(line, [], until=start + seconds * SECOND)
            meter.take(recorded())
        return []

    return Flow(name, "Synthetic flow", play_steps)


def _replay(
    path: Path, symbol: str | None, symbols: Collection[str], rules: Settings, meter: Meter
) -> list[str]:
    return replay(path, symbol, symbols=symbols, settings=rules, on_events=meter.take).warnings
