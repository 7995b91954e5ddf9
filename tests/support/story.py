"""The former name of `OneSymbol`, which one test still imports."""

from tests.support.one_symbol import OneSymbol

Pit = OneSymbol
