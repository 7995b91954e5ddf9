"""The gateway: where clients log in, send orders and hear what became of them.

It speaks several protocols. Each is a folder with a `Port` (see `port.py`) and one line in
`registry.py`. Nothing else here names a protocol.

Requests travel inward like this:

    a port        turns a client's bytes into commands
    Throttle      applies the user's rate limit
    FairQueue     shares the outbox among users when it is full
    Dispatcher    batches the commands by shard, and sends them to matching by way of risk

The gateway never answers an order itself. Even a request that it rejects goes to matching, as a
PreTradeReject, so that every answer comes from the journal, once and in order.

A query takes a shorter path, straight to matching and back (`queries/`).

Events travel outward. The gateway follows its own firms' events on every shard, and hands them to
each port, which turns them into numbered reports and keeps those for clients that reconnect. The
same events always give the same reports, so a gateway that restarts reads the journal again from
yesterday's start of day (`day_checkpoints.py`), and takes no connections until it has caught up.
"""
