import pytest

from openbell.domain.events import AwayPrinted, Listed, SessionChanged, StateChanged
from openbell.domain.terms import Session, State, StateReason
from openbell.domain.times import HOUR
from openbell.halt_monitor.core.monitor import HaltMonitor

NOW = 10 * HOUR


@pytest.mark.parametrize(
    ("reason", "counts"),
    [
        (StateReason.VOLATILITY_GUARD, True),
        (StateReason.LULD, False),
        (StateReason.MARKET_WIDE, False),
    ],
)
def test_prints_count_only_in_a_pause_that_a_cross_market_pause_replaces(reason, counts):
    monitor = HaltMonitor()
    fall = [AwayPrinted(NOW, "WXYZ", "ARCA", price, 100) for price in (1_000_000, 900_000)]
    monitor.apply([SessionChanged(NOW, Session.REGULAR, 16 * HOUR)])
    monitor.apply([Listed(NOW, "WXYZ", 1_000_000, True, sp500=True)])
    monitor.apply([StateChanged(NOW, "WXYZ", State.PAUSED, reason), *fall])
    assert len(monitor.react()) == counts
    monitor.apply([StateChanged(NOW, "WXYZ", State.TRADING), *fall])
    assert len(monitor.react()) == (not counts)
