"""Values and notices as the order protocol and the feed both spell them."""

from functools import lru_cache
from typing import Any

from openbell.domain.events import (
    AuctionCollarSet,
    BandsChanged,
    ImbalanceIndicator,
    LimitStateChanged,
    SessionChanged,
    ShortSaleTestChanged,
    StateChanged,
)
from openbell.domain.prices import format_price

Fields = dict[str, Any]
"""A protobuf message as keyword arguments, which is the cheapest way to build nested ones."""


@lru_cache(maxsize=1 << 16)
def price_text(price: int) -> str:
    return format_price(price) if price else ""


def state_change(event: StateChanged) -> Fields:
    return {"state": {"state": event.state, "reason": event.reason, "level": event.level}}


def session_change(event: SessionChanged) -> Fields:
    return {"session": {"session": event.session}}


def imbalance(event: ImbalanceIndicator) -> Fields:
    return {
        "imbalance": {
            "cross": event.cross,
            "price": price_text(event.price),
            "paired": event.paired,
            "imbalance": event.imbalance,
            "side": event.side,
            "far_price": price_text(event.far_price),
            "reference_price": price_text(event.reference_price),
            "early": event.early,
        }
    }


def bands(event: BandsChanged) -> Fields:
    return {"bands": _range(event)}


def limit_state(event: LimitStateChanged) -> Fields:
    return {"limit_state": {"side": event.side}}


def auction_collar(event: AuctionCollarSet) -> Fields:
    return {"auction_collar": _range(event) | {"extension": event.extension}}


def short_sale_test(event: ShortSaleTestChanged) -> Fields:
    return {"short_sale_test": {"active": event.active}}


def _range(event: BandsChanged | AuctionCollarSet) -> Fields:
    return {name: price_text(getattr(event, name)) for name in ("reference", "lower", "upper")}
