import os
from pathlib import Path

import pytest
from hypothesis import settings

pytest_plugins = ["pytester", "tests.support.browser", "tests.support.cli"]

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=150
)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """Slow folders go first, so that no worker is left with a long file after the others end."""
    slow = {"system", "console", "simulator", "oracle"}
    items.sort(key=lambda item: slow.isdisjoint(item.path.relative_to(item.config.rootpath).parts))


@pytest.fixture(scope="session")
def outside_data():
    """Other people's data, which is not part of the project."""
    default = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("OPENBELL_TEST_DATA", default))
    if not folder.is_dir():
        pytest.skip("needs outside data: set OPENBELL_TEST_DATA to its folder")
    return folder
