"""The matching service: the order books, the exchange clock and the journal.

Theory of operation
-------------------
Everything that can affect a book arrives as a command. The service takes the commands that are
waiting, gives them one time, and runs them through the engine, which returns events. The commands
and events are flushed to the journal as one record, and only then published to the other services.

The engine (`engine.py`) does no I/O and reads no clock, so the same commands always give the same
events. A restart relies on that: it loads the newest snapshot and runs the later records again.

    book/         the data: orders, price levels, each symbol's book, the day's tape and the ledger
    orders/       an order's life: entry, continuous trading, replace, cancel and positions
    auctions/     the Opening, Halt and Closing Cross
    schedule/     timers, the day's sessions, and each symbol's trading state
    rules/        the trading rules, one to a file. The folders above call them through hooks
    persistence/  snapshots, and setting aside a command that crashes the engine
    history/      reading the journal, and summarising and trimming its old days
"""
