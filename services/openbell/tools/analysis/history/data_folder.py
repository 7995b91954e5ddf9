"""What the other tools may use of matching's journal files. They import no service themselves."""

from openbell.matching.history.events import read_events
from openbell.matching.history.retention import journal_folders, trimmed_before
from openbell.matching.history.shards import (
    is_one_volume,
    latest_copy,
    missing_shards,
    prepare_shards,
    seen_by_followers,
    shard_folders,
)
from openbell.matching.history.summaries import read_days

__all__ = [
    "is_one_volume",
    "journal_folders",
    "latest_copy",
    "missing_shards",
    "prepare_shards",
    "read_days",
    "read_events",
    "seen_by_followers",
    "shard_folders",
    "trimmed_before",
]
