"""Trades one symbol, and gives a short line for each event, so that a test can assert them all."""

import openbell as ob


def summarize(events, *, accepted=False):
    quiet = ob.SessionChange if accepted else (ob.SessionChange, ob.Accepted)
    return [_summary(each) for each in events if not isinstance(each, quiet)]


def _summary(event):
    match event:
        case ob.Accepted():
            return f"accepted {event.id}"
        case ob.Trade():
            cross = f" {event.cross}" if event.cross else ""
            cross += f" at {event.venue}" if event.venue != "HOME" else ""
            return f"trade {event.buy}/{event.sell} {event.size}@{event.price}{cross}"
        case ob.Cancelled():
            return f"cancelled {event.id} {event.size} {event.reason}"
        case ob.Replaced():
            return f"replaced {event.id} {event.open}@{event.price}"
        case ob.Repriced():
            return f"repriced {event.id} {event.price}"
        case ob.Flashed():
            return f"flashed {event.id} {event.size}@{event.price}"
        case ob.Routed():
            return f"routed {event.id} {event.size}@{event.price} to {event.venue}"
        case ob.Rejected():
            return f"rejected {event.id} {event.reason}"
        case ob.StateChange():
            return f"{event.state} {event.reason}" if event.reason else event.state
        case ob.Imbalance():
            return f"imbalance {event.paired}@{event.price} {event.imbalance} {event.side}"
    raise AssertionError(event)


class OneSymbol:
    """One symbol on an in-process exchange."""

    def __init__(self, prior_close="10.00", *, guard=True, listing=(), **config):
        config["symbols"] = {"WXYZ": {"prior_close": prior_close, "guard": guard, **dict(listing)}}
        self.exchange = ob.Exchange(config=config)
        self.last = []
        self._prints = 0

    def buy(self, id, size, price=None, **terms):
        return self._summarize(
            self.exchange.submit(ob.Order("buy", size, "WXYZ", price, id=id, **terms))
        )

    def sell(self, id, size, price=None, **terms):
        return self._summarize(
            self.exchange.submit(ob.Order("sell", size, "WXYZ", price, id=id, **terms))
        )

    def cancel(self, id):
        return self._summarize(self.exchange.cancel(id))

    def replace(self, id, **terms):
        return self._summarize(self.exchange.replace(id, **terms))

    def quote(self, venue="AWAY", **sides):
        return self._summarize(self.exchange.away_quote("WXYZ", venue, **sides))

    def wait(self, seconds):
        """What happened meanwhile, without the imbalance indicators."""
        return [
            line
            for line in self._summarize(self.exchange.advance(seconds))
            if "imbalance" not in line
        ]

    def until(self, time):
        """As `wait`, to a time of day or a date and time."""
        lines = self._summarize(self.exchange.advance_to(time))
        return [line for line in lines if "imbalance" not in line]

    def halt(self):
        return self._summarize(self.exchange.halt("WXYZ"))

    def resume(self):
        return self._summarize(self.exchange.resume("WXYZ"))

    def trade_at(self, price):
        """Print a round lot. Returns what followed the trade."""
        self._prints += 1
        assert self.sell(f"print-s{self._prints}", 100, price) == []
        trade, *rest = self.buy(f"print-b{self._prints}", 100, price)
        assert trade.endswith(f"100@{price}")
        return rest

    def book(self):
        book = self.exchange.book("WXYZ")
        return tuple(
            [f"{o.id} {o.size}@{o.price}" for o in side] for side in (book.bids, book.asks)
        )

    def _summarize(self, events):
        self.last = events
        return summarize(events)
