"""Turns events into sentences, with the rule and the numbers behind each decision.

Matching's events carry facts and no wording. `narrator.py` follows them for `openbell play` and
`openbell explain`, and the other modules each word one subject. The gateway uses `rejections.py`.
"""
