import random

import pytest

from openbell.matching.book.level import PriceLevel, Visibility
from openbell.matching.book.order import Slot


def walk(level):
    slots, slot = [], level.first()
    while slot is not None:
        slots.append(slot)
        slot = level.behind(slot)
    return slots


@pytest.mark.parametrize("seed", range(5))
def test_the_queue_keeps_its_order_as_it_grows_and_drains(seed):
    rng, level, lit, dark = random.Random(seed), PriceLevel(1), [], []
    for step in range(3000):
        if lit + dark and rng.random() < (0.35 if step // 500 % 2 == 0 else 0.7):
            queue = rng.choice([each for each in (lit, dark) if each])
            level.leave(queue.pop(rng.choice([0, -1, rng.randrange(len(queue))])))
        else:
            slot = Slot(step - rng.choice([0, 0, 30]))
            slot.display = rng.choice(list(Visibility))
            level.join(slot)
            (dark if slot.display is Visibility.DARK else lit).append(slot)
            dark.sort(key=lambda each: each.ref)
        assert level.slots() == walk(level) == lit + dark
