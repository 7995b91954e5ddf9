"""What the parser and the dictionaries make of seeded good and bad messages is pinned."""

import hashlib
import random

import pytest

from openbell.protocols.fix.codec import FixFramer, Garbled, TooLong
from openbell.protocols.fix.tolerance import STRICT, TOLERANT
from tests.protocols.fix.random_messages import damaged, random_body
from tests.support.fix import framed

# From the last release that read FIX with regular expressions.
DIGESTS = {"FIX.4.2": "e696300dacbdd0b9", "FIX.4.4": "2e73fd1f6cc69bb0"}


def verdict(data, dictionary):
    framer = FixFramer()
    framer.feed(data)
    try:
        message = framer.next()
    except (Garbled, TooLong) as error:
        return str(error)
    if message is None:
        return "unfinished"
    message = dictionary.tidy(message)
    fields = [field for field in message.fields if field[0] not in (52, 60, 122, 126)]
    return f"{dictionary.check(message)} {fields} {message.ignored or []}"


def digest(version):
    rng, verdicts = random.Random(version), []
    for seq in range(2000):
        data = framed(random_body(rng, seq).decode("latin-1"), version)
        data = damaged(rng, data) if rng.random() < 0.2 else data
        verdicts += [verdict(data, each[version]) for each in (STRICT, TOLERANT)]
    return hashlib.sha256("\n".join(verdicts).encode()).hexdigest()[:16]


@pytest.mark.parametrize("version", DIGESTS)
def test_each_message_is_read_or_rejected_as_it_always_was(version):
    assert digest(version) == DIGESTS[version]
