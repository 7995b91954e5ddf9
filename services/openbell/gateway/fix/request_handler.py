"""Turns one user's requests into commands, and remembers those not yet in the journal."""

from collections.abc import Callable
from typing import Final, final

from openbell.domain.accounts import Account, SessionAccount
from openbell.domain.commands import Cancel, Command, MassCancel, NewOrder, PreTradeReject, Replace
from openbell.domain.prices import on_tick
from openbell.domain.rejections import Rejection
from openbell.domain.terms import Action, RejectReason
from openbell.gateway.fix.order_tracker import FixOrderTracker
from openbell.gateway.fix.orders import commands, reports
from openbell.gateway.fix.orders.context import PROTOCOL, dump_context
from openbell.gateway.fix.orders.mass_status import MassStatus
from openbell.gateway.fix.orders.order_state import FixOrderState
from openbell.gateway.fix.orders.parties import read_parties
from openbell.gateway.fix.orders.pending import PendingRequest, PendingRequests
from openbell.gateway.fix.orders.report_writer import FixReport
from openbell.gateway.fix.orders.terms import FixTerms, load_terms, terms_of_request
from openbell.gateway.fix.session.message_store import MessageStore
from openbell.gateway.rejections import bad_field
from openbell.protocols.fix.constants import SIDES, BusinessRejectReason, MsgType, OrdStatus
from openbell.protocols.fix.dictionary import business_reject_fields
from openbell.protocols.fix.header import reply_routing
from openbell.protocols.fix.message import FixMessage
from openbell.protocols.fix.writing import encode

_ACTIONS: Final = {
    MsgType.NEW_ORDER: Action.ORDER,
    MsgType.CANCEL: Action.CANCEL,
    MsgType.MASS_CANCEL: Action.CANCEL,
}
# These skip the journal, so could overtake earlier answers.
_UNJOURNALED: Final = (MsgType.LOGOUT, MsgType.STATUS_REQUEST, MsgType.MASS_STATUS_REQUEST)


