"""The halt-monitor's core."""

from typing import final

from openbell.domain.events import Event, Listed, RulesSet, StateChanged, Traded
from openbell.domain.follower import Follower
from openbell.domain.rules import Rules, load_rules
from openbell.domain.terms import HOME, State
from openbell.halt_monitor.core.guard_audit import GuardAudit


@final
class Monitor(Follower):
    def __init__(self) -> None:
        super().__init__("halt-monitor", [Traded, StateChanged, Listed, RulesSet])
        self.status: dict[str, StateChanged] = {}
        self.changed: set[str] = set()  # Symbols whose status the shell has yet to publish.
        self.audit = GuardAudit()
        self._rules = Rules()
        self._listings: dict[str, Listed] = {}

    def on_event(self, event: Event) -> None:
        if isinstance(event, Traded):
            if event.venue == HOME and self._listings[event.symbol].guard:
                self.audit.traded(event, self._rules)
        elif isinstance(event, StateChanged):
            self.audit.state_changed(event)
            self._set_status(event)
        elif isinstance(event, Listed):
            self._listings[event.symbol] = event
            if event.symbol not in self.status:
                self._set_status(StateChanged(event.time, event.symbol, State.TRADING))
        elif isinstance(event, RulesSet):
            self._rules = load_rules(event.rules)

    def on_record_end(self) -> None:
        self.audit.expect_no_pause_owed()

    def _set_status(self, change: StateChanged) -> None:
        self.status[change.symbol] = change
        self.changed.add(change.symbol)
