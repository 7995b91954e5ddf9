"""Fuzzes each parser for a while: python -m tests.fuzz [SECONDS [HARNESS...]]

It needs the interpreted sources. Inputs are kept in build/fuzz, so each run goes on from the last.
"""

import os
import subprocess
import sys
from pathlib import Path

WORK = Path("build/fuzz").absolute()
ONE = "OPENBELL_FUZZ_HARNESS"


def fuzz_one(name):
    """libFuzzer never returns, so each harness has a process."""
    import atheris
    import structlog

    with atheris.instrument_imports(include=["openbell"]):
        from tests.fuzz import harnesses
    structlog.configure(processors=[], logger_factory=structlog.ReturnLoggerFactory())
    atheris.Setup(sys.argv, getattr(harnesses, name))
    atheris.Fuzz()


def main(seconds="15", *names):
    from tests.fuzz import harnesses

    seeds = {harness.__name__: inputs for harness, inputs in harnesses.seeds().items()}
    if not seconds.isdecimal() or not int(seconds) or not set(names) <= set(seeds):
        sys.exit(f"usage: python -m tests.fuzz [SECONDS [{'|'.join(seeds)}]...]")
    failed = False
    for name in names or seeds:
        corpus, log = WORK / name, WORK / f"{name}.log"
        corpus.mkdir(parents=True, exist_ok=True)
        for index, seed in enumerate(seeds[name]):
            (corpus / f"seed-{index}").write_bytes(seed)
        command = [sys.executable, "-m", "tests.fuzz", corpus, f"-max_total_time={seconds}"]
        command += ["-max_len=2048", "-timeout=10", f"-artifact_prefix={WORK}/{name}-"]
        with log.open("w") as out:
            environment = os.environ | {ONE: name, "TMPDIR": str(WORK)}
            status = subprocess.call(command, stdout=out, stderr=out, env=environment)
        print(f"{name}: {f'FAILED, see {log}' if status else log.read_text().splitlines()[-1]}")
        failed |= bool(status)
    sys.exit(failed)


if __name__ == "__main__":
    fuzz_one(os.environ[ONE]) if ONE in os.environ else main(*sys.argv[1:])
