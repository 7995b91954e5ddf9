"""A client's two sessions, orders and feed, with no I/O: `Client` and `AsyncClient` both run them.

Theory of operation. A `Link` is a session that outlasts its TCP connections. A driver (`blocking/`
or `aio/`) dials when the link asks, gives it the bytes that arrive, sends the bytes that it makes,
and tells it when the connection ends. The link does the rest: logging in, resuming, noticing
silence, and choosing when to try again.

A call, such as `submit`, is a generator of `Wait`s. Each says "run these links until something
happens, or this time comes". The driver does that, and resumes the call, which looks whether it is
finished. So a call is written once, and blocks in one client and awaits in the other.
"""
