"""The checks of an order's terms that need nothing but the order."""

import pytest

from openbell.domain import terms as flags
from openbell.domain.commands import NewOrder, PreTradeReject, Replace, SetIndex
from openbell.domain.orders import OrderTerms
from openbell.domain.prices import MAX_PRICE
from openbell.domain.terms import Peg, RejectReason, SelfTrade, ShortSale, Side, Tif
from openbell.risk.core import fields
from openbell.risk.core.engine import RiskEngine

TEN = 100_000
PEG, MIDPOINT, STOP = {"peg": Peg.PRIMARY}, {"peg": Peg.MIDPOINT}, {"stop": TEN}
IMBALANCE_ONLY, HIDDEN = {"flags": flags.IMBALANCE_ONLY}, {"flags": flags.HIDDEN}
NO_PRICE, MINIMUM = {"price": 0}, {"min_size": 200}


def check(side=Side.SELL, size=300, price=TEN, fixed_lots=True, **terms):
    order = NewOrder("A", "AAAA", "a", "WXYZ", side, size, price, OrderTerms(**terms))
    return fields.check_order(order, fixed_lots)


@pytest.mark.parametrize(
    "order",
    [
        PEG | NO_PRICE,
        PEG | NO_PRICE | HIDDEN,
        PEG | NO_PRICE | {"flags": flags.POST_ONLY},
        PEG | {"offset": -100, "tif": Tif.GTC},
        {"peg": Peg.MARKET, "offset": 1, "tif": Tif.IOC},
        MIDPOINT | MINIMUM,
        PEG | MINIMUM | {"offset": 100},
        HIDDEN | MINIMUM,
        STOP | NO_PRICE | {"tif": Tif.GTC},
        STOP | {"show": 100, "short_sale": ShortSale.SHORT},
        STOP | {"flags": flags.SCAN},
        STOP | HIDDEN | MINIMUM,
        IMBALANCE_ONLY | {"tif": Tif.OPEN},
        IMBALANCE_ONLY | {"tif": Tif.CLOSE},
        NO_PRICE | {"self_match": SelfTrade.CANCEL_NEWEST},
        {"fixed_lots": False, "show": 40},
        {"fixed_lots": False, "size": 40, "tif": Tif.NXT},
    ],
    ids=str,
)
def test_terms_that_go_together(order):
    assert check(**order) is None


@pytest.mark.parametrize(
    ("order", "names"),
    [
        *[
            (terms | {"flags": flag}, (kind, name))
            for kind, terms in (("peg", PEG), ("stop", STOP))
            for flag, name in (
                (flags.ISO, "iso"),
                (flags.FLASH, "flash"),
                (flags.HALT_CROSS_ONLY, "Halt Cross"),
            )
        ],
        *[(PEG | {"tif": tif}, ("peg", "cross-only")) for tif in (Tif.OPEN, Tif.CLOSE, Tif.NXT)],
        (STOP | {"tif": Tif.CLOSE}, ("stop", "cross-only")),
        (PEG | STOP, ("peg", "stop")),
        (PEG | {"show": 100}, ("peg", "show")),
        (PEG | {"flags": flags.SCAN}, ("peg", "route")),
        (STOP | NO_PRICE | HIDDEN, ("market order", "hidden")),
        ({"offset": 100}, ("offset", "peg")),
        (MIDPOINT | {"offset": -100}, ("offset", "peg")),
        (IMBALANCE_ONLY, ("imbalance_only", "open or close")),
        (IMBALANCE_ONLY | {"tif": Tif.NXT}, ("imbalance_only", "open or close")),
        (IMBALANCE_ONLY | NO_PRICE | {"tif": Tif.CLOSE}, ("imbalance_only", "market order")),
        ({"side": Side.BUY, "short_sale": ShortSale.SHORT}, ("short", "buy")),
        ({"side": Side.BUY, "short_sale": ShortSale.EXEMPT}, ("short", "buy")),
        (MINIMUM, ("min_size", "hidden")),
        (MINIMUM | PEG, ("min_size", "hidden")),
        (MINIMUM | {"tif": Tif.CLOSE}, ("min_size",)),
        (MINIMUM | {"flags": flags.HIDDEN | flags.FLASH}, ("min_size", "flash")),
    ],
    ids=str,
)
def test_terms_that_do_not_are_named(order, names):
    rejection = check(**order)
    assert rejection.reason is RejectReason.BAD_COMBINATION
    assert all(name in rejection.detail for name in names)


@pytest.mark.parametrize(
    ("order", "reason"),
    [
        *[({"stop": each}, RejectReason.BAD_PRICE) for each in (TEN + 1, -100, MAX_PRICE + 100)],
        *[(PEG | {"offset": each * (MAX_PRICE + 1)}, RejectReason.BAD_PRICE) for each in (1, -1)],
        (MIDPOINT | {"price": TEN + 50}, RejectReason.BAD_PRICE),
        (HIDDEN | {"min_size": 301}, RejectReason.BAD_SIZE),
        ({"show": 40}, RejectReason.BAD_SIZE),
        ({"size": 40, "tif": Tif.NXT}, RejectReason.BAD_SIZE),
        ({"fixed_lots": False, "show": -40}, RejectReason.BAD_SIZE),
    ],
    ids=str,
)
def test_a_value_out_of_range(order, reason):
    assert check(**order).reason is reason


def test_a_replaces_stop_price_and_an_index_level_are_checked_too():
    commands = [Replace("A", "a", 0, 0, stop=stop) for stop in (TEN, TEN + 1)]
    commands += [SetIndex("ADMIN", level) for level in (50_000_123, 0)]
    RiskEngine({}).check(commands, 1)
    assert [type(each) for each in commands] == [Replace, PreTradeReject, SetIndex, PreTradeReject]
