"""The hash chain that makes one journal's history differ from any other's.

Each record holds the hash of the one before it, and its writer's epoch, which rises by one each
time a writer takes the journal over. So a record's hash stands for all the records up to it.
"""

from hashlib import sha256
from typing import NamedTuple

HASH_BYTES = 16
REPAIR_ADVICE = "Put the right files back, or see `openbell journal repair --help`"


class RecordId(NamedTuple):
    """One record of one history. Number 0 means no record, and an empty hash an unknown one."""

    journal: int = 0
    number: int = 0
    epoch: int = 0
    hash: bytes = b""


def record_hash(stored: bytes) -> bytes:
    """Of the bytes as they were written, since protobuf may encode the same record another way."""
    return sha256(stored).digest()[:HASH_BYTES]
