"""Finds the shard of an order that an operator names, when another gateway entered it.

A cancel names no symbol, and a gateway is not sent the other gateways' orders. So it asks each
shard for the owner's open orders, and the router remembers them for the day.
"""

from collections.abc import Callable, Collection
from functools import partial

from openbell.domain.accounts import Account, SessionAccount, session_account
from openbell.domain.commands import Cancel, Command, Replace
from openbell.gateway.id_shards import NO_SHARD
from openbell.gateway.queries.scheduler import QueryScheduler
from openbell.gateway.shard_router import ShardRouter
from openbell.wire.v1.queries_pb2 import Answer, OrdersQuery, Query, Scope


class OrderLocator:
    def __init__(
        self, router: ShardRouter, queries: QueryScheduler, shards: int, elsewhere: Collection[str]
    ) -> None:
        """`elsewhere` are the traders of the other gateways."""
        self._router = router
        self._queries = queries
        self._shards = shards
        self._elsewhere = elsewhere if shards > 1 else ()

    def locate(self, operator: Account, commands: list[Command], done: Callable[[], None]) -> bool:
        """Whether the commands must wait. If so, it calls `done` later."""
        users = dict.fromkeys(filter(None, map(self._unknown_owner, commands)))
        searches = [(user, shard) for user in users for shard in range(self._shards)]
        if not searches:
            return False
        self._router.unsearched = NO_SHARD

        def search() -> None:
            user, shard = searches.pop()
            query = Query(orders=OrdersQuery(scope=Scope(account=user)))
            self._queries.ask_shard(operator, query, shard, partial(on_answer, shard))

        def on_answer(shard: int, answer: Answer) -> None:
            for order in answer.orders:
                account = SessionAccount(order.account, order.protocol).name
                self._router.ids.note_open_order(account, order.id, shard)
            if answer.reason:
                self._router.unsearched = shard
            if answer.last:
                (search if searches else done)()

        search()
        return True

    def _unknown_owner(self, command: Command) -> str:
        if isinstance(command, Cancel | Replace) and command.owner:
            user, ids = session_account(command.owner).user, self._router.ids
            if user in self._elsewhere and ids.find(command.owner, command.id) == NO_SHARD:
                return user
        return ""
