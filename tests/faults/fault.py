"""A fault puts `wrong` in the place of `right`, which its file holds exactly once."""

from collections import namedtuple
from pathlib import Path

PACKAGE = Path(__file__).parents[2] / "services" / "openbell"

# `subject` is a folder of the scenario library. Those scenarios are tried first.
Fault = namedtuple("Fault", "file what right wrong subject", defaults=[""])
