from openbell.domain.commands import ListSymbol
from openbell.domain.events import Listed
from openbell.domain.times import HOUR
from openbell.matching.engine import MatchingEngine

NOW = 10 * HOUR


def test_an_operator_who_lists_a_symbol_again_changes_only_the_terms_given():
    engine = MatchingEngine()
    configured = ListSymbol("WXYZ", 100_000, guard=False, sp500=True, listed_elsewhere=True)
    engine.apply(NOW, [configured])
    again = ListSymbol("WXYZ", 200_000, guard=True, account="ADMIN")
    kept = {"sp500": True, "listed_elsewhere": True}
    assert engine.apply(NOW, [again]) == [Listed(NOW, "WXYZ", 200_000, guard=False, **kept)]
    assert engine.state.books.by_symbol["WXYZ"].listing.listed_elsewhere
    assert engine.apply(NOW, [configured]) == []  # As at a restart.
