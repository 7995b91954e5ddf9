"""The fields of SecurityStatus (f) and TradingSessionStatus (h)."""

from openbell.domain.terms import Session, State, StateReason
from openbell.gateway.fix.market_data.securities import SecurityStatus, TradingSessionStatus
from openbell.gateway.fix.timestamps import to_utc
from openbell.protocols.fix.constants import FixVersion
from openbell.protocols.fix.utc import format_utc
from openbell.protocols.fix.writing import Fields
from openbell.protocols.native.values import price_text

# SecurityTradingStatus (326).
TRADING_HALT, RESUME, READY_TO_TRADE, UNKNOWN_SECURITY = 2, 3, 17, 20

# HaltReason (327): order imbalance, news pending, and additional information.
_HALT_REASONS = {
    StateReason.VOLATILITY_GUARD: "I",
    StateReason.CROSS_MARKET: "I",
    StateReason.LULD: "I",
    StateReason.REGULATORY: "P",
    StateReason.MARKET_WIDE: "M",
}

# TradSesStatus (340): halted, then pre-open, open, pre-close and closed.
_HALTED = 1
_SESSION_STATUSES = {
    Session.PRE_MARKET: 4,
    Session.REGULAR: 2,
    Session.AFTER_HOURS: 5,
    Session.CLOSED: 3,
}


def security_status(
    status: SecurityStatus, version: FixVersion, pushed: bool, reopened: bool = False
) -> Fields:
    trading = RESUME if reopened else READY_TO_TRADE
    return [
        (55, status.symbol),
        (325, "Y" if pushed else "N"),
        (326, trading if status.state is State.TRADING else TRADING_HALT),
        (327, _HALT_REASONS.get(status.reason, "")),
        (332, price_text(status.upper_band)),
        (333, price_text(status.lower_band)),
        (60, format_utc(to_utc(status.time))),
        (58, describe(status) if version is FixVersion.FIX_44 else ""),  # 4.2 has no Text here.
    ]


def describe(status: SecurityStatus) -> str:
    """Such as "paused luld short_sale_test"."""
    words = [status.state.name, status.reason.name if status.reason else ""]
    words.append("short_sale_test" if status.short_sale_test else "")
    return " ".join(filter(None, words)).lower()


def session_status(status: TradingSessionStatus, pushed: bool) -> Fields:
    closed = status.session is Session.CLOSED
    return [
        (336, status.session.name),
        (325, "Y" if pushed else "N"),
        (340, _HALTED if status.halted and not closed else _SESSION_STATUSES[status.session]),
        (345, format_utc(to_utc(status.until)) if status.until and not closed else ""),
    ]
