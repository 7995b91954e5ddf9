"""The native protocol's requests and queries, from a frame's bytes to their answers."""

from openbell.domain.accounts import Account
from openbell.domain.rejections import Rejection
from openbell.gateway.native.requests import to_command
from openbell.gateway.queries.scopes import resolve
from openbell.protocols.internal.columns import COMMANDS
from openbell.protocols.native.frames import BadFrame, parse
from openbell.sdk.embedded.wiring import EmbeddedTransport
from openbell.wire.v1.orders_pb2 import ClientFrame, ServerFrame
from tests.fuzz.fix import CONFIG

TRADER = Account("DEMO1", "AAAA", operator=False)
_ORDER = {"symbol": "WXYZ", "size": 100, "price": "100.00", "tif": 1}
_REQUESTS = [
    {"order": _ORDER | {"id": "a", "side": 1, "size": 300}},
    {"order": _ORDER | {"id": "b", "side": 2}},
    {"cancel": {"id": "a", "owner": "DEMO1/FIX"}},
    {"barrier": {"id": "r", "at_once": True}},
    {"cancel_all": {"id": "c", "symbol": "WXYZ", "side": 2, "owner": "DEMO1"}},
]
NATIVE_SEEDS = [
    ClientFrame(requests=_REQUESTS, query={"id": 1} | query).SerializeToString()
    for query in (
        {"positions": {"scope": {"firm": "AAAA", "symbol": "WXYZ"}}},
        {"orders": {"scope": {"account": "DEMO1"}}},
    )
]


def native_frame(data):
    """Whatever is read can be journaled, run and answered, and a trader sees no other firm's."""
    try:
        frame = parse(ClientFrame, data)
    except BadFrame:
        return
    commands = [to_command(TRADER, request) for request in frame.requests]
    assert COMMANDS.decode(COMMANDS.encode(commands)) == commands
    exchange = EmbeddedTransport(CONFIG)
    ServerFrame.FromString(exchange.run(commands))
    *parts, last = exchange.ask(frame.query)
    assert last.last and not any(part.last for part in parts)
    try:
        query = resolve(TRADER, frame.query, CONFIG.logins())
    except Rejection:
        return
    if not query.HasField("clock"):
        scope = getattr(query, query.WhichOneof("kind")).scope
        assert scope.account == TRADER.user or (scope.firm, scope.account) == (TRADER.firm, "")
