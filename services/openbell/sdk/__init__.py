"""The Python API: `Client`, `Exchange` and the pytest plugin.

Theory of operation. Both classes speak the native protocol, and inherit nearly all their methods
from `BaseClient`. A call takes three steps:

1. `client/requests.py` turns its arguments into a native request.
2. A `Transport` sends the request and waits until the exchange has answered it. `Client` uses a TCP
   connection to a gateway. `Exchange` uses `embedded/`, which calls the logic of the five services
   directly, in this process.
3. `client/reports.py` turns the reports that came back into the public events of `client/types.py`.

So a program gets the same events from either class. Tools that need raw reports, or many requests
in flight, use a `Transport` themselves. Only the names that `openbell` exports are public.
"""
