"""The requests that the gateway has yet to confirm, and which of them are known to have run.

A confirmation counts one connection's requests, so it is lost with that connection. Reports are
not, and a request ran if a report answers it. An order's answer has its id. Other connections may
change the same order, so a cancel or a replace is given a tag, which its answer repeats.

Some requests have no report of their own, such as a halt or a cancel of another session's order.
Each of those is sent with a receipt: a barrier that is answered at once, and that is journaled with
it.
"""

import secrets
from collections import deque
from itertools import count
from typing import Any

from openbell.domain.terms import Action
from openbell.errors import OpenbellError
from openbell.protocols.native.values import Fields
from openbell.wire.v1.orders_pb2 import Report

MAX_ID = 64  # A rejection repeats only so much of an id.
MAX_RESENT_CANCELS = 1 << 14

_ACTIONS = {"order": Action.ORDER, "cancel_all": Action.CANCEL}
_ANSWERED_BY = {"order": "accepted", "cancel_all": "cancelled_all"}


class SentRequest:
    def __init__(self, request: Fields, waited_for: bool) -> None:
        [(self.kind, self.body)] = request.items()
        self.id: str = self.body.get("id", "")[:MAX_ID]
        self.waited_for = waited_for
        self.orphaned = False  # The call that waited for it was cancelled.
        self.tag = self.receipt = ""
        self.number = 0  # Its place among its connection's requests, from 1.
        self.ran = False
        self.done = False
        self.error: OpenbellError | None = None

    @property
    def key(self) -> str:
        """The tag or the id in the report that shows that it ran."""
        return self.tag or self.receipt or self.id

    def is_over(self) -> bool:
        return self.done or self.error is not None

    def is_answered_by(self, kind: str, body: Any) -> bool:
        if self.tag:
            return True
        if self.receipt or self.kind == "barrier":
            return kind in ("settled", "rejected")
        if kind == "rejected":
            return bool(body.action == _ACTIONS[self.kind])
        return kind == _ANSWERED_BY[self.kind]


class InFlight:
    def __init__(self) -> None:
        self.requests: deque[SentRequest] = deque()
        self.user = ""
        self._unanswered: dict[str, deque[SentRequest]] = {}  # By key.
        self._sent = 0
        self._tags = map(f"{secrets.token_urlsafe(6)}{{:x}}".format, count())
        self._resent_cancels: dict[str, bool] = {}  # By tag: whether a copy has been answered.

    def add(self, request: SentRequest) -> list[Fields]:
        """Returns what to put on the wire."""
        wire: list[Fields] = [{request.kind: request.body}]
        if request.tag:
            self._note_resent(request)
        elif request.kind in ("cancel", "replace") and request.body["owner"] in ("", self.user):
            request.tag = request.body["tag"] = next(self._tags)
        elif request.kind not in ("order", "cancel_all", "barrier"):
            request.receipt = secrets.token_hex(8)
            wire.append({"barrier": {"id": request.receipt, "at_once": True}})
        request.number = self._sent = self._sent + len(wire)
        self.requests.append(request)
        self._unanswered.setdefault(request.key, deque()).append(request)
        return wire

    def note(self, report: Report) -> SentRequest | None:
        """Returns the request that this report, one of the account's own, answers."""
        if not self._unanswered or (kind := report.WhichOneof("kind")) is None:
            return None
        body = getattr(report, kind)
        for request in self._unanswered.get(report.tag or getattr(body, "id", None) or "", ()):
            if request.is_answered_by(kind, body):
                self._stop_matching(request)
                request.ran = True
                return request
        return None

    def is_second_answer(self, report: Report) -> bool:
        """A cancel has no report while its order is at another market, and so may be sent again.

        The first copy ends the order. The program is not told that the others were rejected.
        """
        if not self._resent_cancels or (answered := self._resent_cancels.get(report.tag)) is None:
            return False
        self._resent_cancels[report.tag] = True
        return answered and report.HasField("rejected")

    def confirm(self, journaled: int) -> None:
        while self.requests and self.requests[0].number <= journaled:
            request = self.requests.popleft()
            request.done = True
            if not request.ran:
                self._stop_matching(request)

    def take_unanswered(self) -> list[SentRequest]:
        """Ends those that have run, and returns the others. None is in flight afterwards."""
        requests, self.requests, self._unanswered = self.requests, deque(), {}
        for request in requests:
            request.done = request.ran
        return [request for request in requests if not request.ran]

    def begin_connection(self) -> None:
        self._sent = 0

    def _note_resent(self, request: SentRequest) -> None:
        if request.kind == "cancel":
            self._resent_cancels.setdefault(request.tag, False)
        if len(self._resent_cancels) > MAX_RESENT_CANCELS:
            del self._resent_cancels[next(iter(self._resent_cancels))]

    def _stop_matching(self, request: SentRequest) -> None:
        same_key = self._unanswered[request.key]
        same_key.remove(request)
        if not same_key:
            del self._unanswered[request.key]
