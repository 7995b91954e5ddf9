"""Decides which shard each command goes to.

A new order goes to its symbol's shard. A cancel or a replace names no symbol, so the router
remembers the shard of every order id. That also keeps one id from being used on two shards.

A mass cancel with no symbol goes to every shard, and `infra/bus/market_wide.py` makes one answer
of theirs.
"""

from dataclasses import replace
from typing import Any, Final, final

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
from openbell.domain.rejections import Rejection, pre_trade_reject, retry_later, spends_id
from openbell.domain.shards import place_of
from openbell.domain.terms import Action, RejectReason
from openbell.gateway.id_dict import keeping_hashes
from openbell.gateway.id_shards import NO_SHARD, IdShards

ID_IS_USED: Final = "the account has already used this id today"
EVERY_SHARD: Final = -2
MAX_SYMBOLS: Final = 65_536
"""How many symbols' shards are remembered. A client can name any."""
_FEWEST_TO_PREFETCH: Final = 8


@final
class AccountIds:
    """The shard of each of one account's ids."""

    def __init__(self) -> None:
        self.journaled = IdShards()  # Today's, and those of the orders carried into today.
        self.in_flight: dict[str, int] = keeping_hashes({})  # Sent, but not yet journaled.
        self.sent_to_all: set[str] = set()  # Today's mass cancels that named no symbol.

    def find(self, id: str) -> int:
        shard: int = self.journaled.get(id)
        return self.in_flight.get(id, NO_SHARD) if shard == NO_SHARD else shard


