"""TLS on a client port, as bytes in and bytes out, so that the socket is handled as without it."""

import ssl
from contextlib import suppress

from openbell.errors import InputError
from openbell.infra.auth import secrets_folder
from openbell.infra.auth.secrets_folder import CERTIFICATE, CERTIFICATE_KEY
from openbell.infra.config.model import Config
from openbell.infra.net.certificates import chain_expiry

RECORD_BYTES = 16 << 10

# By port, when the chain that this process loaded expires. A renewed file waits for a restart.
expiries: dict[str, float] = {}


def tls_for(config: Config, port: str) -> ssl.SSLContext | None:
    """`port` is a key under `ports`."""
    if port not in config.tls:
        return None
    chain, key = (secrets_folder.need(config, name) for name in (CERTIFICATE, CERTIFICATE_KEY))
    for path in (chain, key):
        if not path.is_file() or path.stat().st_size > secrets_folder.MAX_CHARS:
            raise InputError(f"{path} must be a PEM file of at most 1 MiB")
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.minimum_version = ssl.TLSVersion.TLSv1_2
    context.options |= ssl.OP_NO_RENEGOTIATION
    try:
        # Read first: a renewal between the two then gives a needless alert, not a missed one.
        expiry = chain_expiry(chain.read_bytes())
        context.load_cert_chain(chain, key, password="")  # With none, OpenSSL would prompt.
    except (ssl.SSLError, ValueError):
        raise InputError(
            f"{chain} and {key} must be a PEM certificate and its key, with no passphrase"
        ) from None
    except OSError as error:
        raise InputError(f"cannot read {chain} and {key}: {error.strerror}") from None
    expiries[port] = expiry
    return context


class TlsLayer:
    def __init__(self, context: ssl.SSLContext) -> None:
        self.ended = False
        self._incoming, self._outgoing = ssl.MemoryBIO(), ssl.MemoryBIO()
        self._tls = context.wrap_bio(self._incoming, self._outgoing, server_side=True)

    def decrypt(self, data: bytes) -> bytes:
        """It does the handshake too, so send `encrypt(b"")` afterwards."""
        self._incoming.write(data)
        parts = []
        try:
            while part := self._tls.read(RECORD_BYTES):
                parts.append(part)
            self.ended = True
        except ssl.SSLWantReadError:
            pass
        except ssl.SSLError:
            self.ended = True
        return b"".join(parts)

    def encrypt(self, data: bytes) -> bytes:
        """A record at a time, since OpenSSL's buffer never shrinks."""
        records = [self._outgoing.read()]
        with suppress(ssl.SSLError):  # Before the handshake or after the end, data is dropped.
            for start in range(0, len(data), RECORD_BYTES):
                self._tls.write(data[start : start + RECORD_BYTES])
                records.append(self._outgoing.read())
        return b"".join(records)

    def goodbye(self) -> bytes:
        with suppress(ssl.SSLError):
            self._tls.unwrap()
        return self._outgoing.read()
