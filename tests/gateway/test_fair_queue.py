"""Who gets the outbox's room when there is too little."""

import random
from collections import Counter
from functools import partial

import pytest

from openbell.domain.commands import Barrier, Cancel, KillSwitch, NewOrder
from openbell.domain.orders import OrderTerms
from openbell.domain.terms import Side, Tif
from openbell.gateway.fair_queue import MIN_SHARE, URGENT_COMMANDS, FairQueue
from openbell.infra.bus.shard_link import BATCH_COMMANDS

WINDOW = 2000


class FakeDispatcher:
    def __init__(self):
        self.sent, self.calls, self.flushed, self.journaled = [], [], 0, 0

    def submit(self, commands, journaled, now):
        self.sent += commands
        self.calls.append((len(self.sent), journaled))

    def flush(self, now, more_to_come):
        self.flushed = len(self.sent)

    def is_full(self, now):
        return self.flushed - self.journaled >= WINDOW

    def journal(self, count):
        self.journaled = min(self.journaled + count, self.flushed)


def orders(user, count, first=0):
    ids = map(str, range(first, first + count))
    return [NewOrder(user, "AAAA", id, "WXYZ", Side.BUY, 1, 1, OrderTerms(Tif.DAY)) for id in ids]


def full_queue(shards=1):
    dispatcher = FakeDispatcher()
    queue = FairQueue(dispatcher, {"ADMIN"}, shards)
    queue.submit("FLOOD", orders("FLOOD", 20_000), None, 0)
    queue.flush(0)
    assert dispatcher.is_full(0)
    return queue, dispatcher, len(dispatcher.sent)


def test_a_receipt_is_never_sent_apart_from_its_request():
    """Or a crash could lose only the receipt, and the client would send the request again."""
    queue, dispatcher, _ = full_queue()
    pair = [Cancel("A", "a", "A/FIX"), Barrier("A", "receipt", -1)]
    queue.submit("A", orders("A", 1) + pair * 2000, None, 0)
    queue.submit("B", pair * 2, None, 0)
    queue.flush(0)
    assert dispatcher.sent[-4:] == pair * 2  # Cancels are urgent, with receipts too.
    while queue.waiting:
        dispatcher.journal(WINDOW)
        queue.flush(0)
    assert not any(isinstance(dispatcher.sent[end - 1], Cancel) for end, _ in dispatcher.calls)


def test_accounts_get_equal_shares_and_a_small_one_does_not_wait_for_the_large():
    queue, dispatcher, before = full_queue()
    for user, count in (("LARGE", 5000), ("SMALL", 3)):
        queue.submit(user, orders(user, count), None, 0)
    dispatcher.journal(100)
    queue.flush(0)
    shares = Counter(each.account for each in dispatcher.sent[before:])
    assert shares["SMALL"] == 3
    assert abs(shares["FLOOD"] - shares["LARGE"]) <= 16 < shares["LARGE"]


@pytest.mark.parametrize(("shards", "batches"), [(1, 1), (2, 2), (4, 4), (64, 4)])
def test_a_round_has_a_batch_for_each_shard_up_to_a_limit_and_is_shared_equally(shards, batches):
    queue, dispatcher, before = full_queue(shards)
    for user in "AB":
        queue.submit(user, orders(user, 5000), None, 0)
    dispatcher.journal(before - WINDOW + 1)
    queue.flush(0)
    shares = Counter(each.account for each in dispatcher.sent[before:])
    assert shares.total() == batches * BATCH_COMMANDS
    assert len(shares) == 3 and max(shares.values()) - min(shares.values()) <= MIN_SHARE


def test_cancels_and_an_operator_pass_a_full_outbox_but_not_their_own_orders():
    queue, dispatcher, before = full_queue()
    passing = [Cancel("A", "1"), KillSwitch("ADMIN", "AAAA", True)]
    queue.submit("A", [passing[0], *orders("A", 1), Cancel("A", "0")], None, 0)
    queue.submit("FLOOD", [Cancel("FLOOD", "19999")], None, 0)
    queue.submit("ADMIN", passing[1:], None, 0)
    queue.flush(0)
    assert dispatcher.sent[before:] == passing


def test_a_flood_of_cancels_is_bounded_and_starves_nobody():
    queue, dispatcher, before = full_queue()
    queue.submit("A", [Cancel("A", "x")] * 50_000, None, 0)
    queue.submit("B", orders("B", 1), None, 0)
    for _ in range(5):
        queue.flush(0)
    assert len(dispatcher.sent) - before == URGENT_COMMANDS
    for _ in range(5):
        dispatcher.journal(100)
        queue.flush(0)
    assert "B" not in queue.waiting


def test_each_accounts_order_holds_and_a_submission_is_confirmed_with_its_last_request():
    rng, dispatcher = random.Random(1), FakeDispatcher()
    queue, given, ends = FairQueue(dispatcher, {"C"}), {user: [] for user in "ABC"}, []
    for _ in range(300):
        user = rng.choice("ABC")
        commands = orders(user, rng.choice([1, 2, 700]), len(given[user]))
        commands = [Cancel(user, each.id) for each in commands] if rng.random() < 0.4 else commands
        given[user] += commands
        ends.append(partial(id, commands[-1]))
        queue.submit(user, commands, ends[-1], 0)
        if rng.random() < 0.5:
            dispatcher.journal(rng.randrange(600))
            queue.flush(0)
    assert queue.waiting
    while queue.waiting:
        dispatcher.journal(WINDOW)
        queue.flush(0)
    assert {user: [c for c in dispatcher.sent if c.account == user] for user in given} == given
    confirmed = [
        call() == id(dispatcher.sent[n - 1]) for n, call in dispatcher.calls if call in ends
    ]
    assert confirmed == [True] * 300
