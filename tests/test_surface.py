"""What users' programs may rely on. Nothing leaves it, and nothing joins it by accident."""

from tests.surface import PINNED, surface


def test_nothing_that_was_promised_has_gone():
    assert set(PINNED.read_text().splitlines()) - surface() == set()


def test_what_is_new_has_been_promised_on_purpose():
    assert surface() - set(PINNED.read_text().splitlines()) == set()
