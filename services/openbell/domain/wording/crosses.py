"""The crosses: how one stands, how it ran, and why it did not."""

from openbell.domain.events import Crossed, ImbalanceIndicator
from openbell.domain.prices import NO_PRICE, dollars
from openbell.domain.terms import Cause, Cross
from openbell.domain.wording import terms

NAMES = {
    Cross.HALT: "Halt Cross (Rule 4753)",
    Cross.OPEN: "Opening Cross (Rule 4752)",
    Cross.CLOSE: "Closing Cross (Rule 4754)",
    Cross.REFERENCE: f"Reference Price Cross ({terms.NETWORK})",
}


def imbalance(event: ImbalanceIndicator) -> str:
    cross = f"{event.symbol}'s {NAMES[event.cross]}"
    if not event.paired:
        return f"{cross} would pair nothing now"
    side = event.side.name.lower()
    left = f"{event.imbalance:,} more to {side}" if event.imbalance else "no imbalance"
    if event.early:
        pairs = f"would pair {event.paired:,} at the reference price"
        return f"{cross} {pairs}, {dollars(event.reference_price)}, with {left}"
    if event.reference_price not in (NO_PRICE, event.price):
        counted = f"at the reference price, {dollars(event.reference_price)}, {event.paired:,} pair"
        return f"{cross} would run at {dollars(event.price)} now; {counted}, with {left}"
    return f"{cross} would pair {event.paired:,} at {dollars(event.price)} now, with {left}"


def crossed(event: Crossed) -> str:
    cross = f"{event.symbol}'s {NAMES[event.cross]}"
    if event.cause is not Cause.NONE:
        verb = "waits" if event.cause is Cause.QUOTE_CROSSED else "does not run"
        return f"{cross} {verb}: {obstacle(event.cause, event.price, event.bound)}"
    if event.cross is Cross.REFERENCE:
        shares = f"{event.size:,} shares, pro rata" if event.size else "nothing"
        return f"{cross} runs at {dollars(event.price)}, and pairs {shares}"
    if not event.size:
        return f"{cross} pairs nothing"
    best = "the allowed price that pairs the most shares"
    return f"{cross} runs at {dollars(event.price)}, {best}: {event.size:,}"


def obstacle(cause: Cause, price: int, bound: int) -> str:
    """What kept a cross from running. Empty for any other cause."""
    quote = f"with a bid of {dollars(price)} and an offer of {dollars(bound)}"
    return {
        Cause.NOT_TRADING: "the symbol is paused or halted",
        Cause.NO_NBBO: "the NBBO lacks a bid or an offer, so it has no midpoint",
        Cause.QUOTE_CROSSED: f"the NBBO is crossed, {quote}",
        Cause.STILL_CROSSED: f"its wait is over and the NBBO is still crossed, {quote}",
        Cause.NO_CLOSE: "the symbol is listed elsewhere, and its close has not been supplied",
        Cause.FAR_FROM_CLOSE: (
            f"the last sale, {dollars(price)}, is too far from the close, {dollars(bound)}"
        ),
    }.get(cause, "")
