"""Knows the shard of every order id that has been used today, or is on its way to matching.

An id is entered when its command is routed. Nearly every order is then accepted, and its entry is
already right. So if a record answers just the orders that we sent, only its rejections are looked
up. For any other record, we take back what was entered, and enter what its events say.
"""

from collections import deque
from typing import Any, Final, final

from mypy_extensions import i64

from openbell.domain.accounts import session_account
from openbell.domain.commands import Command, MassCancel, NewOrder, PreTradeReject
from openbell.domain.events import EngineEvent, MassCancelled, OrderAccepted, RequestRejected
from openbell.domain.rejections import spends_id
from openbell.domain.terms import Action, Cause
from openbell.gateway.id_shards import NO_SHARD, IdShards
from openbell.protocols.internal.columns import COMMANDS

FEWEST_TO_PREFETCH: Final = 8
_UNKNOWN: Final = -1


@final
class AccountIds:
    def __init__(self) -> None:
        self.shards = IdShards()
        self.sent_to_all: set[str] = set()  # Today's mass cancels that named no symbol.
        self.sends_here = False  # Whether this process has routed an order of its.


@final
class _Unanswered:
    def __init__(self, seq: int, data: bytes, orders: i64) -> None:
        self.seq = seq
        self.data = data  # Its commands, encoded.
        self.orders = orders


@final
class IdDirectory:
    def __init__(self, shards: int) -> None:
        self._accounts: dict[str, AccountIds] = {}
        self._sent: list[deque[_Unanswered]] = [deque() for _ in range(shards)]
        self._last_account = ""
        self._last_ids = self._accounts[""] = AccountIds()

    def of(self, account: str) -> AccountIds:
        if account is not self._last_account:
            ids = self._accounts.get(account)
            if ids is None:
                ids = self._accounts[account] = AccountIds()
            self._last_account, self._last_ids = account, ids
        return self._last_ids

    def find(self, account: str, id: str) -> i64:
        """Its shard, or NO_SHARD."""
        ids = self._last_ids if account is self._last_account else self._accounts.get(account)
        return NO_SHARD if ids is None else ids.shards.get(id)

    def on_routed(self, command: Command, shard: i64) -> None:
        if isinstance(command, NewOrder):
            self._enter(command.account, command.id, shard, moves=True)
        elif _takes_an_id(command):
            # A rejection may go to another shard than its id's, if that one is down.
            self._enter(*_key(command), shard, moves=False)

    def on_sent(self, shard: int, seq: int, commands: list[Command], data: bytes) -> None:
        self._sent[shard].append(_Unanswered(seq, data, _count_orders(commands)))

    def on_events(self, shard: int, events: list[EngineEvent], answered: int, whole: bool) -> None:
        """Our batches up to `answered` are finished. If `whole`, these events have all the answers
        to those that were not finished before.
        """
        sent = self._sent[shard]
        finished: list[_Unanswered] = []
        orders: i64 = 0
        while sent and sent[0].seq <= answered:
            batch: _Unanswered = sent.popleft()
            finished.append(batch)
            whole = whole and batch.orders != _UNKNOWN
            orders += batch.orders
        if whole and self._settle(shard, events, orders):
            return
        self.learn(shard, events)
        for batch in finished:
            for command in COMMANDS.decode(batch.data):
                if _takes_an_id(command):
                    account, id = _key(command)
                    self.of(account).shards.remove(id)

    def learn(self, shard: int, events: list[EngineEvent]) -> None:
        """Enters the ids that these events have used up."""
        if len(events) >= FEWEST_TO_PREFETCH:
            self._prefetch_accepted(events)
        for event in events:
            if isinstance(event, OrderAccepted):
                self.of(event.account).shards.add(event.id, shard, moves=True)
            elif isinstance(event, RequestRejected):
                if event.action is Action.ORDER and _spends_id(event):
                    self.of(event.account).shards.add(event.id, shard, moves=False)
            elif isinstance(event, MassCancelled):
                if event.symbol:
                    self.of(event.account).shards.add(event.id, shard, moves=True)
                else:
                    self.of(event.account).sent_to_all.add(event.id)

    def note_open_order(self, account: str, id: str, shard: int) -> None:
        """One that another gateway entered, and that we may already know."""
        shards = self.of(account).shards
        if shards.get(id) != shard:
            shards.add(id, shard, moves=True)

    def begin_day(self, unsent: list[list[Command]]) -> None:
        """Forgets all ids but those on their way. `unsent` has each shard's routed commands."""
        for ids in self._accounts.values():
            ids.shards = IdShards()
            ids.sent_to_all.clear()
        for shard, batches in enumerate(self._sent):
            for commands in [*[COMMANDS.decode(each.data) for each in batches], unsent[shard]]:
                for command in commands:
                    self.on_routed(command, shard)

    def _enter(self, account: str, id: str, shard: i64, moves: bool) -> None:
        ids = self.of(account)
        ids.sends_here = True
        ids.shards.add(id, shard, moves)

    def _settle(self, shard: int, events: list[Any], orders: i64) -> bool:
        """Does nothing, and returns False, unless the events answer so many of our orders.

        As Any, compiled code does not check each event's base class.
        """
        answers: i64 = 0
        freed: list[RequestRejected] = []
        others: list[EngineEvent] = []
        for event in events:
            if isinstance(event, OrderAccepted):
                if self.of(event.account).sends_here:
                    answers += 1
                else:
                    others.append(event)
            elif isinstance(event, RequestRejected):
                if event.action is not Action.ORDER or not self.of(event.account).sends_here:
                    others.append(event)
                    continue
                answers += 1
                if not _spends_id(event):
                    freed.append(event)
            elif isinstance(event, MassCancelled):
                others.append(event)
        if answers != orders:
            return False
        for rejected in freed:
            self.of(rejected.account).shards.remove(rejected.id)
        self.learn(shard, others)
        return True

    def _prefetch_accepted(self, events: list[Any]) -> None:
        by_account: dict[str, list[str]] = {}
        for event in events:
            if isinstance(event, OrderAccepted):
                ids = by_account.get(event.account)
                if ids is None:
                    ids = by_account[event.account] = []
                ids.append(event.id)
        for account, accepted in by_account.items():
            self.of(account).shards.prefetch(accepted)


def _takes_an_id(command: Command) -> bool:
    if isinstance(command, PreTradeReject):
        return command.action is Action.ORDER and command.cause is not Cause.ID_STAYS_FREE
    if isinstance(command, MassCancel):
        return bool(command.symbol and command.id)
    return isinstance(command, NewOrder)


def _key(command: Any) -> tuple[str, str]:
    return command.account, command.id


def _count_orders(commands: list[Any]) -> i64:
    """How many answers about an order they will get, or _UNKNOWN if not one for each id entered."""
    orders: i64 = 0
    for command in commands:
        if isinstance(command, NewOrder):
            orders += 1
        elif isinstance(command, PreTradeReject):
            if command.action is Action.ORDER:
                if command.cause is Cause.ID_STAYS_FREE:
                    return _UNKNOWN
                orders += 1
        elif isinstance(command, MassCancel) and _takes_an_id(command):
            return _UNKNOWN
    return orders


def _spends_id(event: RequestRejected) -> bool:
    return spends_id(session_account(event.account), event.reason, event.cause)
