"""Who is to execute an order: ExecBroker (76) in FIX 4.2, and one of the Parties in 4.4."""

from typing import Final

from openbell.domain.accounts import FIRM, Account
from openbell.protocols.fix.constants import BROKERS, PARTY_TAGS
from openbell.protocols.fix.message import FixMessage, message_of

_EXECUTING_FIRM: Final = 1  # A PartyRole (452).


def read_parties(request: FixMessage, account: Account) -> tuple[FixMessage, str]:
    """The request with no Parties and any routing choice in tag 76, and the firm named, if any.

    Only an operator can name a firm. Other parties just describe the order.
    """
    if not request.has(76) and not request.has(453):
        return request, ""
    parties = request.entries(448, 452)
    names = [party[448] for party in parties if int(party.get(452, "0")) == _EXECUTING_FIRM]
    broker, firm = request.get(76), ""
    for name in [broker, *names]:
        if name in BROKERS:
            broker = name
        elif account.operator and FIRM.fullmatch(name):
            broker, firm = "" if name == broker else broker, name
    fields = [field for field in request.fields if field[0] != 76 and field[0] not in PARTY_TAGS]
    return message_of(request.begin, [*fields, (76, broker)] if broker else fields), firm
