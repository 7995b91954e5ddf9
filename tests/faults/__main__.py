"""`make faults`: plant each fault in a copy of the sources, and see that a test fails."""

import argparse
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from tests.faults.fault import PACKAGE
from tests.faults.planted import FAULTS

PYTEST = [sys.executable, "-m", "pytest", "-qx", "--tb=no"]
LIKELIEST_FIRST = [
    f"tests/{name}"
    for name in ("matching", "filings", "tools/scenarios", "risk", "halt_monitor", "oracle")
]
SCENARIO = "tests/tools/scenarios/test_play.py::test_a_shipped_scenario_holds"
TODAYS_ORACLE = "tests/oracle/test_agreement.py::test_they_agree_under_todays_rules"


def likeliest_first(fault):
    """The arguments for each run of pytest."""
    runs = [[tests] for tests in LIKELIEST_FIRST]
    if not fault or not fault.subject:
        return runs
    scenarios = sorted((PACKAGE / "tools/scenarios/library" / fault.subject).iterdir())
    first = [f"{SCENARIO}[{each.stem}]" for each in scenarios]
    return [[*first, "tests/matching/rules"], [TODAYS_ORACLE], *runs]


def first_failure(fault, tests):
    with tempfile.TemporaryDirectory() as folder:
        copy = shutil.copytree(PACKAGE, Path(folder, "openbell"))
        if fault:
            path = copy / fault.file
            path.write_text(path.read_text().replace(fault.right, fault.wrong))
        for arguments in [tests] if tests else likeliest_first(fault):
            run = subprocess.run(
                [*PYTEST, *arguments],
                env=os.environ | {"PYTHONPATH": folder},
                capture_output=True,
                text=True,
                check=False,
            )
            if failed := re.search(r"^FAILED (.+?)(?: - .*)?$", run.stdout, re.MULTILINE):
                return failed[1]
            if run.returncode:
                sys.exit(run.stdout + run.stderr)
    return None


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.faults", description=__doc__)
    parser.add_argument("words", nargs="*", help="part of a fault's file, subject or description")
    parser.add_argument("--tests", nargs="+", help="run only these tests")
    parser.add_argument("--no-baseline", action="store_true", help="the tests are known to pass")
    args = parser.parse_args()
    chosen = [
        fault
        for fault in FAULTS
        if any(word in f"{fault.file} {fault.subject} {fault.what}" for word in args.words or [""])
    ]
    if not chosen:
        sys.exit(f"No fault matches {' or '.join(args.words)}.")
    if not args.no_baseline and (failure := first_failure(None, args.tests)):
        sys.exit(f"{failure} fails with no fault planted.")
    missed = 0
    for fault in chosen:
        start = time.monotonic()
        failure = first_failure(fault, args.tests)
        missed += not failure
        result = f"{failure or 'NOT CAUGHT'} ({time.monotonic() - start:.0f} s)"
        print(f"{fault.file}: {fault.what}\n    {result}", flush=True)
    print(f"\n{len(chosen) - missed} of {len(chosen)} caught.")
    sys.exit(bool(missed))


if __name__ == "__main__":
    main()
