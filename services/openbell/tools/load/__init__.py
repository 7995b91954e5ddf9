"""`openbell load`: sends synthetic flow on a schedule, and measures how long the answers take.

The load is open-loop. Each request has a time at which it is due, whether or not the earlier ones
have been answered, and its latency runs from that time. So an exchange that stalls is charged for
every request that it held up, and not only for the one in flight.

`run` divides a `LoadPlan` among worker processes. Each worker (`sender`) drives some connections
with the I/O-free code in `core`, and reports its counts four times a second. The `aggregator` adds
the reports up into a `LoadResult`, which `text` and `page` present.

A run is also a test. The workers count every order's shares themselves, and the run fails if a
request is never answered or a report contradicts that count.
"""
