"""Seeded requests, some of them damaged, get the answers and the journal text that they got from
the release that read and wrote OUCH with `struct`. The digests were taken from that release.
"""

import hashlib
import random

import pytest

from openbell.domain.events import RequestRejected
from tests.gateway.ouch.harness import TEN, OuchHarness
from tests.gateway.ouch5.harness import Ouch5Harness
from tests.support import ouch, ouch5


def price(rng):
    return rng.choice([TEN + 100 * rng.randint(-3, 3)] * 12 + [0, ouch.MARKET, 2**32 - 1])


def request_42(rng, number):
    token, earlier = f"{number:x}".rjust(rng.choice([1, 14]), "t"), f"{rng.randint(0, number):x}"
    side, shares = rng.choice("BBBSTE"), rng.choice([0, 100, 100, 200, 300])
    terms = {"tif": rng.choice([0, 5, 99_998, 99_998, 10**6]), "display": rng.choice("YYYYANPM")}
    terms["min_qty"] = rng.choice([0, 0, 0, 100])
    entry = {"firm": rng.choice(["", "", "AAAA"]), "cross": rng.choice("NNNNNNC")}
    return rng.choice(
        [ouch.enter(token, side, shares, price(rng), **terms, **entry)] * 4
        + [ouch.enter(token, side, shares, price(rng))[:-1], b"N" + token.encode().ljust(14)]
        + [ouch.replace(earlier, token, shares, price(rng), **terms)] * 2
        + [ouch.cancel(earlier, rng.choice([0, 100])), ouch.modify(earlier, side, shares)]
    )


def request_50(rng, number):
    earlier = max(number - rng.randint(1, 20), 0)
    side, shares = rng.choice("BBBSTE"), rng.choice([0, 100, 100, 200, 300])
    channel = rng.choice([{}, {}, {"idx": 7}])
    terms = rng.choice([{}, {"max_floor": 100}, {"aiq": "D"}, {"tif": "3"}, {"cross": "C"}])
    terms |= channel | {"clordid": rng.choice(["", f"c{number}"])}
    rare = [ouch5.mass_cancel(number, rng.choice(["", "WXYZ"]), **channel), ouch5.query(**channel)]
    rare += [ouch5.disable(number, **channel), *[ouch5.enable(number, "AAAA")] * 5]
    message = rng.choice(
        [ouch5.enter(number, side, shares, rng.choice([price(rng)] * 20 + [2**64 - 1]), **terms)]
        * 5
        + [ouch5.replace(earlier, number, shares, price(rng), **channel), rng.choice(rare)]
        + [ouch5.cancel(earlier, rng.choice([0, 100]), **channel)]
        + [ouch5.modify(earlier, side, shares, **channel)]
    )
    return rng.choice([message] * 20 + [message[: rng.randrange(len(message))], message + b"\1\2"])


def damaged(rng, message):
    """The type and the length stay, and so do OUCH 5.0's numbers: a huge one would end the day."""
    if len(message) > 10 and rng.random() < 0.2:
        at = rng.randrange(9, len(message))
        return message[:at] + rng.randbytes(1) + message[at + 1 :]
    return message


def digest(port, request, count):
    rng, seen = random.Random(1), []
    for number in range(1, count, 4):
        port.send(*[damaged(rng, request(rng, number + each)) for each in range(4)])
        seen += port.last
    port.until("20:01")
    seen += port.last
    seen += [getattr(event, "gateway_context", "") or None for event in port.events]
    seen += [event.detail for event in port.events if isinstance(event, RequestRejected)]
    kinds = "".join(sorted({each["type"] for each in seen if isinstance(each, dict)}))
    return kinds, hashlib.sha256(repr(list(filter(None, seen))).encode()).hexdigest()[:16]


@pytest.mark.parametrize(
    ("harness", "request_of", "expected"),
    [
        (OuchHarness, request_42, ("ACEJMSTU", "e97f5d5674e82218")),
        (Ouch5Harness, request_50, ("ACDEGIJKMQRSUX", "778f854a16d8a853")),
    ],
)
def test_the_answers_are_those_of_earlier_releases(harness, request_of, expected):
    assert digest(harness(), request_of, 1500) == expected
