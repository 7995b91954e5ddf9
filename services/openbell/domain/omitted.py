"""What a gateway is given in place of the events of other gateways' firms."""

from typing import final

from mypy_extensions import mypyc_attr

from openbell.domain.events.base import EngineEvent


@final
@mypyc_attr(acyclic=True)
class OmittedEvents(EngineEvent):
    """Stands for `count` events in a row. It is never journaled.

    A watched report's number and a FIX ExecID count every firm's events, so that no change of
    config can move them. An ExecID counts `order_steps`: one for each order that an event accepts,
    changes, fills or triggers, and one for each rejection of a request about an order.
    """

    def __init__(self, count: int, order_steps: int) -> None:
        self.count = count
        self.order_steps = order_steps


def count_events(events: list[EngineEvent]) -> int:
    """With those that were omitted."""
    count = 0
    for event in events:
        count += event.count if isinstance(event, OmittedEvents) else 1
    return count
