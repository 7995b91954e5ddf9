"""When a chain of X.509 certificates expires. `ssl` tells that only of a peer's."""

import re
from base64 import b64decode
from datetime import UTC, datetime

_PEM = re.compile(rb"-----BEGIN (?:X509 |TRUSTED )?CERTIFICATE-----([^-]*)")
_VERSION, _UTC_TIME = 0xA0, 0x17
_VALIDITY = 3  # After the serial number, the signature's algorithm and the issuer.


def chain_expiry(pem: bytes) -> float:
    """The earliest end of any of them, in seconds since 1970. Raises ValueError."""
    try:
        return min(_not_after(b64decode(text)) for text in _PEM.findall(pem))
    except IndexError:
        raise ValueError("not a DER certificate") from None


def _not_after(der: bytes) -> float:
    certificate = _elements(der)[0][1]
    signed = _elements(certificate)[0][1]
    fields = [content for tag, content in _elements(signed) if tag != _VERSION]
    tag, digits = _elements(fields[_VALIDITY])[1]
    if tag == _UTC_TIME:  # Its two-digit years run from 1950 to 2049.
        digits = (b"19" if digits >= b"50" else b"20") + digits
    return datetime.strptime(digits.decode(), "%Y%m%d%H%M%SZ").replace(tzinfo=UTC).timestamp()


def _elements(der: bytes) -> list[tuple[int, bytes]]:
    """The tag and content of each."""
    found = []
    while der:
        tag, size, start = der[0], der[1], 2
        if size & 0x80:  # The rest of it counts the bytes that hold the size.
            start += size & 0x7F
            size = int.from_bytes(der[2:start])
        found.append((tag, der[start : start + size]))
        der = der[start + size :]
    return found
