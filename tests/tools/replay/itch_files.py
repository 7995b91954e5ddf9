"""Writes ITCH 5.0 from the specification's offsets, sharing nothing with the reader."""

import csv
import gzip
from decimal import Decimal
from struct import pack

from openbell.domain.times import parse_time_of_day


def message(kind, time, body=b"", locate=1):
    """`time` is nanoseconds, or text such as 09:30:01."""
    time = parse_time_of_day(time) if isinstance(time, str) else time
    data = pack(">cHH", kind.encode("latin-1"), locate, 0) + time.to_bytes(6, "big") + body
    return pack(">H", len(data)) + data


def stock(symbol):
    return symbol.encode("latin-1").ljust(8)


def units(price):
    return int(Decimal(price) * 10_000) if isinstance(price, str) else price


def add(time, ref, side, size, price, symbol="WXYZ", locate=1, mpid=b""):
    body = pack(">QcI8sI", ref, side.encode(), size, stock(symbol), units(price)) + mpid
    return message("F" if mpid else "A", time, body, locate)


def executed(time, ref, size, locate=1):
    return message("E", time, pack(">QIQ", ref, size, 0), locate)


def executed_at(time, ref, size, price, printable):
    return message("C", time, pack(">QIQcI", ref, size, 0, printable.encode(), units(price)))


def cancel(time, ref, size):
    return message("X", time, pack(">QI", ref, size))


def delete(time, ref):
    return message("D", time, pack(">Q", ref))


def replace(time, old, new, size, price):
    return message("U", time, pack(">QQII", old, new, size, units(price)))


def hidden(time, size, price, symbol="WXYZ"):
    return message("P", time, pack(">QcI8sIQ", 0, b"B", size, stock(symbol), units(price), 0))


def cross(time, size, price, kind):
    return message("Q", time, pack(">Q8sIQc", size, stock("WXYZ"), units(price), 0, kind.encode()))


def action(time, state):
    return message("H", time, stock("WXYZ") + state.encode() + b" T1  ")


def from_lobster(path, symbol, shift=0, replaces=False):
    """With `replaces`, a known order's deletion and the next add on its side become one U."""
    with gzip.open(path, "rt") as file:
        rows = [
            (int(Decimal(time).scaleb(9).to_integral()) + shift, *map(int, rest))
            for time, *rest in csv.reader(file)
        ]
    out, seen, deleted = [], set(), None
    for time, kind, ref, size, price, side in rows:
        if kind == 1 and replaces and deleted and deleted[1] == side:
            out[-1] = replace(time, deleted[0], ref, size, price)
        elif kind == 1:
            out.append(add(time, ref, "B" if side == 1 else "S", size, price, symbol))
        elif kind == 2:
            out.append(cancel(time, ref, size))
        elif kind == 3:
            out.append(delete(time, ref))
        elif kind == 4:
            out.append(executed(time, ref, size))
        else:
            out.append(hidden(time, size, price, symbol))
        deleted = (ref, side) if kind == 3 and ref in seen else None
        if kind == 1:
            seen.add(ref)
    return out
