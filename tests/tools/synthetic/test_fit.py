"""`steady` against the hour that it was fitted to."""

import pytest

from tests.support.docs import ROOT
from tests.tools.synthetic import side_by_side

# How far each of a row's numbers may be from the real one, as a factor. The rest are within 1.2.
LOOSER = {
    "Execution size, shares": [2.5, 1.2, 1.7],
    "Orders at the touch, %": [1.4],
    "Spread, cents": [1.5, 1.2, 1.3],
    "Life of a cancelled order, messages": [1.5, 1.2, 1.3],
    "Life of a cancelled order, mean gaps": [1.5, 1.2, 1.5],
    "Gap between messages, mean gaps": [3, 1.2, 1.2],
    "Burstiness": [1.4],
    "Highest trade over lowest, %": [3],
}


@pytest.fixture(scope="module")
def both(outside_data):
    real = side_by_side.figures(side_by_side.recorded(outside_data / "lobster"))
    return real, side_by_side.figures(side_by_side.synthetic())


def test_every_figure_is_near_the_real_one(both):
    real, ours = both
    for name, numbers in real.items():
        factors = LOOSER.get(name, [1.2] * len(numbers))
        for number, own, factor in zip(numbers, ours[name], factors, strict=True):
            assert number / factor <= own <= number * factor, name


def test_the_docs_show_todays_table(both):
    assert (
        side_by_side.table(*both)
        in (ROOT / "docs" / "explanation" / "synthetic-flow.md").read_text()
    )
