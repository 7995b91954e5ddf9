"""The risk service, which checks every order on its way from the gateway to matching.

Each gateway has one risk process. The gateway sends it numbered batches of commands. Risk checks
each command's fields and its firm's limits (core/), replaces one that fails by a `PreTradeReject`,
and gives a market order the reference price for its collar. It then forwards the batch under the
gateway's own number (relay.py). It never answers the gateway: a rejection goes through matching's
journal like any other command, so a client's answers keep their order and survive a crash.

A firm's exposure is the value of its open orders. Risk learns of those by following matching's
events. An order that has passed but is not yet journaled is in no event, so risk reserves its value
until the batch comes back in a record. `cash` and `max_position` work the same way, and count
positions too.

Risk stores nothing. After a restart it reads the day's events again, and the gateway sends again
whatever was not journaled. Reference prices are copied from Redis by a background thread, so no
order waits for Redis.
"""
