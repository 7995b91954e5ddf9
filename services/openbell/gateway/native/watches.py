"""The watches that can be resumed. Only those users' are logged, since that is work for each event.

A watched report has its event's number, which the journal fixes. So a gateway that restarts needs
to know only who was watching, and builds their logs again as it reads the journal.

The file's name and keys are a released format:

    release   the release that wrote it. Another may follow other events, and so number differently
    since     for each user, the number of the last event before its watch began
"""

from collections.abc import Collection

from openbell.domain.times import MINUTE
from openbell.gateway.native.report_stream import ReportStream
from openbell.gateway.port import PortHost
from openbell.infra.service.build import version
from openbell.infra.storage.disk import read_json, write_json

VERSION = 1
KEEP_NS = 10 * MINUTE
"""How long a watch is logged after its user's last watcher has left."""


class Watches:
    def __init__(self, gateway: PortHost) -> None:
        self.stream = ReportStream(gateway.data)
        self.since: dict[str, int] = {}
        self._gateway = gateway
        self._path = gateway.data / "watches.json"
        self._saved: dict[str, int] = {}  # Each watch's last number, where the reading begins.
        self._watched_at: dict[str, int] = {}
        if gateway.env.disk.list(gateway.data, self._path.name):
            stored = read_json(self._path, VERSION, gateway.env.disk)
            # Without it, a watcher that tries to resume is told of the gap.
            is_ours = stored.get("release") == version()
            for user, since in stored.get("since", {}).items() if is_ours else ():
                account = gateway.logins.accounts.get(user)
                if account and (account.operator or account.drop_copy):
                    self.since[user] = self.stream.last_seq[user] = since

    def save(self) -> dict[str, int]:
        return {user: self.stream.last_seq[user] for user in self.since}

    def load(self, saved: dict[str, int]) -> None:
        self._saved = saved

    def skip_to_now(self) -> None:
        """For a gateway that begins its reading here, and so cannot log what came before."""
        for user, since in self.since.items():
            last_seq = self._saved.get(user, self._gateway.event_number)
            self.stream.last_seq[user] = max(since, last_seq)

    def begin(self, user: str) -> None:
        if user not in self.since:
            self.since[user] = self.stream.last_seq[user] = self._gateway.event_number
            self._store()

    def end_unused(self, watching: Collection[str], now: int) -> None:
        for user in list(self.since):
            if user in watching or user not in self._watched_at:
                self._watched_at[user] = now
            elif now - self._watched_at[user] > KEEP_NS:
                del self.since[user], self._watched_at[user]
                self.stream.log.forget(user)
                self._store()

    def _store(self) -> None:
        stored = {"release": version(), "since": self.since}
        write_json(self._path, VERSION, stored, self._gateway.env.disk)
