"""A firm's own limits. A rejection names the limit and the numbers."""

from openbell.domain.accounts import Limits
from openbell.domain.prices import BPS, NO_PRICE, dollars, percent
from openbell.domain.rejections import Rejection
from openbell.domain.terms import Cause, RejectReason
from openbell.risk.core.exposure import OrderValue


def check_order(limits: Limits, order: OrderValue) -> Rejection | None:
    if 0 < limits.order_size < order.size:
        return _over_limit(
            f"{order.size:,} shares is over {order.firm}'s max_order_size of {limits.order_size:,}",
            Cause.ORDER_SIZE_LIMIT,
        )
    value = order.size * order.price
    if 0 < limits.order_value < value:
        return _over_limit(
            f"{order.size:,} shares at {dollars(order.price)} is {dollars(value)}, "
            f"over {order.firm}'s max_order_value of {dollars(limits.order_value)}",
            Cause.ORDER_VALUE_LIMIT,
        )
    return None


def check_band(limits: Limits, order: OrderValue, price: int, reference: int) -> Rejection | None:
    """`price` is the limit that the request gives, if any."""
    if not limits.band_bps:
        return None
    market, pricing = reference, order.pricing
    if pricing is not None:
        price, market = pricing.expected_price(reference), pricing.expected_market(reference)
    if price == NO_PRICE or market == NO_PRICE:
        return None
    if abs(price - market) * BPS <= market * limits.band_bps:
        return None
    name = "reference price" if market == reference else "stop price"
    return _over_limit(
        f"{dollars(price)} is further from the {name}, {dollars(market)}, "
        f"than {order.firm}'s price_band_percent of {percent(limits.band_bps)}",
        Cause.FIRM_PRICE_BAND,
    )


def check_exposure(limits: Limits, firm: str, exposure: int, added: int) -> Rejection | None:
    """A change that adds nothing always passes, so a firm over its limit can get back under."""
    if not added or not 0 < limits.exposure < exposure + added:
        return None
    return _over_limit(
        f"{dollars(added)} on top of {dollars(exposure)} in open orders "
        f"is over {firm}'s max_exposure of {dollars(limits.exposure)}"
    )


def _over_limit(detail: str, cause: Cause = Cause.NONE) -> Rejection:
    return Rejection(RejectReason.RISK, detail, cause)
