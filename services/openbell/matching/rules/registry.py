"""Every trading rule. Where several have the same hook, they are called in this order."""

from typing import Final

from openbell.matching.rules.anti_internalization import AntiInternalization
from openbell.matching.rules.collar import Collar
from openbell.matching.rules.cross_market_pause import CrossMarketPause
from openbell.matching.rules.crossing_network import CrossingNetwork
from openbell.matching.rules.flash import FlashOrders
from openbell.matching.rules.minimum_size import MinimumSize
from openbell.matching.rules.order_protection import OrderProtection
from openbell.matching.rules.post_only import PostOnly
from openbell.matching.rules.routing import Routing
from openbell.matching.rules.rule import Rule
from openbell.matching.rules.volatility_guard import VolatilityGuard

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
