"""Keeps other web sites from using the console through a visitor's browser."""

from ipaddress import ip_address
from urllib.parse import urlsplit

HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",
}


def rejection(host: str, origin: str | None, names: list[str], *, websocket: bool) -> str | None:
    """Why the request is forbidden, or None if it is allowed.

    Only the WebSocket can change anything, and a browser always sends an Origin header for one.
    """
    if not _is_ours(host, names):
        return "the console does not answer to this name; add it to hosts.console in the config"
    if (websocket or origin is not None) and origin not in (f"http://{host}", f"https://{host}"):
        return "the console takes requests only from its own pages"
    return None


def _is_ours(host: str, names: list[str]) -> bool:
    """Against DNS rebinding: another site can point its own name at us, but not an IP address."""
    try:
        name = urlsplit(f"//{host}").hostname or ""
        if name not in ("localhost", *map(str.lower, names)):
            ip_address(name)
    except ValueError:
        return False
    return True
