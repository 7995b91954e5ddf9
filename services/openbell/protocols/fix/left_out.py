"""The names of features that an order can ask for and we do not offer, for its rejection."""

_DISCRETION = "discretion"
_MELO = "M-ELO"
_RETAIL = "a retail order"
_SESSION = "a choice of trading session, such as the night session"

TAGS = {
    152: "a size in dollars",
    168: "a start time",
    210: "a size to show to a broker's other customers",
    336: _SESSION,
    386: _SESSION,
    388: _DISCRETION,
    389: _DISCRETION,
    **dict.fromkeys((841, 842, 843, 844, 846), _DISCRETION),
    **dict.fromkeys((847, 848, 849), "an algorithm, such as VWAP"),
    838: "a choice of how a peg is rounded",
    432: "an expiry date",
    2362: "a self-match group",
}

# By tag, and then by value.
VALUES = {
    18: {
        "0": "stay on the offer side",
        "2": "work",
        "3": "go along",
        "4": "over the day",
        "7": "strict scale",
        "8": "try to scale",
        "9": "stay on the bid side",
        "A": "no cross",
        "B": "OK to cross",
        "C": "call first",
        "D": "percent of volume",
        "E": "do not increase",
        "F": "do not reduce",
        "G": "all or none",
        "I": "institutions only",
        "L": "a last-sale peg",
        "N": "non-negotiable",
        "O": "an opening peg",
        "Q": "a market-maker peg, or in FIX 4.4 cancel on system failure",
        "S": "suspend",
        "T": "a fixed peg",
        "U": "a customer display instruction",
        "V": "netting",
        "W": "a VWAP peg",
        "a": "a trailing stop",
        "d": "a peg to the limit price",
        "y": "a trade-at sweep",
    },
    40: {
        "6": "with or without",
        "7": "limit or better",
        "8": "limit with or without",
        "9": "on basis",
        "A": "on close with no type: use 5 or B",
        **dict.fromkeys("CFGH", "a foreign exchange order"),
        "D": "previously quoted",
        "E": "previously indicated",
        "I": "funari",
        "J": "market if touched",
        "K": "market, with what is left as a limit order",
        **dict.fromkeys("LM", "a fund order"),
    },
    2964: {"3": "cancel both", "N": "no self-match prevention", "R": "use the remover's mode"},
    9140: {
        **dict.fromkeys("OTQ", _RETAIL),
        "B": _MELO,
        "M": "a midpoint peg in this tag: use OrdType (40) P and ExecInst (18) M",
        "W": "midpoint peg post-only",
        "m": "a midpoint peg with Trade Now",
        "n": "a hidden order with Trade Now",
    },
    9355: {
        "A": "the Extended Trading Close",
        "E": _MELO,
        "R": _RETAIL,
        "S": "a supplemental order",
    },
}
