"""A firm's own limits. A refusal names the limit and the numbers."""

from openbell.domain.firms import Limits
from openbell.domain.prices import dollars
from openbell.domain.terms import RejectReason
from openbell.risk.core.fields import Fault
from openbell.risk.core.ledger import Terms


def check_order(limits: Limits, terms: Terms, reference: int) -> Fault | None:
    """A market order is valued at the reference price."""
    if 0 < limits.order_size < terms.size:
        return Fault(
            RejectReason.RISK,
            f"{terms.size:,} shares is over {terms.firm}'s max_order_size of {limits.order_size:,}",
        )
    price = terms.price or reference
    if 0 < limits.order_value < terms.size * price:
        return Fault(
            RejectReason.RISK,
            f"{terms.size:,} shares at {dollars(price)} is {dollars(terms.size * price)}, "
            f"over {terms.firm}'s max_order_value of {dollars(limits.order_value)}",
        )
    return None
