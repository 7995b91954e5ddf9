import pytest

from tests.faults.fault import PACKAGE
from tests.faults.planted import FAULTS


@pytest.mark.parametrize("fault", FAULTS, ids=lambda fault: fault.what)
def test_a_fault_has_one_place_to_go(fault):
    assert (PACKAGE / fault.file).read_text().count(fault.right) == 1
