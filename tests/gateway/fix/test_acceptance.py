"""QuickFIX's acceptance scripts. Every field must match, in order, but for times and CheckSum."""

import re
from contextlib import closing
from datetime import UTC, datetime

import pytest

from openbell.domain.times import SECOND
from openbell.protocols.fix.tolerance import STRICT, TOLERANT
from tests.gateway.fix.echo import EchoAcceptor
from tests.support.fix import decode, timestamp

LINE = re.compile(r"([iIeE])(?:([0-9]),)?(.*)", re.DOTALL)
TIMES = {52, 60, 122}


def completed(text, now):
    """As the scripts' runner does, add the BodyLength and CheckSum that a line leaves out."""
    text = re.sub(
        r"<TIME([+-][0-9]+)?>",
        lambda found: timestamp(datetime.fromtimestamp(now // SECOND + int(found[1] or 0), UTC)),
        text,
    )
    body, checksum = re.fullmatch(r"(.*?\x01)(10=[0-9]+\x01)?", text).groups()
    if "\x019=" not in body:
        begin, _, rest = body.partition("\x01")
        body = f"{begin}\x019={len(rest)}\x01{rest}"
    return (body + (checksum or f"10={sum(body.encode()) % 256:03d}\x01")).encode()


def comparable(fields):
    # A length is not compared, since the scripts write times with and without milliseconds.
    return [
        (
            tag,
            bool(re.fullmatch(r"[0-9]{8}-[0-9:]{8}(\.[0-9]{3})?", value))
            if tag in TIMES
            else value,
        )
        for tag, value in fields
        if tag not in (9, 10)
    ]


def wait(echo, session):
    for _ in range(300):
        if session.out or session.ended:
            return
        echo.poll(SECOND // 10)
    raise AssertionError("nothing happened in 30 s")


def run(script, echo):
    sessions = {}
    for number, line in enumerate(script.read_text("latin-1").splitlines(), 1):
        if not line.strip() or line.startswith("#"):
            continue
        step, who, text = LINE.fullmatch(line).groups()
        if step == "i" and text == "CONNECT":
            if all(each.ended for each in sessions.values()):
                echo.message_store.reset()  # The scripts are written for an acceptor that resets.
            sessions[who] = echo.connect()
            continue
        session = sessions[who]
        if step == "i":
            session.ended = True
        elif step == "I":
            assert not session.ended, f"line {number}: disconnected early"
            session.feed(completed(text, echo.now))
            echo.poll()
        elif step == "e":
            wait(echo, session)
            assert (session.out, session.ended) == (b"", True), f"line {number}"
        else:
            wait(echo, session)
            assert session.out, f"line {number}: disconnected early"
            end = session.out.index(b"\x0110=") + 8
            got = decode(bytes(session.out[:end]))
            del session.out[:end]
            text = text.replace("<TIME>", timestamp())
            pairs = [each.split("=", 1) for each in text.split("\x01")[:-1]]
            expected = comparable((int(tag), value) for tag, value in pairs)
            assert comparable(got.items()) == expected, f"line {number}"


# These expect a Reject for what only a strict session rejects.
STRICT_ONLY = {"14a", "14c", "14g"}


@pytest.mark.parametrize("strict", [True, False])
@pytest.mark.parametrize(("version", "count"), [(42, 58), (44, 59)])
def test_all_scripts(outside_data, tmp_path, version, count, strict):
    scripts = sorted((outside_data / f"fix{version}").glob("*.def"))
    failures = {}
    for script in scripts:
        echo = EchoAcceptor(
            tmp_path / script.stem, "ISLD", f"TW{version}", STRICT if strict else TOLERANT
        )
        with closing(echo.store):
            try:
                run(script, echo)
            except AssertionError as failure:
                failures[script.name] = str(failure)
    assert len(scripts) == count
    assert {name.partition("_")[0] for name in failures} == (set() if strict else STRICT_ONLY), (
        failures
    )
