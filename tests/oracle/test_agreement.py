"""The engine and the naive book say the same things, in the same order, and hold the same book.

OPENBELL_ORACLE_COMMANDS sets how many commands are compared under today's rules, and
OPENBELL_ORACLE_OLD_COMMANDS how many under those of 2010 alone.
"""

import math
import os
from collections import Counter

import pytest

from openbell.domain import events
from tests.oracle import reach
from tests.oracle.compare import compare
from tests.oracle.flow import Flow
from tests.oracle.play import RUN_LENGTH
from tests.oracle.today import reach as reach_today
from tests.oracle.today.accounts_flow import AccountsFlow
from tests.oracle.today.flow import TodayFlow

COMMANDS = int(os.environ.get("OPENBELL_ORACLE_COMMANDS", "20000"))
OLD_COMMANDS = int(os.environ.get("OPENBELL_ORACLE_OLD_COMMANDS", "40000"))


def rarely_reached(make_flow, commands, rules):
    counts = Counter()
    for seed in range(math.ceil(commands / RUN_LENGTH)):
        counts += rules.reached(compare(seed, make_flow))
    return {rule: counts[rule] for rule in rules.EVERY_RULE if counts[rule] < 2}


@pytest.mark.timeout(180 + OLD_COMMANDS // 500)
def test_the_engine_agrees_with_the_naive_book():
    assert rarely_reached(Flow, OLD_COMMANDS, reach) == {}


@pytest.mark.timeout(180 + COMMANDS // 500)
def test_they_agree_under_todays_rules():
    assert rarely_reached(TodayFlow, COMMANDS, reach_today) == {}


@pytest.mark.timeout(180 + COMMANDS // 500)
def test_they_agree_on_positions_fees_and_mass_cancels():
    seeds = range(math.ceil(COMMANDS / RUN_LENGTH / 4))
    steps = [step for seed in seeds for step in compare(seed, AccountsFlow)]
    kinds = Counter(type(event) for step in steps for event in step.events)
    assert min(kinds[k] for k in (events.MassCancelled, events.TradeBroken, events.StartOfDay)) > 5
