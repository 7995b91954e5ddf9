"""Turns one user's requests into commands, and remembers those not yet in the journal."""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from openbell.domain.accounts import Account, SessionAccount
from openbell.domain.commands import Cancel, Command, MassCancel, NewOrder, PreTradeReject, Replace
from openbell.domain.rejections import Rejection
from openbell.domain.terms import Action, RejectReason
from openbell.gateway.fix.order_tracker import FixOrderTracker
from openbell.gateway.fix.orders import commands, reports
from openbell.gateway.fix.orders.context import PROTOCOL, context_of, load_terms
from openbell.gateway.fix.orders.mass_status import MassStatus
from openbell.gateway.fix.orders.order_state import FixOrderState
from openbell.gateway.fix.orders.parties import read_parties
from openbell.gateway.fix.session.sender import MessageStore
from openbell.gateway.port import OnJournaled
from openbell.gateway.rejections import bad_field
from openbell.protocols.fix.codec import FixMessage
from openbell.protocols.fix.constants import SIDES, BusinessRejectReason, MsgType, OrdStatus
from openbell.protocols.fix.dictionary import business_reject_fields
from openbell.protocols.fix.header import reply_routing

_ACTIONS = {
    MsgType.NEW_ORDER: Action.ORDER,
    MsgType.CANCEL: Action.CANCEL,
    MsgType.MASS_CANCEL: Action.CANCEL,
}
# These skip the journal, so could overtake earlier answers.
_UNJOURNALED = (MsgType.LOGOUT, MsgType.STATUS_REQUEST, MsgType.MASS_STATUS_REQUEST)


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
        self._mass_status: MassStatus | None = None  # One that is being answered.
        self._mass_status_epoch = 0

    def is_ready_for(self, message: FixMessage) -> bool:
        """A request waits for earlier ones about its order, since its meaning depends on them."""
        if self._mass_status is not None:
            return False
        if message.kind in _UNJOURNALED:
            return not self._pending
        busy = self._ids(message) & self._pending_by_id.keys()
        return not busy or (busy == {message.get(41)} and self._cancels_pending_order(message))

    def on_request(self, seq: int, request: FixMessage) -> None:
        id, store = request.get(11), self._store
        if request.kind == MsgType.MASS_STATUS_REQUEST:
            return self._on_mass_status(seq, request)
        # A repeat that is marked PossDupFlag (43) or PossResend (97) gets the order's status.
        repeat = id in self._orders and "Y" in (request.get(43), request.get(97))
        if request.kind == MsgType.MASS_CANCEL:
            if repeat and self._orders[id] is None:
                return None  # It has no status, and its report has been sent or is waiting.
        elif request.kind == MsgType.STATUS_REQUEST or repeat:
            return self._answer(request, reports.status(request, self._orders.get(id)))
        if seq in store.journaled:
            return None  # It was answered before a crash, on a day whose ClOrdIDs are forgotten.
        request, firm = read_parties(request, self._account)
        try:
            command = self._command(request, firm)
        except Rejection as rejection:
            command = self._reject(request, rejection)
        command.gateway_context = context_of(store.epoch, seq, request).dump()
        pending = _UnjournaledRequest(store.epoch, seq, self._ids(request), command)
        self._pending.append(pending)
        self._pending_by_id |= dict.fromkeys(pending.ids, pending)
        store.first_unjournaled = store.first_unjournaled or seq
        return self._submit([command], self._on_journaled)

    def is_behind(self) -> bool:
        return self._mass_status is not None

    def poll(self) -> None:
        """Goes on with a mass status, once the client has taken the last page."""
        answer, store = self._mass_status, self._store
        if answer is None:
            return
        if store.epoch != self._mass_status_epoch:
            self._mass_status = None  # The session that asked is no more.
        elif not store.has_queued():
            header = reply_routing(answer.request.values)
            if answer.request.get(43) == "Y":
                header[97] = "Y"  # PossResend: a gateway that crashed may have sent some of them.
            for report in answer.next_page():
                self._tracker.send(self._account, report, header)
            if answer.is_done:
                self._mass_status = store.first_unjournaled = None

    def _on_mass_status(self, seq: int, request: FixMessage) -> None:
        """It counts as received with its last report, so a crash before that has it sent again."""
        firm = self._account.firm if self._account.drop_copy else ""
        try:
            answer = MassStatus(request, self.session_account, firm, self._tracker.open_orders)
            if answer.symbol and answer.symbol not in self._tracker.symbols:
                raise Rejection(RejectReason.UNKNOWN_SYMBOL, f"{answer.symbol} is not listed")
        except Rejection as rejection:
            unknown = rejection.reason is RejectReason.UNKNOWN_SYMBOL
            reason = (
                BusinessRejectReason.UNKNOWN_SECURITY if unknown else BusinessRejectReason.OTHER
            )
            why = f"{rejection.reason.name.lower()}: {rejection.detail}"
            fields = business_reject_fields(request, reason, why, request.get(584))
            self._answer(request, {35: MsgType.BUSINESS_REJECT, **fields})
        else:
            self._mass_status, self._mass_status_epoch = answer, self._store.epoch
            self._store.first_unjournaled = seq

    def _answer(self, request: FixMessage, report: reports.FixReport) -> None:
        self._tracker.send(self._account, report, reply_routing(request.values))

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

    def _command(
        self, request: FixMessage, firm: str
    ) -> NewOrder | Cancel | Replace | MassCancel | PreTradeReject:
        """`firm` is the one that an operator has named, if any."""
        account = self.session_account
        if request.get(11) in self._orders:
            # With no detail, it would be taken for one shard's part of a mass cancel's answer.
            raise Rejection(RejectReason.DUPLICATE_ID, "the ClOrdID has been used today")
        if request.kind == MsgType.NEW_ORDER:
            firm = firm or self._account.firm
            return commands.new_order(request, account, firm, self._tracker.midnight)
        if request.kind == MsgType.MASS_CANCEL:
            return commands.mass_cancel(request, account)
        if self._cancels_pending_order(request):
            return Cancel(account, request.get(41))
        order = self._named_order(request)
        if request.kind == MsgType.CANCEL:
            return Cancel(account, order.id)
        if firm not in ("", order.firm):
            raise bad_field("a replace cannot change the firm")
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
