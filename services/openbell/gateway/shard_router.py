"""Decides which shard each command goes to.

A new order goes to its symbol's shard. A cancel or a replace names no symbol, so it goes to
the shard that `id_directory.py` has for its order's id. That also keeps one id from being used
on two shards.

A mass cancel with no symbol goes to every shard, and `infra/bus/market_wide.py` makes one answer
of theirs.
"""

from dataclasses import replace
from typing import Any, Final, final

from mypy_extensions import i64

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
from openbell.domain.rejections import Rejection, pre_trade_reject, retry_later
from openbell.domain.shards import place_of
from openbell.domain.terms import Action, RejectReason
from openbell.gateway.id_directory import FEWEST_TO_PREFETCH, IdDirectory
from openbell.gateway.id_shards import NO_SHARD

ID_IS_USED: Final = "the account has already used this id today"
EVERY_SHARD: Final = -2
MAX_SYMBOLS: Final = 65_536
"""How many symbols' shards are remembered. A client can name any."""


@final
class ShardRouter:
    def __init__(self, shards: int) -> None:
        # One that did not answer a search for another gateway's order, and so may have it.
        self.unsearched = NO_SHARD
        self.ids: Final = IdDirectory(shards)
        self._shards = shards
        self._symbols: dict[str, int] = {}

    def prefetch(self, account: str, commands: list[Any]) -> None:
        """Makes routing one account's commands quicker, and changes nothing."""
        if len(commands) < FEWEST_TO_PREFETCH:
            return
        named: list[str] = []
        for command in commands:
            if isinstance(command, NewOrder):  # noqa: SIM114 (a union is slow once compiled)
                named.append(command.id)
            elif isinstance(command, Cancel):
                named.append(command.id)
        self.ids.of(account).shards.prefetch(named)

    def route(self, command: Command, fallback: i64) -> tuple[i64, Command]:
        """The shard or EVERY_SHARD, and the command or a rejection in its place.

        A command that any shard can answer, such as a cancel of an unknown id, goes to `fallback`.
        """
        if isinstance(command, NewOrder):
            shard = self._shard_of(command.symbol)
            if not command.replaces and self.ids.find(command.account, command.id) == NO_SHARD:
                return shard, command
            return self._route_entry(command, shard, fallback)
        if isinstance(command, Cancel):
            return self._route_change(command.account, command.owner, command.id, fallback), command
        if isinstance(command, Replace):
            return self._route_change(command.account, command.owner, command.id, fallback), command
        if isinstance(command, PreTradeReject):
            return self._route_entry(command, self.ids.find(command.account, command.id), fallback)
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
        ids = self.ids.of(cancel.account)
        fallback = available.index(True) if any(available) else 0
        if ids.shards.get(cancel.id) != NO_SHARD:  # Only one shard has it: the rest would go ahead.
            duplicate = Rejection(RejectReason.DUPLICATE_ID, ID_IS_USED)
            return [(fallback, pre_trade_reject(cancel, duplicate))]
        needed = list(range(self._shards))
        if cancel.symbol:
            needed = [int(self._shard_of(cancel.symbol))]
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

    def _shard_of(self, symbol: str) -> i64:
        shard = self._symbols.get(symbol)
        if shard is None:
            if len(self._symbols) >= MAX_SYMBOLS:
                self._symbols.clear()
            shard = self._symbols[symbol] = place_of(symbol, self._shards)
        return shard

    def _route_change(self, account: str, owner: str, id: str, fallback: i64) -> i64:
        shard = self.ids.find(owner or account, id)
        if shard == NO_SHARD and owner:
            shard = self.unsearched
        return fallback if shard == NO_SHARD else shard

    def _route_entry(
        self, entry: NewOrder | PreTradeReject, shard: i64, fallback: i64
    ) -> tuple[i64, Command]:
        """`shard` is where it goes unless it replaces another order."""
        used_on = self.ids.find(entry.account, entry.id)
        if entry.replaces:
            shard = self.ids.find(entry.account, entry.replaces)
        if used_on in (NO_SHARD, shard):
            return fallback if shard == NO_SHARD else shard, entry
        # This id has already gone to another shard, and only that one knows whether it is still
        # taken. Send it a retry-later rejection, which it changes to duplicate_id if so.
        detail = "an order with this id was still on its way to another shard: send it again"
        reject = retry_later(entry, RejectReason.TOO_FAST, detail)
        reject.action = Action.ORDER
        return used_on, reject
