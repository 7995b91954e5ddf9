import random

import pytest

from openbell.gateway.ouch5.user_refs import RESEND, UserRefSeries


def started_from(journal):
    series = UserRefSeries()
    for number, skipped in journal:
        series.spend(number, skipped)
    return series


@pytest.mark.parametrize("seed", range(30))
def test_each_request_runs_once_whichever_ones_the_crashes_lose(seed):
    """Shards keep any of the requests that were on their way, in any order."""
    rng, journal = random.Random(seed), []
    numbers = sorted(rng.sample(range(1, 120), 60))
    for crashes in (True, True, True, False):
        series = started_from(journal)
        taken = [(each, series.take(each)) for each in numbers]
        taken = [each for each in taken if each[1] != RESEND]
        assert all(series.take(each) == RESEND for each in range(numbers[-1] + 1))
        journal += rng.sample(taken, rng.randint(0, len(taken)) if crashes else len(taken))
    assert sorted(number for number, _ in journal) == numbers
    series = started_from(journal)
    assert [each for each in range(numbers[-1] + 2) if series.take(each) != RESEND] == [
        numbers[-1] + 1
    ]
