"""The three kinds of flow, each ready to be played again under any settings."""

from collections.abc import Callable, Collection
from itertools import groupby, takewhile
from typing import NamedTuple

from openbell.domain.times import MILLISECOND, SECOND
from openbell.errors import InputError
from openbell.infra.config.load import Settings, merged_settings, to_config
from openbell.protocols.native.values import Fields
from openbell.sdk.client import operator
from openbell.tools.analysis.compare.meter import RunMeter
from openbell.tools.launcher.job import open_exchange
from openbell.tools.replay.run import replay
from openbell.tools.scenarios.run import play
from openbell.tools.scenarios.script import DATE, find, read_script
from openbell.tools.synthetic.profiles import PROFILES, Profile
from openbell.tools.synthetic.steps import OperatorStep, to_request

RATE = 200  # Messages in a second of the exchange's time.
SYMBOLS = 8
_TICK = 100 * MILLISECOND  # Synthetic steps arrive together, this often.


class ReplayableFlow(NamedTuple):
    name: str
    kind: str  # Begins the note that a flow does not react to the rules.
    play: Callable[[Settings, RunMeter], list[str]]  # Returns any warnings.


def from_file(name: str, symbol: str | None, symbols: Collection[str]) -> ReplayableFlow:
    """A recording, a scenario file or a shipped scenario."""
    path = find(name)
    if path.exists() and not path.is_file():
        raise InputError(f"{path} is not a plain file, and each rule set has to read it afresh")

    def play_recording(rules: Settings, meter: RunMeter) -> list[str]:
        return replay(path, symbol, symbols=symbols, settings=rules, on_events=meter.take).warnings

    if path.suffix.lower() not in (".yaml", ".yml"):
        return ReplayableFlow(path.name, "Recorded flow", play_recording)
    if symbol or symbols:
        raise InputError(f"{name} is a scenario: --symbol and --symbols are for recordings")
    script = read_script(path)

    def play_script(rules: Settings, meter: RunMeter) -> list[str]:
        settings = merged_settings(script.settings, rules)
        meter.take(play(script._replace(settings=settings), live=False))
        return []

    return ReplayableFlow(path.stem, "A scenario", play_script)


def from_profile(name: str, seed: int, seconds: int) -> ReplayableFlow:
    if name not in PROFILES:
        raise InputError(f"--profile: {name[:40]!r} is not one of {', '.join(PROFILES)}")
    about = f"the {name} profile, seed {seed}, {seconds} seconds"
    return synthetic(about, PROFILES[name], seed, seconds, SYMBOLS, RATE)


def synthetic(
    name: str, profile: Profile, seed: int, seconds: int, symbols: int, rate: int
) -> ReplayableFlow:
    def play_steps(rules: Settings, meter: RunMeter) -> list[str]:
        settings = merged_settings({"clock": {"date": DATE}, **profile.settings(symbols)}, rules)
        config = to_config(settings)
        start, length = config.clock.start_time(), seconds * rate
        closes = {symbol: each.prior_close for symbol, each in config.symbols.items()}
        steps = takewhile(lambda step: step.at < length, profile.flow(closes, seed, length=length))
        with open_exchange(settings, live=False, record=True) as (transport, recorded):

            def send(requests: list[Fields]) -> None:
                transport.send(requests)
                meter.take(recorded())
                recorded().clear()

            for tick, due in groupby(steps, lambda step: int(step.at * SECOND / rate) // _TICK):
                requests = [{"move_clock": {"time_ns": start + tick * _TICK}}]
                for step in due:
                    if isinstance(step, OperatorStep) and step.relative:
                        send(requests)
                        requests = [step.resolved(start + tick * _TICK, meter.last_match)]
                        start += step.skip()
                    else:
                        requests.append(to_request(step))
                send(requests)
            operator.settle(transport, [], until=start + seconds * SECOND)
            meter.take(recorded())
        return []

    return ReplayableFlow(name, "Synthetic flow", play_steps)
