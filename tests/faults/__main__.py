"""`make faults`: plant each fault in a copy of the sources, and see that a test fails."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.faults.planted import FAULTS, PACKAGE

PYTEST = [sys.executable, "-m", "pytest", "-qx"]
LIKELIEST_FIRST = [
    f"tests/{name}" for name in ("matching", "filings", "tools/scenarios", "risk", "oracle")
]


def first_failure(fault):
    with tempfile.TemporaryDirectory() as folder:
        copy = shutil.copytree(PACKAGE, Path(folder, "openbell"))
        if fault:
            path = copy / fault.file
            path.write_text(path.read_text().replace(fault.right, fault.wrong))
        for tests in LIKELIEST_FIRST:
            run = subprocess.run(
                [*PYTEST, tests],
                env=os.environ | {"PYTHONPATH": folder},
                capture_output=True,
                text=True,
                check=False,
            )
            if failed := re.search(r"^FAILED (\S+)", run.stdout, re.MULTILINE):
                return failed[1]
            if run.returncode:
                sys.exit(run.stdout + run.stderr)
    return None


def main():
    if failure := first_failure(None):
        sys.exit(f"{failure} fails with no fault planted.")
    chosen = [fault for fault in FAULTS if not sys.argv[1:] or fault.file in sys.argv[1:]]
    missed = 0
    for fault in chosen:
        failure = first_failure(fault)
        missed += not failure
        print(f"{fault.file}: {fault.what}\n    {failure or 'NOT CAUGHT'}", flush=True)
    print(f"\n{len(chosen) - missed} of {len(chosen)} caught.")
    sys.exit(bool(missed))


if __name__ == "__main__":
    main()
