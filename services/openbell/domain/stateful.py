"""The one contract for state that is kept in a snapshot or a checkpoint."""

from typing import Any, Protocol


class Stateful(Protocol):
    def save(self) -> Any:
        """Its state as values that JSON can hold. The keys are a stored format, so spell them
        out: an attribute can then be renamed without breaking the files that users have.
        """

    def load(self, saved: Any) -> None:
        """Take the state that `save` gave, in this release or an earlier one."""
