"""`openbell replay`: runs recorded Nasdaq order flow through the exchange, and compares the fills.

A reader (`itch` or `lobster`) turns the file into `RecordedMessage`s. These say what happened to
Nasdaq's resting orders, so `requests` works back to the requests that would have that effect: an
add is a new order, and a run of executions is one IOC. `run` streams the requests through a fresh
exchange, whose clock follows the file's.

Our exchange matches for itself, and is never told which order Nasdaq filled. `statistics` counts
how often it picks the same one.
"""
