"""Decides which shard each command goes to.

A new order goes to its symbol's shard. A cancel or a replace names no symbol, so the router
remembers the shard of every order id. That also keeps one id from being used on two shards.

A mass cancel with no symbol goes to every shard, and `infra/bus/market_wide.py` makes one answer
of theirs.
"""

from dataclasses import replace

from openbell.domain.accounts import session_account
from openbell.domain.commands import (
    BreakTrade,
    Cancel,
    Command,
    GatewayNote,
    MassCancel,
    NewOrder,
    PreTradeReject,
    Replace,
)
from openbell.domain.events import EngineEvent, MassCancelled, OrderAccepted, RequestRejected
from openbell.domain.order_tracker import OrderKey
from openbell.domain.rejections import Rejection, pre_trade_reject, retry_later, spends_id
from openbell.domain.shards import place_of
from openbell.domain.terms import Action, RejectReason

ID_IS_USED = "the account has already used this id today"


class ShardRouter:
    def __init__(self, shards: int) -> None:
        self.in_flight: dict[OrderKey, int] = {}  # Sent, but not yet journaled.
        self._shards = shards
        self._journaled: dict[OrderKey, int] = {}  # Today's ids, and the orders carried into today.
        self._sent_to_all: set[OrderKey] = set()  # Today's mass cancels that named no symbol.

    def route(self, command: Command, fallback: int) -> tuple[int | None, Command]:
        """The shard, or None for all of them, and the command or a rejection in its place.

        A command that any shard can answer, such as a cancel of an unknown id, goes to `fallback`.
        """
        if isinstance(command, Cancel | Replace):
            shard = self.find((command.owner or command.account, command.id))
            return fallback if shard is None else shard, command
        if isinstance(command, NewOrder | PreTradeReject):
            return self._route_entry(command, fallback)
        if isinstance(command, GatewayNote):
            return fallback, command
        if isinstance(command, BreakTrade):
            return command.match % self._shards, command
        symbol = getattr(command, "symbol", None)
        return None if symbol is None else place_of(symbol, self._shards), command

    def route_mass_cancel(
        self, cancel: MassCancel, available: list[bool]
    ) -> list[tuple[int, Command]]:
        """Each command to send for it, with its shard."""
        key = (cancel.account, cancel.id)
        fallback = available.index(True) if any(available) else 0
        if self.find(key) is not None:  # Only one shard has the id, so the others would go ahead.
            duplicate = Rejection(RejectReason.DUPLICATE_ID, ID_IS_USED)
            return [(fallback, pre_trade_reject(cancel, duplicate))]
        needed = [place_of(cancel.symbol, self._shards)] if cancel.symbol else range(self._shards)
        down = [shard for shard in needed if not available[shard]]
        if down and any(available):
            # The shards that are up still cancel, unless this is a second copy. With no id, they
            # give no answer.
            up = [] if key in self._sent_to_all else [each for each in needed if available[each]]
            detail = f"matching shard {down[0]} is down, so the orders there are still open"
            reject = retry_later(cancel, RejectReason.UNAVAILABLE, detail)
            return [*((shard, replace(cancel, id="")) for shard in up), (fallback, reject)]
        if not cancel.symbol:
            self._sent_to_all.add(key)
        return [(shard, cancel) for shard in needed]

    def learn(self, shard: int, events: list[EngineEvent]) -> None:
        for event in events:
            if isinstance(event, OrderAccepted):
                self._journaled[event.account, event.id] = shard
            elif (
                isinstance(event, RequestRejected)
                and event.action is Action.ORDER
                and spends_id(session_account(event.account), event.reason, event.cause)
            ):
                self._journaled.setdefault((event.account, event.id), shard)
            elif isinstance(event, MassCancelled) and event.symbol:
                self._journaled[event.account, event.id] = shard
            elif isinstance(event, MassCancelled):
                self._sent_to_all.add((event.account, event.id))

    def begin_day(self) -> None:
        self._journaled.clear()
        self._sent_to_all.clear()

    def find(self, key: OrderKey) -> int | None:
        return self._journaled.get(key, self.in_flight.get(key))

    def _route_entry(self, entry: NewOrder | PreTradeReject, fallback: int) -> tuple[int, Command]:
        used_on = self.find((entry.account, entry.id))
        if entry.replaces:
            shard = self.find((entry.account, entry.replaces))
        elif isinstance(entry, NewOrder):
            shard = place_of(entry.symbol, self._shards)
        else:
            shard = used_on
        if used_on is None or used_on == shard:
            return fallback if shard is None else shard, entry
        # This id has already gone to another shard, and only that one knows whether it is still
        # taken. Send it a retry-later rejection, which it changes to duplicate_id if so.
        detail = "an order with this id was still on its way to another shard: send it again"
        reject = retry_later(entry, RejectReason.TOO_FAST, detail)
        reject.action = Action.ORDER
        return used_on, reject
