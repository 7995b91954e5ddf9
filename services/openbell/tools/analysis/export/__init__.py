"""`openbell journal export`: a day of the journal, in the formats that researchers' tools read.

`day` passes the events through market-data's own ITCH encoder, so the ITCH file is what a
subscriber got. It then reads that file back, and `lobster` turns each symbol's messages into
LOBSTER's rows, so the formats cannot disagree.
"""
