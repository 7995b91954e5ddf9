"""Every trading rule. Where several have the same hook, they are called in this order."""

from typing import Final

from openbell.matching.rules.order_types.crossing_network import CrossingNetwork
from openbell.matching.rules.order_types.flash import FlashOrders
from openbell.matching.rules.order_types.minimum_size import MinimumSize
from openbell.matching.rules.order_types.post_only import PostOnly
from openbell.matching.rules.order_types.routing import Routing
from openbell.matching.rules.protections.anti_internalization import AntiInternalization
from openbell.matching.rules.protections.collar import Collar
from openbell.matching.rules.protections.order_protection import OrderProtection
from openbell.matching.rules.rule import Rule
from openbell.matching.rules.volatility.cross_market_pause import CrossMarketPause
from openbell.matching.rules.volatility.volatility_guard import VolatilityGuard

RULES: Final[list[type[Rule]]] = [
    FlashOrders,
    PostOnly,
    MinimumSize,
    AntiInternalization,
    VolatilityGuard,
    CrossMarketPause,
    Routing,
    OrderProtection,
    Collar,
    CrossingNetwork,
]
