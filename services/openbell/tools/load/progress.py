"""Following a run from the command line: live progress, metrics and Ctrl-C."""

import shutil
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from openbell.tools.load.aggregator import Aggregator
from openbell.tools.load.metrics import LoadMetrics
from openbell.tools.load.results import Interval, LoadResult
from openbell.tools.load.run import LoadObserver
from openbell.tools.load.text import duration
from openbell.tools.load.worker_pool import WorkerReport

LOG_EVERY_SECONDS = 10
_BAR = 12
_ERASE = "\r\x1b[K"


class LoadProgress(LoadObserver):
    """A terminal gets one line that is redrawn, and a log gets a plain line now and then."""

    def __init__(self, metrics: LoadMetrics | None, searching: bool) -> None:
        self.signal = 0
        self._metrics = metrics
        self._searching = searching
        self._terminal = sys.stderr.isatty()

    @contextmanager
    def catching_signals(self, stops: list[signal.Signals]) -> Iterator[None]:
        """The first signal stops the run, which cancels its orders. A second exits at once."""
        before = {stop: signal.signal(stop, self._on_signal) for stop in stops}
        try:
            yield
        finally:
            for stop, handler in before.items():
                signal.signal(stop, handler)

    def should_stop(self) -> bool:
        return bool(self.signal)

    def on_report(self, aggregator: Aggregator, report: WorkerReport) -> None:
        if self._metrics:
            self._metrics.on_report(aggregator, report)

    def on_interval(self, aggregator: Aggregator, interval: Interval) -> None:
        seconds = aggregator.plan.seconds
        line = (
            f"{interval.seconds:.0f}/{seconds:g} s  {interval.achieved_rate:,.0f} of "
            f"{interval.offered_rate:,.0f} a second  "
            + (f"p99 {duration(interval.p99_ms)}" if interval.p99_ms else "no answers")
        )
        if self._terminal:
            done = "#" * int(_BAR * min(interval.seconds / seconds, 1))
            width = shutil.get_terminal_size().columns - 1
            self._say(_ERASE + f"[{done:<{_BAR}}] {line}"[:width])
        elif interval.seconds % LOG_EVERY_SECONDS == 0:
            self._say(line + "\n")

    def on_result(self, result: LoadResult) -> None:
        if self._metrics:
            self._metrics.on_result(result)
        if self._terminal:
            self._say(_ERASE)
        if self._searching:
            p99 = duration(result.latency_ms.p99)
            self._say(f"Tried {result.plan.rate:,.0f} a second: p99 {p99}\n")

    def _say(self, text: str) -> None:
        if self.signal != signal.SIGHUP:  # The terminal has gone.
            print(text, end="", file=sys.stderr, flush=True)

    def _on_signal(self, number: int, frame: object) -> None:
        if self.signal:
            sys.exit(128 + number)
        self.signal = number
