"""A password as a salted scrypt hash: `scrypt1.SALT.HASH`, where 1 fixes the cost."""

import hashlib
import hmac
import re
import secrets
from typing import Annotated

from pydantic import AfterValidator

LENGTH = 10  # The most that SoupBinTCP carries. It also ignores case.
ADVICE = "make a password_hash with `openbell admin hash-password`"

_FORM = re.compile(r"scrypt1\.[0-9a-f]{32}\.[0-9a-f]{64}")


def folded(password: str) -> bytes:
    return password.encode(errors="replace").upper()


def hash_password(password: str) -> str:
    if not re.fullmatch(rf"[!-~]{{1,{LENGTH}}}", password):
        raise ValueError(f"a password is 1 to {LENGTH} ASCII letters, digits or signs")
    return _hashed(password, secrets.token_hex(16))


def matches(password: str, hashed: str) -> bool:
    """Slow on purpose. It lets other threads run."""
    return hmac.compare_digest(_hashed(password, hashed.split(".")[1]), hashed)


def check_hash(text: object) -> str:
    # It may be a password, so it is not repeated back.
    if not isinstance(text, str) or not _FORM.fullmatch(text):
        raise ValueError(f"is not a hash; {ADVICE}")
    return text


def _hashed(password: str, salt: str) -> str:
    key = hashlib.scrypt(folded(password), salt=bytes.fromhex(salt), n=1 << 14, r=8, p=5, dklen=32)
    return f"scrypt1.{salt}.{key.hex()}"


PasswordHash = Annotated[str, AfterValidator(check_hash)]
