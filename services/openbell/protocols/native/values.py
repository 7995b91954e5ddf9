"""Values and notices as the order protocol and the feed both spell them."""

from functools import lru_cache
from typing import Any

from openbell.domain.events import (
    AuctionCollarSet,
    BandsChanged,
    BookEnd,
    BreakerLevelsSet,
    BreakerTripped,
    ImbalanceIndicator,
    IndexChanged,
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


def bands(event: BandsChanged | BookEnd) -> Fields:
    return {"bands": _range(event)}


def limit_state(event: LimitStateChanged) -> Fields:
    return {"limit_state": {"side": event.side}}


def auction_collar(event: AuctionCollarSet) -> Fields:
    return {"auction_collar": _range(event) | {"extension": event.extension}}


def short_sale_test(event: ShortSaleTestChanged) -> Fields:
    return {"short_sale_test": {"active": event.active}}


def is_a_change(event: ShortSaleTestChanged) -> bool:
    """A test that is carried over or renewed was on already, and is not reported again."""
    return not event.carried_over and not event.renewed


def index_level(event: IndexChanged) -> Fields:
    return {"index_level": _prices(event, "level", "prior_close")}


def breaker_levels(event: BreakerLevelsSet) -> Fields:
    return {"breaker_levels": _prices(event, "prior_close", "level_1", "level_2", "level_3")}


def breaker(event: BreakerTripped) -> Fields:
    return {"breaker": _prices(event, "index", "prior_close") | {"level": event.level}}


def _range(event: BandsChanged | BookEnd | AuctionCollarSet) -> Fields:
    return _prices(event, "reference", "lower", "upper")


def _prices(event: object, *names: str) -> Fields:
    return {name: price_text(getattr(event, name)) for name in names}
