"""Commands that inspect or mend a data folder's journals.

`explain` tells one order's story from its events. `verify` runs the journal's commands through a
fresh matching engine and compares the result with what was recorded. `repair` uses `scan` to find
what is still readable, and sets the rest aside so that the exchange can start again.

Reading and trimming the journals is in `openbell.matching.history`, which the other tools reach
through `data_folder`.
"""
