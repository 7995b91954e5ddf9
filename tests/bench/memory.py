"""How much the matching process grows for each of a million resting orders, ids included."""

import random
import tempfile
from pathlib import Path

import psutil
from prometheus_client.parser import text_string_to_metric_families

from tests.bench.engines import token, uuid
from tests.bench.recovery import RESTING, order, send
from tests.bench.report import print_row
from tests.support.running import STILL_CLOCK, Up, fetch

BUDGET = 150
# It fills what does not grow with the book, such as the 16 MiB of recent records. And the index of
# ids grows by doubling, so only twice the orders give its true share.
WARM_UP = RESTING


def orders_accepted(up):
    families = text_string_to_metric_families(fetch(up.endpoints["metrics"]["matching"])[1])
    return next(each.samples[0].value for each in families if each.name == "openbell_orders")


def bytes_an_order(spell):
    rng = random.Random(1)

    def requests_for(_):
        return [order(spell(rng.getrandbits(56)), rng.randrange(1000))]

    with tempfile.TemporaryDirectory() as folder, Up(Path(folder), STILL_CLOCK) as up:
        matching = psutil.Process(up.endpoints["pids"]["matching"])
        send(up, WARM_UP, requests_for)
        before = matching.memory_info().rss
        send(up, RESTING, requests_for)
        grown = matching.memory_info().rss - before
        assert orders_accepted(up) == WARM_UP + RESTING
    return grown / RESTING


def main():
    for name, spell in [("14-character id", token), ("UUID", uuid)]:
        size = bytes_an_order(spell)
        row = f"Memory for a resting order, {name}", f"{size:.0f} B", "the budget", f"{BUDGET} B"
        print_row(*row, [size / BUDGET])
