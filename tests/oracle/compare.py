"""Puts the engine's events in the naive book's terms, and compares the two on one seeded run."""

import random
from operator import attrgetter

from openbell.domain import commands, events
from openbell.domain.terms import Cause
from openbell.domain.times import MINUTE
from tests.oracle.naive_exchange import NaiveExchange
from tests.oracle.naive_ledger import NaiveLedger
from tests.oracle.play import RUN_LENGTH, play, story

RESTARTS = 3

FACTS = {
    events.OrderAccepted: ("accepted", "symbol order side size price collar"),
    events.Traded: (
        "trade",
        "symbol match size price taker cross venue buyer buy_open seller sell_open short_sale",
    ),
    events.OrderCancelled: ("cancelled", "symbol order size open reason"),
    events.OrderReplaced: ("replaced", "symbol order size open price stop own_limit short_sale"),
    events.MassCancelled: ("mass cancelled", "symbol order count side"),
    events.RequestRejected: ("rejected", "order action reason new_cause"),
    events.OrderRepriced: ("repriced", "symbol order price was cause"),
    events.OrderFlashed: ("flashed", "symbol order size price until"),
    events.OrderRouted: ("routed", "symbol order route venue side size price"),
    events.StopTriggered: ("triggered", "symbol order stop collar"),
    events.TradeBroken: (
        "broken",
        "symbol match size price trade_time last_sale "
        "buyer buy_open buy_filled seller sell_open sell_filled",
    ),
    events.StateChanged: ("state", "symbol state reason until"),
    events.ImbalanceIndicator: (
        "imbalance",
        "symbol cross price paired imbalance side far_price reference_price early",
    ),
    events.Crossed: ("crossed", "symbol cross cross_price size cause"),
    events.Marked: ("marked", "symbol mark price"),
    events.SessionChanged: ("session", "session until"),
    events.BandsChanged: ("bands", "symbol reference lower upper cause"),
    events.LimitStateChanged: ("limit state", "symbol side band until"),
    events.AuctionCollarSet: (
        "collars",
        "symbol reference lower upper extension until cause price",
    ),
    events.ShortSaleTestChanged: ("short sale test", "symbol active price carried_over renewed"),
    events.IndexChanged: ("index", "level prior_close"),
    events.BreakerLevelsSet: ("breaker levels", "prior_close level_1 level_2 level_3"),
    events.BreakerTripped: ("breaker", "level index prior_close until"),
}
DERIVED = {
    "order": attrgetter("account", "id"),
    "buyer": attrgetter("buy_account", "buy_id"),
    "seller": attrgetter("sell_account", "sell_id"),
    # With a cause, it only explains why the cross did not run.
    "cross_price": lambda event: 0 if event.cause else event.price,
    # The naive book names only the causes that came with today's rules.
    "new_cause": lambda event: event.cause if event.cause >= Cause.BAND else Cause.NONE,
}
READERS = {
    event: (kind, [DERIVED.get(name) or attrgetter(name) for name in ["time", *names.split()]])
    for event, (kind, names) in FACTS.items()
}


def in_rulebook_terms(said):
    return [
        (kind, *[read(event) for read in readers])
        for event in said
        if type(event) in READERS
        for kind, readers in [READERS[type(event)]]
    ]


def compare(seed, make_flow):
    """Returns the steps that both sides agreed on."""
    naive, steps, declared, breakers = NaiveExchange(), [], set(), set()
    ledger = NaiveLedger()
    restarts = random.Random(seed).sample(range(RUN_LENGTH), RESTARTS)
    try:
        for step in play(seed, make_flow, restarts):
            steps.append(step)
            expected = naive.apply(step.time, step.command)
            assert in_rulebook_terms(step.events) == expected
            assert [(e.symbol, e.id, e.side, e.price, e.size) for e in step.book] == naive.listing()
            running, tripped = naive.declared(), set(naive.day.breakers.declared)
            assert {
                (pause.symbol, pause.print_time, pause.tripping_price)
                for pause in step.pauses
                if isinstance(pause, commands.Pause)
                and naive.clock.now < pause.print_time + 5 * MINUTE
            } == running - declared
            assert {
                (halt.level, halt.time, halt.index)
                for halt in step.pauses
                if isinstance(halt, commands.MarketWideHalt)
            } == tripped - breakers
            declared, breakers = running, tripped
            ledger.follow(step.events)
        ledger.check(steps[-1].ledger)
    except Exception as error:
        error.add_note(story(seed, steps))
        raise
    return steps
