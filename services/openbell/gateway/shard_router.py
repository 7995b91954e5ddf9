"""Which shard each command is for. A cancel names no symbol, so it must know each order's."""

from openbell.domain.accounts import session_account
from openbell.domain.commands import Cancel, Command, NewOrder, PreTradeReject, Replace
from openbell.domain.events import Accepted, Event, Rejected
from openbell.domain.rejections import retry_later, spends_id
from openbell.domain.shards import place_of
from openbell.domain.terms import Action, RejectReason

Key = tuple[str, str]
"""An order's account and id."""

ALREADY_USED = "the account has already used this id today"


class ShardRouter:
    def __init__(self, shards: int) -> None:
        self.in_flight: dict[Key, int] = {}
        self._shards = shards
        self._journaled: dict[Key, int] = {}  # Today's ids, and the orders carried into today.

    def route(self, command: Command, otherwise: int) -> tuple[int | None, Command]:
        """The shard, or None for all of them. One that any shard can answer goes `otherwise`."""
        if isinstance(command, Cancel | Replace):
            shard = self.find((command.owner or command.account, command.id))
            return otherwise if shard is None else shard, command
        if isinstance(command, NewOrder | PreTradeReject):
            return self._route_entry(command, otherwise)
        symbol = getattr(command, "symbol", None)
        return None if symbol is None else place_of(symbol, self._shards), command

    def learn(self, shard: int, events: list[Event]) -> None:
        for event in events:
            if isinstance(event, Accepted):
                self._journaled[event.account, event.id] = shard
            elif (
                isinstance(event, Rejected)
                and event.action is Action.ORDER
                and spends_id(session_account(event.account), event.reason, event.cause)
            ):
                self._journaled.setdefault((event.account, event.id), shard)

    def begin_day(self) -> None:
        self._journaled.clear()

    def find(self, key: Key) -> int | None:
        return self._journaled.get(key, self.in_flight.get(key))

    def _route_entry(self, entry: NewOrder | PreTradeReject, otherwise: int) -> tuple[int, Command]:
        used = self.find((entry.account, entry.id))
        if entry.replaces:
            shard = self.find((entry.account, entry.replaces))
        elif isinstance(entry, NewOrder):
            shard = place_of(entry.symbol, self._shards)
        else:
            shard = used
        if used is None or used == shard:
            return otherwise if shard is None else shard, entry
        # The first order may yet be rejected. Its shard answers duplicate_id if it has the id.
        detail = "an order with this id was still on its way to another shard: send it again"
        refusal = retry_later(entry, RejectReason.TOO_FAST, detail)
        refusal.action = Action.ORDER
        return used, refusal
