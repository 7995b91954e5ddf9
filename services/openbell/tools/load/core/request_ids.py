"""The ids that a connection gives its requests.

The generator knows a request by its number, counted from 1. The id on the wire has 14 characters of
base 64: six for a check value, and eight for the number. With random ids the check is a hash of the
number, and the number is masked with a hash of the check. So every character varies as a UUID's do,
and yet an answer's id gives the number back with no table of ids.
"""

from typing import Final, final

from librt.strings import BytesWriter
from mypy_extensions import i64

ID_BYTES: Final = 14
KEY_BITS: Final = 48
NOT_OURS: Final = 0

# In ASCII order, so that counting ids also rise as text.
_DIGITS: Final = b"-0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ_abcdefghijklmnopqrstuvwxyz"
_NOT_A_DIGIT: Final = 64
_VALUES: Final = bytes(_DIGITS.index(c) if c in _DIGITS else _NOT_A_DIGIT for c in range(256))
_CHECK_DIGITS: Final = 6
_NUMBER_DIGITS: Final = 8
_LOW_24: Final = (1 << 24) - 1
_LOW_36: Final = (1 << 36) - 1
_LOW_48: Final = (1 << 48) - 1


@final
class RequestIds:
    """A random `key` keeps its ids apart from those of any other connection or run."""

    def __init__(self, key: i64, random: bool) -> None:
        self.random = random
        self._key = key

    def write(self, out: BytesWriter, number: i64) -> None:
        check = self._check(number)
        _write_digits(out, check, _CHECK_DIGITS)
        _write_digits(out, number ^ self._mask(check), _NUMBER_DIGITS)

    def text(self, number: i64) -> str:
        out = BytesWriter()
        self.write(out, number)
        return out.getvalue().decode()

    def number_at(self, data: bytes, at: i64, end: i64) -> i64:
        """NOT_OURS for any other id, such as one of the account's other connections or runs."""
        if end - at != ID_BYTES:
            return NOT_OURS
        check = _read_digits(data, at, at + _CHECK_DIGITS)
        masked = _read_digits(data, at + _CHECK_DIGITS, end)
        if check < 0 or masked < 0:
            return NOT_OURS
        number = masked ^ self._mask(check)
        return number if check == self._check(number) else NOT_OURS

    def _check(self, number: i64) -> i64:
        return (_hash(number ^ self._key) if self.random else self._key) & _LOW_36

    def _mask(self, check: i64) -> i64:
        return _hash(check ^ self._key) if self.random else 0


def _hash(value: i64) -> i64:
    return _mixed(_mixed(value))


def _mixed(value: i64) -> i64:
    """Of 48 bits. It multiplies by halves, since only compiled code would wrap past 63."""
    product = (value & _LOW_24) * 0x13C6EF372F + (value >> 24) * 0x1B873593CD
    return (product ^ product >> 23) & _LOW_48


def _write_digits(out: BytesWriter, value: i64, count: i64) -> None:
    digits, shift = _DIGITS, 6 * count
    while shift:
        shift -= 6
        out.append(digits[value >> shift & 63])


def _read_digits(data: bytes, at: i64, end: i64) -> i64:
    """-1 if any is not a digit."""
    values = _VALUES
    value: i64 = 0
    while at < end:
        digit = i64(values[i64(data[at])])
        if digit == _NOT_A_DIGIT:
            return -1
        value = value << 6 | digit
        at += 1
    return value
