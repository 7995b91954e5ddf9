"""What happens to a symbol rather than to one order."""

from openbell.domain.events import (
    AwayPrinted,
    AwayQuoted,
    Marked,
    SessionChanged,
    StateChanged,
    Traded,
)
from openbell.domain.prices import BPS, dollars, percent
from openbell.domain.terms import HOME, Cross, Session, Side, State, StateReason
from openbell.domain.times import DAY, format_time, format_time_of_day
from openbell.domain.wording import crosses, terms

_SESSIONS = {
    Session.PRE_MARKET: "Pre-market trading runs",
    Session.REGULAR: "Regular hours run",
    Session.AFTER_HOURS: "After-hours trading runs",
}


def traded(trade: Traded) -> str:
    deal = f"{trade.size:,} at {dollars(trade.price)}"
    if trade.cross is not Cross.NONE:
        cross = crosses.NAMES[trade.cross]
        return f"{trade.buy_id} buys {deal} from {trade.sell_id} in the {cross}"
    if trade.taker is Side.BUY:
        return f"{trade.buy_id} buys {deal} {_contra('from', trade.sell_id, trade)}"
    return f"{trade.sell_id} sells {deal} {_contra('to', trade.buy_id, trade)}"


def fill(trade: Traded, side: Side) -> str:
    """One order's side of a trade, which does not name the other."""
    verb, open = ("bought", trade.buy_open) if side is Side.BUY else ("sold", trade.sell_open)
    if trade.cross is not Cross.NONE:
        how = f"in the {crosses.NAMES[trade.cross]}"
    elif trade.venue != HOME:
        how = f"on {trade.venue}"
    else:
        how = "against a resting order" if trade.taker is side else "as the resting order"
    return f"{verb} {trade.size:,} at {dollars(trade.price)} {how}, leaving {open:,}"


def state_changed(change: StateChanged) -> str:
    if change.state is State.TRADING:
        return f"{change.symbol} is trading again"
    if change.state is State.HALTED:
        return f"{change.symbol} is halted: its orders stay, and can only be cancelled"
    same_day = change.until // DAY == change.time // DAY
    until = format_time_of_day(change.until) if same_day else format_time(change.until)
    paused = f"{change.symbol} is paused until {until}"
    if change.reason is StateReason.REGULATORY:
        return f"{paused}: its halt is lifted, and orders gather for the cross"
    move = change.tripping_price - change.triggering_price
    facts = (
        f"{dollars(change.tripping_price)} is {dollars(abs(move))} "
        f"{'above' if move > 0 else 'below'} a recent trade at {dollars(change.triggering_price)}"
    )
    threshold = percent(change.threshold_bps)
    if change.reason is StateReason.CROSS_MARKET:
        return (
            f"{paused} on every market, {terms.CROSS_MARKET}: {facts}, which is {threshold} or more"
        )
    allowed = dollars(change.triggering_price * change.threshold_bps // BPS)
    return f"{paused}, {terms.GUARD}: {facts}, and the threshold of {threshold} allows {allowed}"


def session_changed(change: SessionChanged) -> str:
    if change.session is Session.CLOSED:
        return f"The exchange is closed until {format_time(change.until)}"
    return f"{_SESSIONS[change.session]} until {format_time_of_day(change.until)}"


def marked(event: Marked) -> str:
    return f"{event.symbol}'s {event.mark.name.lower().replace('_', ' ')} is {dollars(event.price)}"


def away_quoted(quote: AwayQuoted) -> str:
    both = ("bids", quote.bid, quote.bid_size), ("offers", quote.ask, quote.ask_size)
    sides = [f"{verb} {size:,} at {dollars(price)}" for verb, price, size in both if price]
    return f"{quote.venue} {' and '.join(sides) or 'has no quote'} in {quote.symbol}"


def away_printed(away: AwayPrinted) -> str:
    return f"{away.venue} trades {away.size:,} {away.symbol} at {dollars(away.price)}"


def _contra(preposition: str, id: str, trade: Traded) -> str:
    return f"{preposition} {id}" if trade.venue == HOME else f"on {trade.venue}"
