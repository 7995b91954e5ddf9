import pytest

from openbell.tools.scenarios import expectations, outcome, run
from openbell.tools.scenarios.script import read_script, shipped
from tests.support.scenario_sample import sample

# One for each way in which another service takes part.
SHORT = {
    "guard-filing-example-1",
    "collar-filing-example",
    "flash-filled-then-cancelled",
    "closing-and-after-hours-cross",
    "circuit-breakers",
    "luld-pause",
}
assert set(sample()) >= SHORT


@pytest.mark.parametrize(
    "name",
    [pytest.param(name, marks=[] if name in SHORT else pytest.mark.long) for name in sample()],
)
def test_five_processes_give_the_same_events_as_one(name):
    script = read_script(shipped()[name])
    one, five = (
        # Barriers and their ids differ from run to run; what happened in the market must not.
        [
            e
            for e in run.play(script, live=live)
            if type(e).__name__ not in ("Settled", "BarrierRound", "StartOfDay")
        ]
        for live in (False, True)
    )
    assert one == five
    assert expectations.differences(script.expected, outcome.outcomes(five, script.symbols)) == []
