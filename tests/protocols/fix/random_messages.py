"""Seeded FIX requests, about half of them with something odd or wrong."""

NOW = "20100802-14:00:00"

_NUMBERS = ["0", "1", "100", "100.", "100.0", "100.5", "-5", "-0", ".5", ".", "-", "1e3", "9" * 21]
_PRICES = ["9.99", "10", "10.01", "10.0001", "10.00001", "0.00", "9" * 16, "0010.50", "-0.01"]
_TIMES = [NOW + each for each in ("", ".5", ".123", ".1234", ".123456789012", ".", ".1a3")]
_TIMES += ["20100802-19:30:60", "20100802-14:01:59.999", "20100231-14:00:00", "99991231-23:59:59"]
_VALUES = {
    **dict.fromkeys((38, 110, 111, 152, 7, 16, 36, 78, 386, 453), _NUMBERS),
    **dict.fromkeys((44, 99, 211), _PRICES + _NUMBERS),
    **dict.fromkeys((60, 122, 126), _TIMES),
    **dict.fromkeys((1, 50, 57, 115, 142, 58, 448, 790, 526), ("desk", "a b", "\xe9", "x" * 65)),
    **dict.fromkeys((43, 97, 114, 121), "YN"),
    **dict.fromkeys((9, 10, 34, 35, 93, 354, 355, 452, 554, 925, 5001, 0, -5, 10**9), "12"),
    18: ["f", "6", "M", "R", "P", "1 6", "5", "G"],
    40: "12345BPAJ",
    54: "1256A",
    55: ["wxyz", "NOPE"],
    59: "012345678",
    76: ["SCAN", "INET", "BBBB"],
    100: ["xnas", "NYSE"],
    461: ["ESXXXX", "O"],
    2964: "12D*3",
    9140: "YANPIFB",
    9355: "OCHXNE",
    9770: ["NXT", "REG"],
}
_GROUPS = ["453=1|448=SCAN|452=1", "453=2|448=a|802=1|523=b|448=c", "386=1|336=x", "78=1|80=5"]
_GROUPS += ["354=3|355=a|b", "354=4|355=a|b", "93=1|89=x", "627=1|628=a|629=b|629=c", "x=1", "44"]


def random_body(rng, seq):
    """From MsgType on. A cancel, a replace or a status request names a recent message."""
    kind = rng.choice([*"DDDDDDDFFGGGH", rng.choice(["q", "AF", "1", "0", "8", "?"])])
    fields = {35: kind, 34: seq, 49: "DEMO1", 52: NOW, 56: "OPENBELL"}
    named = rng.randint(max(seq - 6, 0), seq)
    order = {11: seq, 55: "WXYZ", 54: 1 + (seq if kind == "D" else named) % 2, 60: NOW}
    terms = {21: 1, 38: rng.choice([100, 200, 700]), 40: 2, 44: rng.choice(_PRICES[:3])}
    fields |= {
        "D": order | terms,
        "F": order | {41: named},
        "G": order | terms | {41: named},
        "H": order | {11: named, 60: None},
        "q": {11: seq, 530: rng.choice("1777"), 55: "WXYZ", 60: NOW},
        "AF": {584: seq, 585: rng.choice("1773")},
        "1": {112: seq},
    }.get(kind, {})
    extra = []
    for _ in range(rng.choice([0, 0, 1, 1, 2, 3])):
        tag = rng.choice(list(_VALUES))
        value = rng.choice([*_VALUES[tag], *_VALUES[tag], "", None])
        if tag in (34, 35) or rng.random() < 0.1:
            extra.append(rng.choice([f"{tag}={value}", *_GROUPS]))
        else:
            fields[tag] = value
    parts = [f"{tag}={value}" for tag, value in fields.items() if value is not None]
    for each in extra:
        parts.insert(rng.randint(4, len(parts)), each)
    return "|".join([*parts, ""]).replace("|", "\x01").encode("latin-1")


def damaged(rng, data):
    at = rng.randrange(len(data))
    return (
        data[:at]
        + rng.choice([b"", b"\x01", b"9", b"8=FIX", b"10="])
        + data[at + rng.randrange(2) :]
    )
