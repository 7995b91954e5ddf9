"""The statistics of one symbol's messages, whether Nasdaq recorded them or we made them."""

from collections import Counter
from dataclasses import dataclass, field
from itertools import pairwise
from statistics import fmean, pvariance

from openbell.domain.prices import CENT
from openbell.domain.terms import Side
from openbell.tools.replay.messages import RecordedKind

BURST_SPAN = 25  # Mean gaps. About a second of the AAPL hour.


@dataclass
class Sample:
    """Times are in mean gaps and distances in cents. A distance below 0 is inside the spread."""

    kinds: Counter = field(default_factory=Counter)
    sizes: list = field(default_factory=list)
    trade_sizes: list = field(default_factory=list)
    distances: list = field(default_factory=list)
    spreads: list = field(default_factory=list)
    lives: list = field(default_factory=list)  # Of deleted orders: distance, messages, time.
    gaps: list = field(default_factory=list)
    burstiness: float = 0
    price_range: float = 0


def measure(messages):
    sample = Sample()
    gap = (messages[-1].time - messages[0].time) / (len(messages) - 1)
    levels = {Side.BUY: Counter(), Side.SELL: Counter()}
    orders, prints = {}, []
    for number, message in enumerate(messages):
        sample.kinds[message.kind] += 1
        if message.kind is RecordedKind.EXECUTE:
            sample.trade_sizes.append(message.size)
            prints.append(message.price)
        if message.kind is RecordedKind.ADD:
            sample.sizes.append(message.size)
            distance = None
            if all(levels.values()):
                bid, ask = max(levels[Side.BUY]), min(levels[Side.SELL])
                behind = bid - message.price if message.side is Side.BUY else message.price - ask
                sample.distances.append(distance := behind // CENT)
                sample.spreads.append((ask - bid) // CENT)
            orders[message.order_id] = [message.size, message, number, distance]
            levels[message.side][message.price] += 1
        elif message.kind <= RecordedKind.EXECUTE and (order := orders.get(message.order_id)):
            order[0] -= message.size
            left, added, added_at, distance = order
            if message.kind is RecordedKind.DELETE and distance is not None:
                sample.lives.append(
                    (distance, number - added_at, (message.time - added.time) / gap)
                )
            if left <= 0 or message.kind is RecordedKind.DELETE:
                del orders[message.order_id]
                levels[added.side][added.price] -= 1
                if not levels[added.side][added.price]:
                    del levels[added.side][added.price]
    sample.gaps = [(b.time - a.time) / gap for a, b in pairwise(messages)]
    spans = Counter(int((each.time - messages[0].time) / gap / BURST_SPAN) for each in messages)
    counts = [spans[index] for index in range(max(spans))]
    sample.burstiness = pvariance(counts) / fmean(counts)
    sample.price_range = 100 * (max(prints) / min(prints) - 1)
    return sample


def quantile(values, percent):
    return sorted(values)[min(int(len(values) * percent / 100), len(values) - 1)]
