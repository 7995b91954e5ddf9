"""Who may come in: only the console's own pages, under a name that it answers to."""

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


def refusal(host: str, origin: str | None, names: list[str], *, acting: bool) -> str | None:
    """Why not. A browser always names the origin of a WebSocket, which is the only way to act."""
    if not _is_ours(host, names):
        return "the console does not answer to this name; add it to hosts.console in the config"
    if (acting or origin is not None) and origin not in (f"http://{host}", f"https://{host}"):
        return "the console takes requests only from its own pages"
    return None


def _is_ours(host: str, names: list[str]) -> bool:
    """Another site can point a name of its own at us, but not an address."""
    try:
        name = urlsplit(f"//{host}").hostname or ""
        if name not in ("localhost", *map(str.lower, names)):
            ip_address(name)
    except ValueError:
        return False
    return True
