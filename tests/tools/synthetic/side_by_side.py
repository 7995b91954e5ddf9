"""The AAPL hour beside our flow. Prints the table in docs/explanation/synthetic-flow.md:

python -m tests.tools.synthetic.side_by_side FOLDER_OF_LOBSTER_FILES
"""

import sys
from itertools import islice
from pathlib import Path

from openbell.domain import events
from openbell.domain.terms import Side
from openbell.infra.config.load import to_config
from openbell.infra.files.text import TextFile
from openbell.sdk.embedded.wiring import EmbeddedTransport
from openbell.tools.replay import lobster
from openbell.tools.replay.messages import RecordedKind, RecordedMessage
from openbell.tools.synthetic.profiles import PROFILES
from openbell.tools.synthetic.steps import to_request
from tests.tools.synthetic.measure import measure, quantile
from tests.tools.synthetic.playing import closes

FILE = "AAPL_2012-06-21_34200000_37800000_message_50.csv.gz"
STEPS = 92_000

_KINDS = {
    "new orders": RecordedKind.ADD,
    "cancels": RecordedKind.DELETE,
    "partial cancels": RecordedKind.REDUCE,
    "executions": RecordedKind.EXECUTE,
    "hidden executions": RecordedKind.EXECUTE_HIDDEN,
}


def recorded(folder):
    with TextFile(Path(folder, FILE)) as file:
        return list(lobster._rows(file))  # `read` leaves out the hidden executions.


def synthetic(seed=1):
    """What a feed would show of `steady`, in one symbol at AAPL's price."""
    settings = {"symbols": {"AAPL": {"prior_close": "585.00"}}}
    published, messages = [], []
    transport = EmbeddedTransport(to_config(settings), published)
    steps = list(islice(PROFILES["steady"].flow(closes(settings), seed), STEPS))
    for step in steps:
        published.clear()
        transport.send([to_request(step)])
        messages += filter(None, (_public(step.at, event) for event in published))
    return messages


def _public(at, event):
    match event:
        case events.OrderAccepted(display_size=size) | events.OrderAdded(size=size) if size:
            return RecordedMessage(at, RecordedKind.ADD, event.ref, size, event.price, event.side)
        case events.OrderCancelled(display_size=size) if size:
            return RecordedMessage(
                at, RecordedKind.REDUCE if event.open else RecordedKind.DELETE, event.ref, size
            )
        case events.OrderReduced():
            return RecordedMessage(at, RecordedKind.REDUCE, event.ref, event.size)
        case events.Traded():
            ref = event.sell_display_ref if event.taker is Side.BUY else event.buy_display_ref
            kind = RecordedKind.EXECUTE if ref else RecordedKind.EXECUTE_HIDDEN
            return RecordedMessage(at, kind, ref, event.size, event.price)
    return None


def _with_deletes(messages):
    """A reduction that leaves nothing is a delete, as the first half of a replace is."""
    left = {}
    for message in messages:
        change = message.size if message.kind is RecordedKind.ADD else -message.size
        left[message.order_id] = left.get(message.order_id, 0) + change
        emptied = message.kind is RecordedKind.REDUCE and left[message.order_id] == 0
        yield message._replace(kind=RecordedKind.DELETE) if emptied else message


def figures(messages):
    """Each row's name, and its numbers."""
    sample = measure(list(_with_deletes(messages)))

    def spread(values, percents=(10, 50, 90)):
        return [quantile(values, percent) for percent in percents]

    def share(values, test):
        return [100 * sum(map(test, values)) / len(values)]

    behind = [distance for distance in sample.distances if distance > 0]
    return {
        **{
            f"Messages: {name}, %": [100 * sample.kinds[kind] / len(messages)]
            for name, kind in _KINDS.items()
        },
        "Order size, shares": spread(sample.sizes),
        "Orders of exactly 100, %": share(sample.sizes, lambda size: size == 100),
        "Execution size, shares": spread(sample.trade_sizes),
        "Orders inside the spread, %": share(sample.distances, lambda distance: distance < 0),
        "Orders at the touch, %": share(sample.distances, lambda distance: distance == 0),
        "The rest: cents behind the touch": spread(behind),
        "Spread, cents": spread(sample.spreads),
        "Life of a cancelled order, messages": spread([life[1] for life in sample.lives]),
        "Life of a cancelled order, mean gaps": spread([life[2] for life in sample.lives]),
        "Gap between messages, mean gaps": spread(sample.gaps),
        "Burstiness": [sample.burstiness],
        "Highest trade over lowest, %": [sample.price_range],
    }


def table(real, ours):
    def cell(numbers):
        return " / ".join(
            f"{float(f'{number:.3g}'):f}".rstrip("0").rstrip(".") for number in numbers
        )

    rows = [f"| {name} | {cell(real[name])} | {cell(ours[name])} |" for name in real]
    return "\n".join(["| | AAPL | `steady` |", "| --- | --- | --- |", *rows])


if __name__ == "__main__":
    print(table(figures(recorded(sys.argv[1])), figures(synthetic())))
