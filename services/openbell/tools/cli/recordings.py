"""`--symbol` and `--symbols`, for the commands that read a recording."""

from typing import Annotated

from openbell.tools.cli import options
from openbell.tools.cli.options import option

Symbol = Annotated[
    str | None, option(None, "A LOBSTER file's symbol. [default: the start of its name]")
]
Symbols = Annotated[
    str | None, option("A,B", "The symbols to take from an ITCH file. [default: all]")
]


def checked(symbol: str | None, symbols: str | None) -> tuple[str | None, list[str]]:
    from openbell.infra.files import values

    one = options.if_given("--symbol", values.symbol, symbol)
    return one, options.if_given("--symbols", _itch_symbols, symbols) or []


def _itch_symbols(text: str) -> list[str]:
    """Nasdaq's suffixes use most punctuation, as in AIG+ and BAC-L."""
    names = [name.strip() for name in text.split(",")]
    for name in names:
        if not (0 < len(name) <= 8 and name.isascii() and name.isprintable()):
            raise ValueError(f"{name[:40]!r} is not a symbol: 1 to 8 printable ASCII characters")
    return [name.upper() for name in names]
