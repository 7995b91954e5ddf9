"""OUCH 5.0 order entry. It builds on `gateway/ouch`, whose sessions and streams are the same.

`requests` turns a client's messages into commands, with `terms` for an order's letters and options,
and `reports` turns events into the account's messages. `user_refs` decides which requests are
resends. Nothing is stored: what an answer needs travels through the journal (`context`), and a new
process works out each account's day (`account_day`) from there. All but `port` is compiled.
"""