@final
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
        submit: Callable[[list[Command], Callable[[], None]], None],
        strict: bool = False,
        may_chain: Callable[[str, str], bool] | None = None,
    ) -> None:
        """`may_chain` takes the user and an order's firm: see `Chaining`."""
        self.session_account = SessionAccount(account.user, PROTOCOL).name
        self._account = account
        self._store = store
        self._tracker = tracker
        self._orders = tracker.ids.orders[self.session_account]  # By each of their ClOrdIDs.
        self._submit = submit
        self._strict = strict
        self._may_chain = may_chain
        self._pending = PendingRequests()
        self._mass_status: MassStatus | None = None  # One that is being answered.
        self._mass_status_epoch = 0

    def is_ready_for(self, message: FixMessage) -> bool:
        """A request waits for earlier ones about its order, if its meaning depends on them."""
        if self._mass_status is not None:
            return False
        if message.kind in _UNJOURNALED:
            return not self._pending.batches
        own, named = message.get(11), message.get(41)
        if self._latest_about(own) is not None:
            return False
        earlier = self._latest_about(named)
        return earlier is None or self._can_follow(earlier, message)

    def on_request(self, seq: int, request: FixMessage) -> None:
        """Its command, if it has one, waits for `submit`."""
        id, store = request.get(11), self._store
        if request.kind == MsgType.MASS_STATUS_REQUEST:
            return self._on_mass_status(seq, request)
        # A repeat that is marked PossDupFlag (43) or PossResend (97) gets the order's status.
        repeat = (request.is_poss_dup() or request.get(97) == "Y") and id in self._orders
        if request.kind == MsgType.MASS_CANCEL:
            if repeat and self._orders[id] is None:
                return None  # It has no status, and its report has been sent or is waiting.
        elif request.kind == MsgType.STATUS_REQUEST or repeat:
            return self._answer(request, reports.status(request, self._orders.get(id)))
        if store.journaled and seq in store.journaled:
            return None  # It was answered before a crash, on a day whose ClOrdIDs are forgotten.
        request, firm = read_parties(request, self._account)
        terms = terms_of_request(request)
        named = request.get(41)
        order = self._order_named(named)
        try:
            command = self._command(request, terms, firm, order)
        except Rejection as rejection:
            command = self._reject(request, order, rejection)
        command.gateway_context = dump_context(store.epoch, seq, request, terms)
        store.first_unjournaled = store.first_unjournaled or seq
        return self._pending.add(store.epoch, seq, PendingRequest(command, terms, id, named, order))

    def submit(self) -> None:
        """Sends on, as one batch, the commands of the requests since the last call."""
        if unsubmitted := self._pending.take_unsubmitted():
            self._submit(unsubmitted, self._on_journaled)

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
            header = reply_routing(answer.request)
            if answer.request.get(43) == "Y":
                header[97] = "Y"  # PossResend: a gateway that crashed may have sent some of them.
            for report in answer.next_page():
                self._tracker.send(self._account, report, encode(header.items()))
            if answer.is_done:
                self._mass_status, store.first_unjournaled = None, 0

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
            report = FixReport(MsgType.BUSINESS_REJECT)
            report.add_all(business_reject_fields(request, reason, why, request.get(584)))
            self._answer(request, report)
        else:
            self._mass_status, self._mass_status_epoch = answer, self._store.epoch
            self._store.first_unjournaled = seq

    def _answer(self, request: FixMessage, report: FixReport) -> None:
        self._tracker.send(self._account, report, encode(reply_routing(request).items()))

    def _on_journaled(self) -> None:
        store, later = self._store, self._pending.batches
        if self._pending.remove_oldest().epoch == store.epoch:
            # The store may have learned from the events that some later ones are journaled too.
            following = later[0].first_seq if later else 0
            store.first_unjournaled = following and max(following, store.first_unjournaled)

    def _order_named(self, id: str) -> FixOrderState | None:
        """The order that has had this ClOrdID, or that a pending request will give it to."""
        if not id:
            return None
        if (order := self._orders.get(id)) is not None:
            return order
        earlier = self._pending.latest(id)
        expected = None if earlier is None else earlier.order()
        return None if expected is None else self._orders.get(expected.id) or expected

    def _latest_about(self, id: str) -> PendingRequest | None:
        """The last pending request about this ClOrdID's order, or else about the ClOrdID."""
        order = self._order_named(id)
        latest = None if order is None else self._pending.latest(order.id)
        return latest or self._pending.latest(id)

    def _can_follow(self, earlier: PendingRequest, request: FixMessage) -> bool:
        """Whether the request is the same command, whatever becomes of the one that it names.

        If so it need not wait, since matching gets the two in order.
        """
        order = self._order_named(earlier.id)
        if order is None or earlier.id != request.get(41):
            return False
        follows_replace = isinstance(earlier.command, Replace)
        if not follows_replace and not isinstance(earlier.command, NewOrder):
            return False
        is_replace = request.kind == MsgType.REPLACE
        if (is_replace or follows_replace) and not self._is_chaining_allowed(order):
            return False
        if is_replace:
            is_plain = earlier.terms.is_plain and load_terms(order.terms).is_plain
            if not is_plain or self._pending.decrementing or (follows_replace and self._strict):
                return False
        request, firm = read_parties(request, self._account)
        try:
            command = self._command(request, terms_of_request(request), firm, order)
        except Rejection:
            return False  # The reason that it gets may depend on the earlier one.
        return not isinstance(command, Replace) or on_tick(command.price)  # Likewise, from risk.

    def _is_chaining_allowed(self, order: FixOrderState) -> bool:
        return self._may_chain is None or self._may_chain(self._account.user, order.firm)

    def _command(
        self, request: FixMessage, terms: FixTerms, firm: str, order: FixOrderState | None
    ) -> NewOrder | Cancel | Replace | MassCancel | PreTradeReject:
        """`firm` is the one that an operator has named, if any."""
        account = self.session_account
        if request.get(11) in self._orders:
            # With no detail, it would be taken for one shard's part of a mass cancel's answer.
            raise Rejection(RejectReason.DUPLICATE_ID, "the ClOrdID has been used today")
        if request.kind == MsgType.NEW_ORDER:
            firm = firm or self._account.firm
            return commands.new_order(request, terms, account, firm, self._tracker.midnight)
        if request.kind == MsgType.MASS_CANCEL:
            return commands.mass_cancel(request, account)
        # Whether it is still open is for matching to say, since a fill may be on its way here.
        if order is None or order.status is OrdStatus.REJECTED:
            raise Rejection(RejectReason.UNKNOWN_ORDER)
        side = request.get(54)
        same_side = not side or SIDES.get(side) is load_terms(order.terms).side
        if request.get(55) not in ("", order.symbol) or not same_side:
            raise bad_field("Symbol (55) and Side (54) must be the order's")
        if request.kind == MsgType.CANCEL:
            return Cancel(account, order.id)
        if not self._names_latest(request.get(41), order):
            raise bad_field(f"OrigClOrdID (41) must be the order's latest, {order.latest_id}")
        if firm not in ("", order.firm):
            raise bad_field("a replace cannot change the firm")
        return commands.replace(request, terms, order)

    def _reject(
        self, request: FixMessage, order: FixOrderState | None, rejection: Rejection
    ) -> PreTradeReject:
        id = order.id if order else request.get(41) or request.get(11)
        action = _ACTIONS.get(request.kind, Action.REPLACE)
        return PreTradeReject(
            self.session_account, id, request.get(55), action, rejection.reason, rejection.detail
        )

    def _names_latest(self, named: str, order: FixOrderState) -> bool:
        if named == order.latest_id or self._pending.latest(named) is not None:
            return True
        # A client that does not wait for answers may follow on from a rejected request.
        last_accepted = self._tracker.ids.last_accepted(self.session_account, named)
        return not self._strict and last_accepted == order.latest_id
