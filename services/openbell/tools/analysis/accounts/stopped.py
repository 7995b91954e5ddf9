"""Answers queries about an exchange that is not running, from its data folder."""

from itertools import chain
from pathlib import Path

from openbell.domain.accounts import Account
from openbell.domain.rejections import Rejection
from openbell.errors import OpenbellError
from openbell.gateway.queries import scopes, totals
from openbell.infra.config.model import Config
from openbell.infra.storage.journal import last_written, read_journal
from openbell.infra.storage.snapshots import read_snapshot, snapshot_files
from openbell.matching.history import position_import
from openbell.matching.history.retention import journal_folders, locked
from openbell.matching.history.shards import missing_shards
from openbell.matching.queries import QueryResult
from openbell.matching.sequencer import Sequencer
from openbell.matching.state import EngineState
from openbell.wire.v1.queries_pb2 import Answer, Query


class StoppedExchange:
    """It recovers each shard as matching would, but writes nothing."""

    def __init__(self, data: Path, config: Config, account: Account) -> None:
        self._account = account
        self._config = config
        if missing := missing_shards(data):
            raise OpenbellError(missing)
        folders = journal_folders(data)
        with locked(folders):
            self._states = [_recover(folder) for folder in folders]
        if any(map(position_import.is_due, self._states)):
            raise OpenbellError(
                f"{data} is from a release that kept no positions: start `openbell up` on it once"
            )

    def ask(self, query: Query) -> list[Answer]:
        try:
            query = scopes.resolve(self._account, query, self._config.logins())
        except Rejection as rejection:
            return [scopes.rejected(query.id, rejection)]
        parts = chain(*(QueryResult(state, query).parts() for state in self._states))
        return list(totals.combine(self._config, query, parts))


def _recover(folder: Path) -> EngineState:
    sequencer, named = Sequencer(), dict(last_written(folder))
    for path in snapshot_files(folder)[-1:]:
        snapshot = read_snapshot(path)
        sequencer.load(snapshot.record, snapshot.parts)
        named[path] = snapshot.record_id()
    for record in read_journal(folder, sequencer.head, named=named):
        sequencer.replay(record)
    engine = sequencer.engine
    if finishing := sequencer.finishing_commands():  # No answer shows a long command half done.
        engine.apply(engine.state.now, finishing)
    return engine.state
