"""The harnesses without atheris: seeded mutations, and what the fuzzer has found."""

import random

import pytest

from openbell.infra.storage.journal import read_journal
from openbell.infra.storage.segment import JournalError
from tests.fuzz import harnesses

SEEDS = harnesses.seeds()
harnesses.clean_up()


@pytest.fixture(autouse=True)
def scratch():
    yield
    harnesses.clean_up()


def mutated(rng, seed):
    data = bytearray(seed)
    for _ in range(rng.randint(1, 3)):
        at, size = rng.randrange(len(data) + 1), rng.choice([1, 1, 2, 8])
        data[at : at + size] = rng.randbytes(rng.choice([size, size, size, 0]))
    return bytes(data if rng.random() < 0.8 else data[: rng.randrange(len(seed))])


@pytest.mark.parametrize("harness", SEEDS, ids=lambda harness: harness.__name__)
def test_mutated_seeds(harness):
    rng = random.Random(4753)
    for seed in SEEDS[harness]:
        harness(seed)
        for _ in range(100):
            harness(mutated(rng, seed))


def test_the_fix_seed_gets_as_far_as_a_trade():
    answers = harnesses.fix_messages(SEEDS[harnesses.fix_messages][0])
    assert {"0", "1", "2", "4", "5"} <= {answer.get(150) for answer in answers}


def test_the_ouch5_seed_gets_each_kind_of_request_answered():
    answers = harnesses.ouch5_messages(SEEDS[harnesses.ouch5_messages][0])
    assert {answer["type"] for answer in answers} == set("SAERUMCGKXQ")


def test_a_record_with_good_checksums_that_is_not_protobuf_is_damage(tmp_path):
    (tmp_path / f"{1:016d}.journal").write_bytes(harnesses.segment(b"\x08"))
    with pytest.raises(JournalError, match=r"1\.journal is damaged in record 1;"):
        list(read_journal(tmp_path))
