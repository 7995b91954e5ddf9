"""The engine and the naive book say the same things, in the same order, and hold the same book.

OPENBELL_ORACLE_COMMANDS sets how many commands are compared.
"""

import math
import os
from collections import Counter

import pytest

from openbell.domain import events
from openbell.domain.times import MINUTE
from tests.oracle.naive_exchange import NaiveExchange
from tests.oracle.play import RUN_LENGTH, play, story
from tests.oracle.reach import EVERY_RULE, reached

COMMANDS = int(os.environ.get("OPENBELL_ORACLE_COMMANDS", "40000"))

FACTS = {
    events.OrderAccepted: ("accepted", "symbol order side size price collar"),
    events.Traded: ("trade", "symbol size price taker cross venue buyer buy_open seller sell_open"),
    events.OrderCancelled: ("cancelled", "symbol order size open reason"),
    events.OrderReplaced: ("replaced", "symbol order size open price"),
    events.RequestRejected: ("rejected", "order action reason"),
    events.OrderRepriced: ("repriced", "symbol order price was"),
    events.OrderFlashed: ("flashed", "symbol order size price until"),
    events.OrderRouted: ("routed", "symbol order route venue side size price"),
    events.StateChanged: ("state", "symbol state reason until"),
    events.ImbalanceIndicator: (
        "imbalance",
        "symbol cross price paired imbalance side far_price reference_price",
    ),
    events.Crossed: ("crossed", "symbol cross price size cause"),
    events.Marked: ("marked", "symbol mark price"),
    events.SessionChanged: ("session", "session until"),
}
PARTIES = {"order": "", "buyer": "buy_", "seller": "sell_"}


def fact(event, name):
    if name in PARTIES:
        return getattr(event, PARTIES[name] + "account"), getattr(event, PARTIES[name] + "id")
    if name == "price" and isinstance(event, events.Crossed) and event.cause:
        return 0  # It only explains why the cross did not run.
    return getattr(event, name)


def in_rulebook_terms(said):
    return [
        (kind, event.time, *(fact(event, name) for name in names.split()))
        for event in said
        if type(event) in FACTS
        for kind, names in [FACTS[type(event)]]
    ]


def compare(seed):
    """Returns the steps that both sides agreed on."""
    naive, steps, declared = NaiveExchange(), [], set()
    try:
        for step in play(seed):
            steps.append(step)
            expected = naive.apply(step.time, step.command)
            assert in_rulebook_terms(step.events) == expected
            assert [(e.symbol, e.id, e.side, e.price, e.size) for e in step.book] == naive.listing()
            running = naive.declared()
            assert {
                (pause.symbol, pause.print_time, pause.tripping_price)
                for pause in step.pauses
                if naive.clock.now < pause.print_time + 5 * MINUTE
            } == running - declared
            declared = running
    except Exception as error:
        error.add_note(story(seed, steps))
        raise
    return steps


@pytest.mark.timeout(180 + COMMANDS // 500)
def test_the_engine_agrees_with_the_naive_book():
    counts = Counter()
    for seed in range(math.ceil(COMMANDS / RUN_LENGTH)):
        counts += reached(compare(seed))
    assert {rule: counts[rule] for rule in EVERY_RULE if counts[rule] < 2} == {}
