"""Decides which shard each command goes to.

A new order goes to its symbol's shard. A cancel or a replace names no symbol, so the router
remembers the shard of every order id. That also keeps one id from being used on two shards.
"""

from openbell.domain.accounts import session_account
from openbell.domain.commands import BreakTrade, Cancel, Command, NewOrder, PreTradeReject, Replace
from openbell.domain.events import EngineEvent, OrderAccepted, RequestRejected
from openbell.domain.order_tracker import OrderKey
from openbell.domain.rejections import retry_later, spends_id
from openbell.domain.shards import place_of
from openbell.domain.terms import Action, RejectReason


class ShardRouter:
    def __init__(self, shards: int) -> None:
        self.in_flight: dict[OrderKey, int] = {}  # Sent, but not yet journaled.
        self._shards = shards
        self._journaled: dict[OrderKey, int] = {}  # Today's ids, and the orders carried into today.

    def route(self, command: Command, fallback: int) -> tuple[int | None, Command]:
        """The shard, or None for all of them, and the command or a rejection in its place.

        A command that any shard can answer, such as a cancel of an unknown id, goes to `fallback`.
        """
        if isinstance(command, Cancel | Replace):
            shard = self.find((command.owner or command.account, command.id))
            return fallback if shard is None else shard, command
        if isinstance(command, NewOrder | PreTradeReject):
            return self._route_entry(command, fallback)
        if isinstance(command, BreakTrade):
            return command.match % self._shards, command
        symbol = getattr(command, "symbol", None)
        return None if symbol is None else place_of(symbol, self._shards), command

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

    def begin_day(self) -> None:
        self._journaled.clear()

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
