"""`openbell report`: the monthly volatility guard report that SR-NASDAQ-2010-074 promises the SEC.

It reads one summary for each day from `openbell.matching.history`, so it works for days whose
events have been trimmed. `month` adds them up by security, price tier, half hour and direction.
`figures` makes the rows that every format prints, `tables` words them for people, and `formats` and
`page` write them out.
"""
