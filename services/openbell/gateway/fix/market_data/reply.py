"""The start of every message that answers one request."""

from openbell.protocols.fix.header import reply_routing
from openbell.protocols.fix.message import FixMessage
from openbell.protocols.fix.writing import Fields, encode


class Reply:
    """It has the request's routing fields, reversed, and its id. With no request it has neither."""

    def __init__(self, request: FixMessage | None = None, id_tag: int = 0) -> None:
        self.id = request.get(id_tag) if request else ""
        routing = reply_routing(request) if request else {}
        self._start = encode([*routing.items(), (id_tag, self.id)])

    def body(self, kind: str, fields: Fields) -> bytes:
        return b"35=%s\x01%s%s" % (kind.encode(), self._start, encode(fields))