@final
class ShardRouter:
    def __init__(self, shards: int) -> None:
        # One that did not answer a search for another gateway's order, and so may have it.
        self.unsearched = NO_SHARD
        self._shards = shards
        self._accounts: dict[str, AccountIds] = {}
        self._symbols: dict[str, int] = {}

    def prefetch(self, account: str, commands: list[Command]) -> None:
        """Makes routing one account's commands quicker, and changes nothing."""
        ids = self._accounts.get(account)
        if ids is None or len(commands) < _FEWEST_TO_PREFETCH:
            return
        named: list[str] = []
        for command in commands:
            if isinstance(command, NewOrder):  # noqa: SIM114 (a union is slow once compiled)
                named.append(command.id)
            elif isinstance(command, Cancel):
                named.append(command.id)
        ids.journaled.prefetch(named)

    def route(self, command: Command, fallback: int) -> tuple[int, Command]:
        """The shard or EVERY_SHARD, and the command or a rejection in its place.

        A command that any shard can answer, such as a cancel of an unknown id, goes to `fallback`.
        """
        if isinstance(command, NewOrder):
            return self._route_entry(command, self._shard_of(command.symbol), fallback)
        if isinstance(command, Cancel):
            return self._route_change(command.account, command.owner, command.id, fallback), command
        if isinstance(command, Replace):
            return self._route_change(command.account, command.owner, command.id, fallback), command
        if isinstance(command, PreTradeReject):
            return self._route_entry(command, self.find(command.account, command.id), fallback)
        if isinstance(command, GatewayNote):
            return fallback, command
        if isinstance(command, BreakTrade):
            return command.match % self._shards, command
        symbol = getattr(command, "symbol", None)
        return EVERY_SHARD if symbol is None else self._shard_of(symbol), command

    def route_mass_cancel(
        self, cancel: MassCancel, available: list[bool]
    ) -> list[tuple[int, Command]]:
        """Each command to send for it, with its shard."""
        ids = self.ids_of(cancel.account)
        fallback = available.index(True) if any(available) else 0
        if ids.find(cancel.id) != NO_SHARD:  # Only one shard has it, so the others would go ahead.
            duplicate = Rejection(RejectReason.DUPLICATE_ID, ID_IS_USED)
            return [(fallback, pre_trade_reject(cancel, duplicate))]
        needed = [self._shard_of(cancel.symbol)] if cancel.symbol else list(range(self._shards))
        down = [shard for shard in needed if not available[shard]]
        if down and any(available):
            # The shards that are up still cancel, unless this is a second copy. With no id, they
            # give no answer.
            up = [each for each in needed if available[each] and cancel.id not in ids.sent_to_all]
            detail = f"matching shard {down[0]} is down, so the orders there are still open"
            sent: list[tuple[int, Command]] = [(shard, replace(cancel, id="")) for shard in up]
            sent.append((fallback, retry_later(cancel, RejectReason.UNAVAILABLE, detail)))
            return sent
        if not cancel.symbol:
            ids.sent_to_all.add(cancel.id)
        return [(shard, cancel) for shard in needed]

    def learn(self, shard: int, events: list[EngineEvent]) -> None:
        if len(events) >= _FEWEST_TO_PREFETCH:
            self._prefetch_accepted(events)
        for event in events:
            if isinstance(event, OrderAccepted):
                self.note_order(event.account, event.id, shard)
            elif isinstance(event, RequestRejected):
                self._note_rejection(event, shard)
            elif isinstance(event, MassCancelled):
                if event.symbol:
                    self.note_order(event.account, event.id, shard)
                else:
                    self.ids_of(event.account).sent_to_all.add(event.id)

    def note_order(self, account: str, id: str, shard: int) -> None:
        self.ids_of(account).journaled.put(id, shard)

    def begin_day(self) -> None:
        for ids in self._accounts.values():
            ids.journaled = IdShards()
            ids.sent_to_all.clear()

    def ids_of(self, account: str) -> AccountIds:
        ids = self._accounts.get(account)
        if ids is None:
            ids = self._accounts[account] = AccountIds()
        return ids

    def find(self, account: str, id: str) -> int:
        ids = self._accounts.get(account)
        return NO_SHARD if ids is None else ids.find(id)

    def _prefetch_accepted(self, events: list[Any]) -> None:
        """As Any, compiled code does not check each event's base class."""
        by_account: dict[str, list[str]] = {}
        for event in events:
            if isinstance(event, OrderAccepted):
                ids = by_account.get(event.account)
                if ids is None:
                    ids = by_account[event.account] = []
                ids.append(event.id)
        for account, accepted in by_account.items():
            self.ids_of(account).journaled.prefetch(accepted)

    def _note_rejection(self, event: RequestRejected, shard: int) -> None:
        account = session_account(event.account)
        if event.action is Action.ORDER and spends_id(account, event.reason, event.cause):
            journaled = self.ids_of(event.account).journaled
            if journaled.get(event.id) == NO_SHARD:
                journaled.put(event.id, shard)

    def _shard_of(self, symbol: str) -> int:
        shard = self._symbols.get(symbol, NO_SHARD)
        if shard == NO_SHARD:
            if len(self._symbols) >= MAX_SYMBOLS:
                self._symbols.clear()
            shard = self._symbols[symbol] = place_of(symbol, self._shards)
        return shard

    def _route_change(self, account: str, owner: str, id: str, fallback: int) -> int:
        shard = self.find(owner or account, id)
        if shard == NO_SHARD and owner:
            shard = self.unsearched
        return fallback if shard == NO_SHARD else shard

    def _route_entry(
        self, entry: NewOrder | PreTradeReject, shard: int, fallback: int
    ) -> tuple[int, Command]:
        """`shard` is where it goes unless it replaces another order."""
        ids = self.ids_of(entry.account)
        used_on = ids.find(entry.id)
        if entry.replaces:
            shard = ids.find(entry.replaces)
        if used_on in (NO_SHARD, shard):
            return fallback if shard == NO_SHARD else shard, entry
        # This id has already gone to another shard, and only that one knows whether it is still
        # taken. Send it a retry-later rejection, which it changes to duplicate_id if so.
        detail = "an order with this id was still on its way to another shard: send it again"
        reject = retry_later(entry, RejectReason.TOO_FAST, detail)
        reject.action = Action.ORDER
        return used_on, reject
