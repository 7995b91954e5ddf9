"""Made-up order flow that looks like a market. A seed fixes it, and it does no I/O.

A flow is an endless stream of `steps`: orders, cancels, replaces and an operator's requests, each
with an arrival time. It is written without ever hearing the exchange's answers, so the same seed
gives the same steps under any rules and at any speed.

The everyday trading is in `core`, where each symbol's traders draw sizes, prices and lifetimes from
tables fitted to an hour of Nasdaq's AAPL flow. A profile (`profiles`) is that trading plus
something scripted: a rush into the Opening Cross, a flash crash, or episodes that fire each rule.
The `today` profile adds today's order types and rules, and `deep` builds long queues instead.
"""
