"""Files that must survive a crash, and Redis.

Matching's journal is the only record of what happened (journal.py, segment.py). A snapshot saves
replaying all of it. A position file names the last record that a process saw, so that a journal
which has lost records is noticed. A merge log keeps the order in which a follower read the shards.
The outbound logs and the tables in Redis are caches, which are built again from the events.
"""
