"""Divides an event batch among the protocols, so that no port reads another's order flow."""

from typing import final

from openbell.domain.accounts import session_account
from openbell.domain.events import (
    CancelDetail,
    EngineEvent,
    OrderAccepted,
    OrderCancelled,
    OrderReplaced,
    RequestRejected,
    Traded,
)
from openbell.gateway.cache import remember


@final
class _Share:
    def __init__(self) -> None:
        self.events: list[EngineEvent] = []


@final
class EventSplitter:
    """A frequent event goes to the protocols of the accounts it names, and any other to all."""

    def __init__(self, protocols: list[str]) -> None:
        self._shares = [_Share() for _ in protocols]
        self._by_protocol = dict(zip(protocols, self._shares, strict=True))
        self._by_account: dict[str, _Share] = {}
        self._unclaimed = _Share()
        self._follows_detail = False

    def split(self, events: list[EngineEvent]) -> list[list[EngineEvent]]:
        """Each protocol's events, in the order in which the protocols were given."""
        for event in events:
            if isinstance(event, OrderAccepted):
                self._share_of(event.account).events.append(event)
            elif isinstance(event, OrderCancelled):
                if self._follows_detail:
                    # A CancelDetail names no account. Whoever has had it must see its cancel.
                    self._follows_detail = False
                    self._give_to_all(event)
                else:
                    self._share_of(event.account).events.append(event)
            elif isinstance(event, Traded):
                buyer = self._share_of(event.buy_account)
                seller = self._share_of(event.sell_account)
                buyer.events.append(event)
                if seller is not buyer:
                    seller.events.append(event)
            elif isinstance(event, OrderReplaced):  # noqa: SIM114 (a union is slow once compiled)
                self._share_of(event.account).events.append(event)
            elif isinstance(event, RequestRejected):
                self._share_of(event.account).events.append(event)
            else:
                self._follows_detail = self._follows_detail or isinstance(event, CancelDetail)
                self._give_to_all(event)
        split = [share.events for share in self._shares]
        for share in self._shares:
            share.events = []
        self._unclaimed.events.clear()
        return split

    def _share_of(self, account: str) -> _Share:
        share = self._by_account.get(account)
        if share is None:
            share = self._by_protocol.get(session_account(account).protocol, self._unclaimed)
            remember(self._by_account, account, share, 1 << 16)
        return share

    def _give_to_all(self, event: EngineEvent) -> None:
        for share in self._shares:
            share.events.append(event)
