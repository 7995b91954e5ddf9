"""The client's end of TLS, as the `tls` entry of the endpoints describes it."""

import socket
import ssl
from collections.abc import Mapping
from typing import Any, Self

from openbell.errors import ConnectionLost, InputError


class TlsAddress(str):
    """HOST:PORT, and what to trust there.

    That is one pinned `certificate`, or else any for HOST that is signed by `ca` or, without one,
    by an authority that the system trusts.
    """

    trust: Mapping[str, Any]

    def trusting(self, trust: Mapping[str, Any]) -> Self:
        self.trust = trust
        return self

    def secure(self, sock: socket.socket) -> ssl.SSLSocket:
        """Takes the socket over, and closes it on failure."""
        with sock:
            context, pinned = self.context()
            try:
                secured = context.wrap_socket(sock, server_hostname=self.rpartition(":")[0])
            except OSError as error:
                raise self.failure(error) from None
        try:
            self.check_pin(secured, pinned)
        except ConnectionLost:
            secured.close()
            raise
        return secured

    def failure(self, error: OSError) -> ConnectionLost:
        cause = getattr(error, "verify_message", None) or error.strerror or error
        return ConnectionLost(f"cannot start TLS with {self}: {cause}")

    def check_pin(self, secured: ssl.SSLSocket | ssl.SSLObject, pinned: bytes) -> None:
        if pinned and secured.getpeercert(binary_form=True) != pinned:
            raise ConnectionLost(f"{self} has another certificate than the endpoints name")

    def context(self) -> tuple[ssl.SSLContext, bytes]:
        """And the pinned certificate, if there is one, which the caller must check."""
        try:
            if "certificate" not in self.trust:
                return ssl.create_default_context(cadata=self.trust.get("ca")), b""
            pinned = ssl.PEM_cert_to_DER_cert(self.trust["certificate"])
        except (ssl.SSLError, ValueError, TypeError, AttributeError):
            pinned = b""
        if not pinned:
            raise InputError("the endpoints' tls entry does not hold a PEM certificate")
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        context.check_hostname, context.verify_mode = False, ssl.CERT_NONE  # The pin is the check.
        return context, pinned
