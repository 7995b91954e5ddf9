"""The `tls` key: which client ports speak TLS."""

from typing import Annotated, Any

from pydantic import BeforeValidator

from openbell.infra.config.network import CLIENT_PORTS

TCP_PORTS = [name for name in CLIENT_PORTS if name != "mold"]


def _ports(given: Any) -> list[str]:
    if str(given).lower() in ("true", "false"):
        return TCP_PORTS if str(given).lower() == "true" else []
    if not isinstance(given, list) or not all(name in TCP_PORTS for name in given):
        raise ValueError(f"must be true, false or a list from {', '.join(TCP_PORTS)}")
    return given


TlsPorts = Annotated[list[str], BeforeValidator(_ports)]
