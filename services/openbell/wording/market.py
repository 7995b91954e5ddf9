"""What happens to a symbol rather than to one order."""

from openbell.domain.events import AwayPrinted, AwayQuoted, Imbalance, StateChanged, Traded
from openbell.domain.prices import BPS, dollars, percent
from openbell.domain.terms import HOME, Cross, Side, State
from openbell.domain.times import format_time_of_day
from openbell.wording import terms

CROSSES = {Cross.HALT: "Halt Cross (Rule 4753)"}


def traded(trade: Traded) -> str:
    deal = f"{trade.size:,} at {dollars(trade.price)}"
    if trade.cross is not Cross.NONE:
        return f"{trade.buy_id} buys {deal} from {trade.sell_id} in the {CROSSES[trade.cross]}"
    if trade.taker is Side.BUY:
        return f"{trade.buy_id} buys {deal} {_contra('from', trade.sell_id, trade)}"
    return f"{trade.sell_id} sells {deal} {_contra('to', trade.buy_id, trade)}"


def fill(trade: Traded, side: Side) -> str:
    """One order's side of a trade, which does not name the other."""
    verb, open = ("bought", trade.buy_open) if side is Side.BUY else ("sold", trade.sell_open)
    if trade.cross is not Cross.NONE:
        how = f"in the {CROSSES[trade.cross]}"
    elif trade.venue != HOME:
        how = f"on {trade.venue}"
    else:
        how = "against a resting order" if trade.taker is side else "as the resting order"
    return f"{verb} {trade.size:,} at {dollars(trade.price)} {how}, leaving {open:,}"


def state_changed(change: StateChanged) -> str:
    if change.state is State.TRADING:
        return f"{change.symbol} is trading again"
    move = change.tripping_price - change.triggering_price
    direction = "above" if move > 0 else "below"
    return (
        f"{change.symbol} is paused until {format_time_of_day(change.until)}, {terms.GUARD}: "
        f"{dollars(change.tripping_price)} is {dollars(abs(move))} {direction} "
        f"a recent trade at {dollars(change.triggering_price)}, "
        f"and the threshold of {percent(change.threshold_bps)} allows "
        f"{dollars(change.triggering_price * change.threshold_bps // BPS)}"
    )


def imbalance(event: Imbalance) -> str:
    cross = f"{event.symbol}'s {CROSSES[event.cross]}"
    if not event.paired:
        return f"{cross} would pair nothing now"
    left = (
        f"{event.imbalance:,} more to {event.side.name.lower()}"
        if event.imbalance
        else "no imbalance"
    )
    return f"{cross} would pair {event.paired:,} at {dollars(event.price)} now, with {left}"


def away_quoted(quote: AwayQuoted) -> str:
    sides = [
        f"{verb} {size:,} at {dollars(price)}"
        for verb, price, size in [
            ("bids", quote.bid, quote.bid_size),
            ("offers", quote.ask, quote.ask_size),
        ]
        if price
    ]
    return f"{quote.venue} {' and '.join(sides) or 'has no quote'} in {quote.symbol}"


def away_printed(away: AwayPrinted) -> str:
    return f"{away.venue} trades {away.size:,} {away.symbol} at {dollars(away.price)}"


def _contra(preposition: str, id: str, trade: Traded) -> str:
    return f"{preposition} {id}" if trade.venue == HOME else f"on {trade.venue}"
