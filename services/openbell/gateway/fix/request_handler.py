"""Turns one user's requests into commands, and remembers those not yet in the journal."""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from openbell.domain.accounts import Account, SessionAccount
from openbell.domain.commands import Cancel, Command, NewOrder, PreTradeReject, Replace
from openbell.domain.rejections import Rejection
from openbell.domain.terms import Action, RejectReason
from openbell.gateway.fix.order_tracker import FixOrderTracker
from openbell.gateway.fix.orders import commands, reports
from openbell.gateway.fix.orders.context import PROTOCOL, context_of, load_terms
from openbell.gateway.fix.orders.order_state import FixOrderState
from openbell.gateway.fix.session.sender import MessageStore
from openbell.gateway.port import OnJournaled
from openbell.gateway.rejections import bad_field
from openbell.protocols.fix.codec import FixMessage
from openbell.protocols.fix.constants import SIDES, MsgType, OrdStatus
from openbell.protocols.fix.header import reply_routing

_ACTIONS = {MsgType.NEW_ORDER: Action.ORDER, MsgType.CANCEL: Action.CANCEL}


class _UnjournaledRequest(NamedTuple):
    epoch: int
    seq: int
    ids: set[str]  # The ClOrdIDs that it names, and the first ClOrdID of its order.
    command: Command


class RequestHandler:
    """Even a request that it rejects goes through the journal, so it is answered exactly once.

    A request's own id is its ClOrdID (11). A cancel or a replace names its order by an earlier
    request's, in OrigClOrdID (41).
    """

    def __init__(
        self,
        account: Account,
        store: MessageStore,
        tracker: FixOrderTracker,
        submit: Callable[[list[Command], OnJournaled], None],
        strict: bool = False,
    ) -> None:
        self.session_account = SessionAccount(account.user, PROTOCOL).name
        self._account = account
        self._store = store
        self._tracker = tracker
        self._orders = tracker.ids.orders[self.session_account]  # By each of their ClOrdIDs.
        self._submit = submit
        self._strict = strict
        self._pending: deque[_UnjournaledRequest] = deque()
        # The latest that has each ClOrdID.
        self._pending_by_id: dict[str, _UnjournaledRequest] = {}

    def is_ready_for(self, message: FixMessage) -> bool:
        """A request waits for earlier ones about its order, since its meaning depends on them."""
        if message.kind in (MsgType.LOGOUT, MsgType.STATUS_REQUEST):
            return not self._pending  # These skip the journal, so could overtake earlier answers.
        busy = self._ids(message) & self._pending_by_id.keys()
        return not busy or (busy == {message.get(41)} and self._cancels_pending_order(message))

    def on_request(self, seq: int, request: FixMessage) -> None:
        id, store = request.get(11), self._store
        # A repeat that is marked PossDupFlag (43) or PossResend (97) gets the order's status.
        repeat = id in self._orders and "Y" in (request.get(43), request.get(97))
        if request.kind == MsgType.STATUS_REQUEST or repeat:
            report = reports.status(request, self._orders.get(id))
            self._tracker.send(self._account, report, reply_routing(request.values))
            return
        if seq in store.journaled:
            return  # It was answered before a crash, on a day whose ClOrdIDs are forgotten.
        try:
            command = self._command(request)
        except Rejection as rejection:
            command = self._reject(request, rejection)
        command.gateway_context = context_of(store.epoch, seq, request).dump()
        pending = _UnjournaledRequest(store.epoch, seq, self._ids(request), command)
        self._pending.append(pending)
        self._pending_by_id |= dict.fromkeys(pending.ids, pending)
        store.first_unjournaled = store.first_unjournaled or seq
        self._submit([command], self._on_journaled)

    def _on_journaled(self) -> None:
        oldest = self._pending.popleft()
        for id in oldest.ids:
            if self._pending_by_id[id] is oldest:
                del self._pending_by_id[id]
        if oldest.epoch == self._store.epoch:
            self._store.first_unjournaled = self._pending[0].seq if self._pending else None

    def _ids(self, request: FixMessage) -> set[str]:
        ids = {request.get(11), request.get(41)} - {""}
        return ids | {order.id for id in ids if (order := self._orders.get(id))}

    def _cancels_pending_order(self, request: FixMessage) -> bool:
        """A cancel need not wait for its own new order, since matching gets the two in order."""
        pending = self._pending_by_id.get(request.get(41))
        return (
            request.kind == MsgType.CANCEL
            and request.get(11) != request.get(41)
            and pending is not None
            and isinstance(pending.command, NewOrder)
            and pending.command.symbol == request.get(55)
            and pending.command.side is SIDES.get(request.get(54))
        )

    def _command(self, request: FixMessage) -> NewOrder | Cancel | Replace | PreTradeReject:
        account = self.session_account
        if request.get(11) in self._orders:
            raise Rejection(RejectReason.DUPLICATE_ID)
        if request.kind == MsgType.NEW_ORDER:
            return commands.new_order(request, account, self._account.firm, self._tracker.midnight)
        if self._cancels_pending_order(request):
            return Cancel(account, request.get(41))
        order = self._named_order(request)
        if request.kind == MsgType.CANCEL:
            return Cancel(account, order.id)
        return commands.replace(request, order)

    def _reject(self, request: FixMessage, rejection: Rejection) -> PreTradeReject:
        order = self._orders.get(request.get(41))
        id = order.id if order else request.get(41) or request.get(11)
        action = _ACTIONS.get(request.kind, Action.REPLACE)
        return PreTradeReject(
            self.session_account, id, request.get(55), action, rejection.reason, rejection.detail
        )

    def _named_order(self, request: FixMessage) -> FixOrderState:
        """Whether it is still open is for matching to say, since a fill may be on its way here."""
        named = request.get(41)
        order = self._orders.get(named)
        if order is None or order.status is OrdStatus.REJECTED:
            raise Rejection(RejectReason.UNKNOWN_ORDER)
        side = SIDES[load_terms(order.terms)[54]]
        same_side = not request.get(54) or SIDES.get(request.get(54)) is side
        if request.get(55) not in ("", order.symbol) or not same_side:
            raise bad_field("Symbol (55) and Side (54) must be the order's")
        if not self._strict:
            # A client that does not wait for answers may follow on from a rejected request.
            named = self._tracker.ids.last_accepted(self.session_account, named)
        if request.kind == MsgType.REPLACE and named != order.latest_id:
            raise bad_field(f"OrigClOrdID (41) must be the order's latest, {order.latest_id}")
        return order
