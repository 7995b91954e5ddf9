"""The shipped scenarios for tests in which each one is costly. All are played in one process."""

import os

from openbell.tools.scenarios.script import shipped

SUBJECTS = ("auctions", "away_markets", "book", "price_protection", "today")
OTHERS = ("breaker-the-next-day", "luld-third-period", "timetable-late-limit-for-the-close")


def sample():
    """OPENBELL_ALL_SCENARIOS=1 takes the whole library."""
    everything = os.environ.get("OPENBELL_ALL_SCENARIOS") == "1"
    library = shipped()
    chosen = [name for name, path in library.items() if path.parent.name in SUBJECTS]
    return list(library) if everything else [*chosen, *OTHERS]
