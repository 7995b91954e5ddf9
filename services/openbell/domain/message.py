"""What commands and events have in common.

The frequent kinds spell out their `__init__`: compiled, that is eight times cheaper than a
dataclass. They are also marked acyclic, so that the garbage collector does not track them.
"""

from mypy_extensions import mypyc_attr


@mypyc_attr(acyclic=True)
class Message:
    def fields(self) -> dict[str, object]:
        names = [name for name in dir(self) if not name.startswith("_") and name != "fields"]
        return {name: getattr(self, name) for name in names}

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Message):
            return False
        return type(self) is type(other) and self.fields() == other.fields()

    def __repr__(self) -> str:
        fields = ", ".join(f"{name}={value!r}" for name, value in self.fields().items())
        return f"{type(self).__name__}({fields})"
