"""The engine and the naive book say the same things, in the same order, and hold the same book.

OPENBELL_ORACLE_COMMANDS sets how many commands are compared.
"""

import math
import os

import pytest

from openbell.domain import events
from openbell.domain.terms import CancelReason
from tests.oracle.flow import RUN_LENGTH, play, story
from tests.oracle.naive_exchange import NaiveExchange

COMMANDS = int(os.environ.get("OPENBELL_ORACLE_COMMANDS", "50000"))

# The flow has no kill switch and no connections.
REASONS = set(CancelReason) - {CancelReason.KILL_SWITCH, CancelReason.DISCONNECTED}

FACTS = {
    events.Accepted: ("accepted", "order side size price collar"),
    events.Traded: ("trade", "size price taker cross venue buyer buy_open seller sell_open"),
    events.Cancelled: ("cancelled", "order size open reason"),
    events.Replaced: ("replaced", "order size open price"),
    events.Rejected: ("rejected", "order action reason"),
    events.Repriced: ("repriced", "order price was"),
    events.Flashed: ("flashed", "order size price until"),
    events.Routed: ("routed", "order route venue side size price"),
    events.StateChanged: ("state", "state reason until"),
    events.Imbalance: ("imbalance", "cross price paired imbalance side"),
}
PARTIES = {"order": "", "buyer": "buy_", "seller": "sell_"}


def fact(event, name):
    if name in PARTIES:
        return getattr(event, PARTIES[name] + "account"), getattr(event, PARTIES[name] + "id")
    return getattr(event, name)


def in_rulebook_terms(said):
    return [
        (kind, event.time, *(fact(event, name) for name in names.split()))
        for event in said
        if type(event) in FACTS
        for kind, names in [FACTS[type(event)]]
    ]


def compare(seed):
    """Returns the events that both sides agreed on."""
    naive, steps, agreed = NaiveExchange(), [], []
    try:
        for step in play(seed):
            steps.append(step)
            expected = naive.apply(step.time, step.command)
            assert in_rulebook_terms(step.events) == expected
            assert [(e.id, e.side, e.price, e.size) for e in step.book] == naive.listing()
            agreed += expected
    except Exception as error:
        error.add_note(story(seed, steps))
        raise
    return agreed


@pytest.mark.timeout(180 + COMMANDS // 500)
def test_the_engine_agrees_with_the_naive_book():
    kinds, reasons = set(), set()
    for seed in range(math.ceil(COMMANDS / RUN_LENGTH)):
        for event in compare(seed):
            kinds.add(event[0])
            if event[0] == "cancelled":
                reasons.add(event[-1])
    assert kinds == {kind for kind, _ in FACTS.values()}
    assert reasons == REASONS
