"""When the matching service takes its snapshots."""

from openbell.domain.commands import KillSwitch, MoveClock
from openbell.domain.terms import Side, Tif
from openbell.domain.times import DAY
from openbell.infra.storage.snapshots import snapshot_files
from openbell.matching.persistence import snapshotter
from tests.simulator.disk import FOLDER
from tests.simulator.market import PRICE, SYMBOLS
from tests.simulator.test_gateways import exchange


def test_a_days_snapshot_waits_for_a_long_command_that_begins_in_the_same_record():
    with exchange(shards=1, gateways=1) as run:
        snapshotter.EVERY_COMMANDS = 10**9  # The run puts it back.
        for _ in range(3):
            run.native[0].enter(SYMBOLS[0], Side.BUY, 100, PRICE, Tif.GTC)
        run.wait_until_quiet()
        [host] = run.matching
        sequencer = host.service.shard.sequencer
        state = sequencer.engine.state
        firm = next(iter(state.members.open_orders())).firm.name
        host.service.shard.submit([MoveClock("", state.now + DAY), KillSwitch("ADMIN", firm, True)])
        run.world.run_for(10**9)
        [(start, _)] = sequencer.day_starts
        assert int(snapshot_files(FOLDER, host.disk)[-1].stem) > start
