"""One connection's live orders: which answers are owed, and where each share has gone."""

from typing import Final, final

from openbell.domain.terms import Side
from openbell.tools.load.core.counters import LoadCounters, note

UNTIMED: Final = -1
"""As a due time: a request that clears up after the run, and is no part of its figures."""

_MOST_EXCUSED: Final = 1 << 16


@final
class PendingRequest:
    """A request that has yet to be answered."""

    def __init__(self, name: str, due: int, size: int) -> None:
        self.name = name
        self.due = due
        self.size = size  # Zero for a cancel.


@final
class LoadOrder:
    def __init__(self, id: str, name: str, symbol: str, side: Side, size: int) -> None:
        self.id = id  # In the flow.
        self.name = name  # At the exchange.
        self.next_name = name  # Once the replaces on their way have been done.
        self.symbol = symbol
        self.side = side
        self.size = size
        self.open = 0
        self.filled = 0
        self.terms = b""  # What a replace must say again.
        self.locked = False  # The exchange has said that it cannot be cancelled now.
        self.asks: list[PendingRequest] = []


@final
class LoadOrderTracker:
    """It forgets an order that is done, so a long run needs no more memory than a short one."""

    def __init__(self, prefix: str) -> None:
        self.prefix = prefix
        self.tally = LoadCounters()
        self.now = 0
        self.answered_at = 0
        self.waiting = 0
        self.by_id: dict[str, LoadOrder] = {}
        self.by_name: dict[str, LoadOrder] = {}
        self._excused: dict[str, None] = {}  # The latest names, oldest first.
        self._names = 0
        self._match = 0
        self._match_shares = 0

    def new_name(self) -> str:
        self._names += 1
        return self.prefix + str(self._names)

    def enter(self, id: str, symbol: str, side: Side, size: int, due: int) -> LoadOrder:
        ticket = self.by_id[id] = LoadOrder(id, self.new_name(), symbol, side, size)
        self.ask(ticket, ticket.name, due, size)
        return ticket

    def ask(self, ticket: LoadOrder, name: str, due: int, size: int) -> None:
        ticket.asks.append(PendingRequest(name, due, size))
        self.by_name[name] = ticket
        self.waiting += 1

    def find(self, name: str) -> LoadOrder | None:
        """An account's other connections, and its earlier runs, have other prefixes."""
        ticket = self.by_name.get(name)
        if ticket is None and name.startswith(self.prefix):
            self.tally.fault(f"{name} got a report after it was done")
        return ticket

    def answer(self, ticket: LoadOrder, at: int = 0) -> PendingRequest:
        """Matching answers an order's requests in turn."""
        if not ticket.asks:
            self.tally.fault(f"{ticket.name} got an answer to no request")
            return PendingRequest(ticket.name, UNTIMED, ticket.size)
        ask = self._take(ticket, at)
        if ask.due != UNTIMED:
            self.answered_at = self.now
            self.tally.counts.answered += 1
            note(self.tally.latency, self.now - ask.due, 1)
        return ask

    def excuse(self, ticket: LoadOrder, start: int = 0) -> None:
        """Its requests from `start` on will rightly get no answer from matching."""
        while len(ticket.asks) > start:
            ask = self._take(ticket, start)
            if ask.due != UNTIMED:
                self.tally.counts.silent += 1
            if len(self._excused) >= _MOST_EXCUSED:
                self._excused = dict.fromkeys(list(self._excused)[_MOST_EXCUSED // 2 :])
            self._excused[ask.name] = None
        ticket.next_name = ticket.asks[-1].name if ticket.asks else ticket.name

    def refused(self, name: str, why: str, is_cancel: bool) -> None:
        """OUCH's. While a shard is down, a refusal overtakes the requests that wait for it."""
        ticket = self.by_name.get(name)
        asks = [] if ticket is None else ticket.asks
        found = [n for n, ask in enumerate(asks) if (ask.name, ask.size == 0) == (name, is_cancel)]
        if ticket is not None and found:
            self.rejected(ticket, why, found[-1])
            if not is_cancel:
                self.excuse(ticket, found[-1])  # The later ones name a token that never lived.
            self.retire_if_done(ticket)
        elif name.startswith(self.prefix) and name not in self._excused:
            self.tally.fault(f"{name} got an answer to no request")

    def accepted(self, ticket: LoadOrder, shares: int) -> None:
        self.answer(ticket)
        self._opened(ticket, ticket.size, shares)

    def replaced(self, ticket: LoadOrder, size: int, open: int) -> None:
        ask = self.answer(ticket)
        if ask.name != ticket.name:
            self.by_name.pop(ticket.name, None)
            ticket.name = ask.name
            self.by_name[ask.name] = ticket
        expected = ticket.open + size - ticket.size
        ticket.size = size
        self._opened(ticket, expected, open)

    def rejected(self, ticket: LoadOrder, why: str, at: int = 0) -> None:
        self.answer(ticket, at)
        self.tally.rejections[why] = self.tally.rejections.get(why, 0) + 1
        if not ticket.asks:
            ticket.next_name = ticket.name

    def filled(self, ticket: LoadOrder, shares: int, match: int, away: bool) -> None:
        """Where both sides of a trade are this connection's, they come one after the other."""
        counts = self.tally.counts
        signed = shares if ticket.side is Side.BUY else -shares
        if away:
            counts.away += shares
        elif signed > 0:
            counts.bought += shares
        else:
            counts.sold += shares
        if match and match == self._match and signed != -self._match_shares:
            self.tally.fault(f"the two sides of trade {match} are not for the same shares")
        self._match, self._match_shares = match, signed
        ticket.filled += shares
        self._reduce(ticket, shares)

    def cancelled(self, ticket: LoadOrder, shares: int) -> None:
        self.tally.counts.cancelled += shares
        self._reduce(ticket, shares)

    def check(self, ticket: LoadOrder, what: str, ours: int, theirs: int) -> None:
        if ours != theirs:
            self.tally.fault(f"{ticket.name} has {theirs:,} shares {what}, not {ours:,}")

    def retire_if_done(self, ticket: LoadOrder) -> None:
        if ticket.open == 0 and not ticket.asks:
            self.by_name.pop(ticket.name, None)
            self.by_id.pop(ticket.id, None)

    def leftovers(self) -> list[LoadOrder]:
        return [ticket for ticket in self.by_id.values() if ticket.open]

    def _take(self, ticket: LoadOrder, at: int) -> PendingRequest:
        ask = ticket.asks.pop(at)
        if ask.name != ticket.name and not any(each.name == ask.name for each in ticket.asks):
            self.by_name.pop(ask.name, None)
        self.waiting -= 1
        return ask

    def _opened(self, ticket: LoadOrder, expected: int, open: int) -> None:
        self.check(ticket, "open", expected, open)
        self.tally.counts.entered += open - ticket.open
        ticket.open = open

    def _reduce(self, ticket: LoadOrder, shares: int) -> None:
        if shares > ticket.open:
            self.tally.fault(f"{ticket.name} lost {shares:,} shares, but had {ticket.open:,}")
        ticket.open = max(ticket.open - shares, 0)
