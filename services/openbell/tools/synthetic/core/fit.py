"""Summary figures of AAPL on Nasdaq, 21 June 2012, 09:30 to 10:30, from LOBSTER's sample.

A distribution is a list of values at PERCENTILES. The tails are cut, which keeps a book bounded.
"""

from typing import Final

PERCENTILES: Final = [0, 5, 10, 20, 30, 40, 50, 60, 70, 80, 90, 95, 99, 100]

PRICE_IN_TICKS: Final = 58_500

# Of every 1,024 steps in which no order's lifetime ends. The rest are new orders.
TAKES: Final = 82
HIDDEN_TAKES: Final = 44
REDUCTIONS: Final = 10

WHOLE_TAKES: Final = 740
"""Of 1,024 takers, those that leave nothing of the order that they hit."""

SIZES: Final = [1, 8, 17, 18, 23, 100, 100, 100, 100, 100, 200, 200, 1000, 1100]

DISTANCES: Final = [-12, -5, -3, -1, 1, 3, 8, 12, 18, 32, 74, 124, 174, 470]
"""Ticks behind the best price of the order's own side. Below 0 is inside the spread."""
AT_THE_TOUCH: Final = 81  # Of 1,024.

SPREAD: Final = 20

REACHES: Final = [-1, 0, 10, 40]
LIFETIMES: Final = [
    [1, 1, 2, 2, 4, 6, 9, 13, 18, 27, 47, 86, 439, 2600],
    [1, 1, 2, 4, 7, 11, 16, 23, 34, 53, 100, 155, 1056, 8000],
    [1, 1, 2, 3, 5, 7, 9, 14, 21, 37, 81, 143, 668, 4500],
    [1, 2, 3, 7, 13, 22, 35, 56, 91, 160, 327, 609, 2080, 8000],
    [1, 4, 8, 19, 33, 52, 81, 131, 218, 379, 824, 2001, 8000, 8000],
]
"""In messages of the order's symbol: a row for distances up to each of REACHES, and one beyond."""

GAPS: Final = [0, 1, 7, 75, 190, 337, 1174, 2460, 9488, 46962, 262698, 613201, 1651629, 3770000]
"""Between messages, in 100,000ths of the mean."""
