"""The web console: a client of the exchange that shows it in a browser.

Theory of operation. The console stores nothing, and has no access that a client lacks, except that
it reads the journal to explain an order. `service.py` serves the page in `static/`, which then
opens one WebSocket (`page_socket.py`). Three things travel on it:

- The market, a few times a second. One thread follows the public feed for all pages, and keeps a
  `SymbolView` of each symbol (`market_view.py`). With `feed_login`, only for those logged in.
- The user's orders, whenever they change. Each page that logs in gets its own connection to the
  gateway (`user_session.py`), so the gateway checks its password, permissions and rate.
- The page's requests and their answers (`actions.py`). They block, so they run in worker threads.

`origin_check.py`, `listener.py` and `page_limits.py` keep other sites out, and bound the number of
connections. The Scenarios view never touches the live market (`scenario_player.py`).
"""
