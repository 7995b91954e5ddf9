"""One user's requests that are not yet in the journal, and the ClOrdIDs that they are about."""

from collections import deque
from typing import final

from mypy_extensions import mypyc_attr

from openbell.domain.commands import Command, NewOrder, Replace
from openbell.gateway.fix.orders.order_state import FixOrderState
from openbell.gateway.fix.orders.terms import FixTerms, load_terms


@final
@mypyc_attr(acyclic=True)
class PendingRequest:
    def __init__(
        self, command: Command, terms: FixTerms, id: str, named: str, order: FixOrderState | None
    ) -> None:
        """`id` is its own ClOrdID. `named` and `order` are those of a cancel or a replace."""
        self.command = command
        self.terms = terms
        self.id = id
        self.named = named
        self.first_id = "" if order is None or order.id == named else order.id
        self._order = order
        # Whether, by its order's own mode, it may take shares off any order of the firm.
        self.decrements = terms.decrements
        if order is not None and isinstance(command, Replace):
            self.decrements = load_terms(order.terms).decrements

    def order(self) -> FixOrderState | None:
        """The order that it is about. A new one is as it will be if it is accepted."""
        new = self.command
        if self._order is None and isinstance(new, NewOrder):
            id, terms, size = new.id, self.terms.text, new.size
            self._order = FixOrderState(
                new.account, new.firm, id, id, 0, new.symbol, terms, new.price, size, size
            )
        return self._order


@final
class PendingBatch:
    """Requests that are submitted together."""

    def __init__(self, epoch: int, first_seq: int) -> None:
        self.epoch = epoch
        self.first_seq = first_seq
        self.requests: list[PendingRequest] = []


@final
class PendingRequests:
    def __init__(self) -> None:
        self.batches: deque[PendingBatch] = deque()
        self.decrementing = 0  # How many of their requests have `decrements` set.
        self._unsubmitted: PendingBatch | None = None  # If not None, it is the last of those.
        self._latest: dict[str, PendingRequest] = {}  # Of the requests about each ClOrdID.

    def latest(self, id: str) -> PendingRequest | None:
        return self._latest.get(id) if id else None

    def add(self, epoch: int, seq: int, request: PendingRequest) -> None:
        batch = self._unsubmitted
        if batch is None:
            batch = self._unsubmitted = PendingBatch(epoch, seq)
            self.batches.append(batch)
        elif batch.epoch != epoch:
            batch.epoch, batch.first_seq = epoch, seq  # The old numbers no longer matter.
        batch.requests.append(request)
        if request.decrements:
            self.decrementing += 1
        self._latest[request.id] = request
        if request.named:
            self._latest[request.named] = request
        if request.first_id:
            self._latest[request.first_id] = request

    def take_unsubmitted(self) -> list[Command]:
        batch, self._unsubmitted = self._unsubmitted, None
        return [] if batch is None else [request.command for request in batch.requests]

    def remove_oldest(self) -> PendingBatch:
        batch = self.batches.popleft()
        for request in batch.requests:
            if request.decrements:
                self.decrementing -= 1
            self._forget(request.id, request)
            self._forget(request.named, request)
            self._forget(request.first_id, request)
        return batch

    def _forget(self, id: str, request: PendingRequest) -> None:
        if self.latest(id) is request:
            del self._latest[id]
