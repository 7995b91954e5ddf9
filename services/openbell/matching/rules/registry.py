"""Every trading rule. Where several have the same hook, they are called in this order."""

from typing import Final

from openbell.matching.rules.order_types.crossing_network import CrossingNetwork
from openbell.matching.rules.order_types.flash import FlashOrders
from openbell.matching.rules.order_types.late_cross_orders import LateCrossOrders
from openbell.matching.rules.order_types.minimum_size import MinimumSize
from openbell.matching.rules.order_types.pegs import Pegs
from openbell.matching.rules.order_types.post_only import PostOnly
from openbell.matching.rules.order_types.routing import Routing
from openbell.matching.rules.order_types.stops import Stops
from openbell.matching.rules.protections.anti_internalization import AntiInternalization
from openbell.matching.rules.protections.broken_trades import BrokenTrades
from openbell.matching.rules.protections.collar import Collar
from openbell.matching.rules.protections.limit_protection import LimitOrderProtection
from openbell.matching.rules.protections.order_protection import OrderProtection
from openbell.matching.rules.protections.price_ceiling import PriceCeiling
from openbell.matching.rules.protections.round_lots import RoundLots
from openbell.matching.rules.protections.short_sale import ShortSalePriceTest
from openbell.matching.rules.rule import Rule
from openbell.matching.rules.volatility.auction_collars import AuctionCollars
from openbell.matching.rules.volatility.band_orders import BandOrders
from openbell.matching.rules.volatility.circuit_breakers import CircuitBreakers
from openbell.matching.rules.volatility.cross_market_pause import CrossMarketPause
from openbell.matching.rules.volatility.limit_state import LimitStatePause
from openbell.matching.rules.volatility.luld import LimitUpLimitDown
from openbell.matching.rules.volatility.volatility_guard import VolatilityGuard

RULES: Final[list[type[Rule]]] = [
    RoundLots,
    Pegs,
    Stops,
    LateCrossOrders,
    FlashOrders,
    PostOnly,
    MinimumSize,
    AntiInternalization,
    VolatilityGuard,
    CrossMarketPause,
    CircuitBreakers,
    Routing,
    LimitOrderProtection,
    # These five are also the order in which a cancelled remainder's reason is chosen.
    ShortSalePriceTest,
    PriceCeiling,  # It prices a cross, so it follows the other rules that change one.
    OrderProtection,
    BandOrders,
    Collar,
    LimitUpLimitDown,
    LimitStatePause,
    AuctionCollars,
    BrokenTrades,
    CrossingNetwork,
]
