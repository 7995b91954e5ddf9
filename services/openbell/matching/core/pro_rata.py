"""How a Reference Price Cross shares out its lots: Rule 4770(b)(4)."""

from typing import final

from openbell.domain.prices import ROUND_LOT
from openbell.matching.core.order import Order


@final
class Claim:
    """An order's part in the cross, in lots."""

    def __init__(self, order: Order) -> None:
        self.order = order
        self.original = order.size // ROUND_LOT
        self.wanted = order.open // ROUND_LOT
        self.given = 0

    def is_short(self) -> bool:
        return self.given * ROUND_LOT < min(self.order.min_size, self.order.open)


def allocate(buys: list[Claim], sells: list[Claim]) -> int:
    """Returns the lots that trade. Both lists are oldest first, and lose the claims dropped."""
    while True:
        lots = min(_wanted(buys), _wanted(sells))
        _share(buys, lots)
        _share(sells, lots)
        before = len(buys) + len(sells)
        buys[:] = [claim for claim in buys if not claim.is_short()]
        sells[:] = [claim for claim in sells if not claim.is_short()]
        if len(buys) + len(sells) == before:
            return lots


def _wanted(claims: list[Claim]) -> int:
    return sum([claim.wanted for claim in claims])


def _share(claims: list[Claim], lots: int) -> None:
    for claim in claims:
        claim.given = 0
    while lots:
        to_share, originals = lots, sum([claim.original for claim in claims])
        for claim in claims:
            lots -= _give(claim, to_share * claim.original // originals)
        claims = [claim for claim in claims if claim.given < claim.wanted]
        if lots < len(claims):
            break
    for claim in sorted(claims, key=lambda each: each.order.min_size):
        lots -= _give(claim, lots)


def _give(claim: Claim, lots: int) -> int:
    given = min(lots, claim.wanted - claim.given)
    claim.given += given
    return given
