"""How a Reference Price Cross shares out its lots: Rule 4770(b)(4)."""

from typing import final

from mypy_extensions import mypyc_attr

from openbell.domain.prices import ROUND_LOT
from openbell.matching.book.order import BookOrder


@final
@mypyc_attr(acyclic=True)
class Claim:
    """An order's part in the cross, in lots."""

    def __init__(self, order: BookOrder, lot: int = ROUND_LOT) -> None:
        self.order = order
        self.lot = lot
        self.original = order.size // lot
        self.wanted = order.open // lot
        self.min_size = order.terms.min_size
        self.given = 0

    def is_under_minimum(self) -> bool:
        return self.given < self.wanted and self.given * self.lot < self.min_size


def allocate(buys: list[Claim], sells: list[Claim]) -> list[Claim]:
    """Both lists are oldest first. Returns the claims that it dropped as under their minimum."""
    dropped: list[Claim] = []
    while True:
        sides = [_SideTotals(buys), _SideTotals(sells)]
        lots, before = min(sides[0].wanted, sides[1].wanted), len(dropped)
        for side in sides:
            _share(side.claims, side.originals, lots)
            if short := [claim for claim in side.with_minimum if claim.is_under_minimum()]:
                dropped += short
                side.claims[:] = [claim for claim in side.claims if not claim.is_under_minimum()]
        if len(dropped) == before:
            return dropped


@final
class _SideTotals:
    """One side at the start of a sharing, summed up in a single walk."""

    def __init__(self, claims: list[Claim]) -> None:
        self.claims = claims
        self.wanted = self.originals = 0
        self.with_minimum: list[Claim] = []
        for claim in claims:
            claim.given = 0
            self.wanted += claim.wanted
            self.originals += claim.original
            if claim.min_size:
                self.with_minimum.append(claim)


def _share(claims: list[Claim], originals: int, lots: int) -> None:
    """By original size, in rounds. The last few lots go by lowest minimum, and then by age."""
    while lots:
        to_share, among, with_room = lots, originals, []
        for claim in claims:
            lots -= _give(claim, to_share * claim.original // among)
            if claim.given < claim.wanted:
                with_room.append(claim)
            else:
                originals -= claim.original
        claims = with_room
        if lots < len(claims):
            break
    for claim in sorted(claims, key=lambda each: each.min_size):
        if lots == 0:
            return
        lots -= _give(claim, lots)


def _give(claim: Claim, lots: int) -> int:
    given = min(lots, claim.wanted - claim.given)
    claim.given += given
    return given
