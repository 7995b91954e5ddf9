"""One user's requests as commands, and those of them that have yet to reach the journal."""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple, Protocol

from openbell.domain.accounts import Account, SessionAccount
from openbell.domain.commands import Cancel, Command, NewOrder, PreTradeReject, Replace
from openbell.domain.rejections import Rejection
from openbell.domain.terms import Action, RejectReason
from openbell.gateway.fix import orders, reports
from openbell.gateway.fix.context import PROTOCOL, context_of, load_terms
from openbell.gateway.fix.order_state import FixOrderState, OrdStatus
from openbell.gateway.fix.order_tracker import FixOrderTracker
from openbell.protocols.fix.codec import FixMessage
from openbell.protocols.fix.routing import route_back

_ACTIONS = {"D": Action.ORDER, "F": Action.CANCEL, "G": Action.REPLACE}


class SessionNumbers(Protocol):
    epoch: int
    first_unjournaled: int | None


class _PendingRequest(NamedTuple):
    epoch: int
    seq: int
    ids: set[str]
    command: Command


class RequestHandler:
    """Even a request that it refuses goes through the journal, so it is answered exactly once."""

    def __init__(
        self,
        account: Account,
        numbers: SessionNumbers,
        tracker: FixOrderTracker,
        submit: Callable[[list[Command], Callable[[], None]], None],
        strict: bool = False,
    ) -> None:
        self.account = account
        self.line = SessionAccount(account.user, PROTOCOL).name
        self._numbers = numbers
        self._tracker = tracker
        self._chain = tracker.chains[self.line]
        self._submit = submit
        self._strict = strict
        self._flights: deque[_PendingRequest] = deque()
        self._in_flight: dict[str, _PendingRequest] = {}  # The latest that touches each ClOrdID.

    def is_ready_for(self, message: FixMessage) -> bool:
        """What a ClOrdID means depends on how the earlier requests on its chain came out."""
        if message.kind in ("5", "H"):
            return not self._flights  # Answered here, and so only after all that came before.
        busy = self._ids(message) & self._in_flight.keys()
        return not busy or (busy == {message.get(41)} and self._chases_its_order(message))

    def take(self, seq: int, request: FixMessage) -> None:
        id, numbers = request.get(11), self._numbers
        repeat = id in self._chain and "Y" in (request.get(43), request.get(97))
        if request.kind == "H" or repeat:
            report = reports.status(request, self._chain.get(id))
            self._tracker.tell(self.account, report, route_back(request.values))
            return
        command = self._command(request)
        command.gateway_context = context_of(numbers.epoch, seq, request).dump()
        flight = _PendingRequest(numbers.epoch, seq, self._ids(request), command)
        self._flights.append(flight)
        self._in_flight |= dict.fromkeys(flight.ids, flight)
        numbers.first_unjournaled = numbers.first_unjournaled or seq
        self._submit([command], self._journaled)

    def _journaled(self) -> None:
        flight = self._flights.popleft()
        for id in flight.ids:
            if self._in_flight[id] is flight:
                del self._in_flight[id]
        if flight.epoch == self._numbers.epoch:
            self._numbers.first_unjournaled = self._flights[0].seq if self._flights else None

    def _ids(self, request: FixMessage) -> set[str]:
        ids = {request.get(11), request.get(41)} - {""}
        return ids | {ticket.id for id in ids if (ticket := self._chain.get(id))}

    def _chases_its_order(self, request: FixMessage) -> bool:
        """A cancel need not wait for its own new order: matching will see them in turn."""
        flight = self._in_flight.get(request.get(41))
        return (
            request.kind == "F"
            and request.get(11) != request.get(41)
            and flight is not None
            and isinstance(flight.command, NewOrder)
            and flight.command.symbol == request.get(55)
            and flight.command.side is orders.SIDES.get(request.get(54))
        )

    def _command(self, request: FixMessage) -> NewOrder | Cancel | Replace | PreTradeReject:
        try:
            if request.get(11) in self._chain:
                raise Rejection(RejectReason.DUPLICATE_ID)
            if request.kind == "D":
                firm, midnight = self.account.firm, self._tracker.midnight
                return orders.new_order(request, self.line, firm, midnight)
            if self._chases_its_order(request):
                return Cancel(self.line, request.get(41))
            ticket = self._ticket(request)
            if request.kind == "F":
                return Cancel(self.line, ticket.id)
            return orders.replace(request, ticket)
        except Rejection as rejection:
            ticket_or_none = self._chain.get(request.get(41))
            id = ticket_or_none.id if ticket_or_none else request.get(41) or request.get(11)
            action = _ACTIONS[request.kind]
            return PreTradeReject(
                self.line, id, request.get(55), action, rejection.reason, rejection.detail
            )

    def _ticket(self, request: FixMessage) -> FixOrderState:
        """Whether it is still open is for matching to say: a fill may be on its way here."""
        ticket = self._chain.get(request.get(41))
        if ticket is None or ticket.status is OrdStatus.REJECTED:
            raise Rejection(RejectReason.UNKNOWN_ORDER)
        side = orders.SIDES[load_terms(ticket.terms)[54]]
        same_side = not request.get(54) or orders.SIDES.get(request.get(54)) is side
        if request.get(55) not in ("", ticket.symbol) or not same_side:
            raise Rejection(RejectReason.BAD_FIELD, "Symbol (55) and Side (54) must be the order's")
        named = request.get(41)
        if not self._strict:
            # A client that does not wait cannot know that its last request was rejected.
            named = self._tracker.rejected.get((self.line, named), named)
        if request.kind == "G" and named != ticket.latest_id:
            detail = f"OrigClOrdID (41) must be the order's latest, {ticket.latest_id}"
            raise Rejection(RejectReason.BAD_FIELD, detail)
        return ticket
