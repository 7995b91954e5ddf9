"""The Python API: `Client`, `AsyncClient`, `Exchange` and the pytest plugin.

Theory of operation. All three speak the native protocol. `client/api.py` has the methods that they
share, and a call takes three steps:

1. `client/requests.py` or `client/queries.py` turns its arguments into a native message.
2. The message is sent, and the call waits until the exchange has answered it. `Exchange` uses
   `embedded/`, which calls the logic of the five services directly, in this process. The clients
   use `session/`, which reconnects and resumes but does no I/O. `blocking/` runs it on sockets for
   `Client`, and `aio/` on asyncio for `AsyncClient`.
3. `client/reports.py` turns the reports that came back into the public events of `client/types.py`.

So a program gets the same events from each. Tools that need raw reports on a single connection use
a `Transport` themselves. Only the names that `openbell` exports are public.
"""
