import pytest

from openbell.tools.scenarios import expectations, outcome, run
from openbell.tools.scenarios.script import read_script, shipped
from tests.support.scenario_sample import sample


@pytest.mark.parametrize("name", sample())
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
