"""A stock QuickFIX initiator, with all its checks on."""

import queue
import sys
from contextlib import contextmanager

import quickfix

from tests.support.docs import ROOT
from tests.support.fix import decode, password_of


class Initiator(quickfix.Application):
    def __init__(self, password):
        super().__init__()
        self.password, self.received, self.rejects = password, queue.Queue(), []

    def onCreate(self, session):
        self.session = session

    def onLogon(self, session):
        self.received.put("logon")

    def onLogout(self, session):
        pass

    def toAdmin(self, message, session):
        if message.getHeader().getField(35) == "A":
            message.setField(554, self.password)
        self.toApp(message, session)

    def toApp(self, message, session):
        if message.getHeader().getField(35) in ("3", "j"):
            self.rejects.append(message.toString())

    def fromAdmin(self, message, session):
        self.toApp(message, session)

    def fromApp(self, message, session):
        self.received.put(decode(message.toString().encode()))

    def send(self, kind, fields):
        request = quickfix.Message()
        request.getHeader().setField(35, kind)
        for tag, value in fields.items():
            if value is not None:
                request.setField(tag, str(value))
        quickfix.Session.sendToTarget(request, self.session)

    def read(self, count):
        reports = [self.received.get(timeout=30) for _ in range(count)]
        tags = (11, 150, 14, 151, 6, 58, 43)
        return [" ".join(each[tag] for tag in tags if tag in each) for each in reports]


@contextmanager
def quickfix_session(up, folder, forget=0, user="QUICK", version="FIX.4.2", **more):
    """With the settings in the docs. It forgets that it had the last `forget` messages."""
    text = (ROOT / "docs" / "reference" / "quickfix.cfg").read_text()
    for default, ours in {
        "9002": up.endpoints["fix"].partition(":")[2],
        "DEMO1": user,
        "quickfix-store": str(folder),
        "FIX42.xml": f"{sys.prefix}/share/quickfix/{version.replace('.', '')}.xml",
        "FIX.4.2": version,
    }.items():
        text = text.replace(f"={default}", f"={ours}")
    text += "".join(f"{key}={value}\n" for key, value in more.items())
    (folder / "quickfix.cfg").write_text(text)
    settings = quickfix.SessionSettings(str(folder / "quickfix.cfg"))
    client, store = (
        Initiator(password_of(up.endpoints, user)),
        quickfix.FileStoreFactory(settings),
    )
    initiator = quickfix.SocketInitiator(client, store, settings)
    session = quickfix.Session.lookupSession(client.session)
    session.setNextTargetMsgSeqNum(session.getExpectedTargetNum() - forget)
    initiator.start()
    try:
        assert client.received.get(timeout=30) == "logon"
        yield client
    finally:
        initiator.stop()
        del initiator
    assert client.rejects == []
