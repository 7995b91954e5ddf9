"""The links between services: commands go to matching, and records of events come back.

ZeroMQ carries the frames (sockets.py, curve.py, resolver.py), and may drop any of them. The other
modules make the links reliable. They do no I/O: each is given frames, the time and a way to send.

Commands. A follower sends its commands in numbered batches, and keeps each in its `Outbox` until
it sees the batch named in a journaled record. Until then it sends the batch again from time to
time. Matching takes only the next batch of each sender (`SequenceTracker`), so each runs once and
in order. Every process has an *incarnation*, a number higher than that of the process before it.
Once matching has taken a batch of a new incarnation, it takes no more from the old one.

Events. Each shard of matching numbers its records. Its `Publisher` sends them to each follower at
that follower's own pace, from memory or from the journal. The follower's `ShardLink` reports its
position ten times a second, and asks again when it sees a gap. It stops the service if matching
comes back with a different history (chain.py).

Several gateways. Matching divides each new record's events among them (division.py), and sends a
gateway and its risk only their own part.

Several shards. An `EventSubscriber` holds a follower's links, one to each shard, and its `Merger`
puts their records in one order. A follower begins reading at a start of day, because there each
shard restates its open orders and all else that the day depends on.
"""
