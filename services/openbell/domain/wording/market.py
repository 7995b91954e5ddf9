"""What happens to a symbol rather than to one order."""

from openbell.domain.events import (
    AwayPrinted,
    AwayQuoted,
    Marked,
    SessionChanged,
    StateChanged,
    TradeBroken,
    Traded,
)
from openbell.domain.prices import BPS, dollars, percent
from openbell.domain.rules import RuleSettings
from openbell.domain.terms import HOME, Cross, Session, Side, State, StateReason
from openbell.domain.times import DAY, format_time, format_time_of_day
from openbell.domain.wording import crosses, price_limits, terms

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


def broken(trade: TradeBroken) -> str:
    last = f"the last sale is {dollars(trade.last_sale)}" if trade.last_sale else "no sale stands"
    return (
        f"{trade.buy_id}'s purchase of {_broken_deal(trade)} from {trade.sell_id} is broken"
        f"{_breaker(trade)}: the shares do not return to the book, and {last}"
    )


def broken_fill(trade: TradeBroken) -> str:
    """For one of its orders, which does not learn of the other."""
    return (
        f"its fill of {_broken_deal(trade)} is broken{_breaker(trade)}: "
        "the shares no longer count as filled, and do not open again"
    )


def _broken_deal(trade: TradeBroken) -> str:
    when = format_time_of_day(trade.trade_time)
    return f"{trade.size:,} at {dollars(trade.price)} (match {trade.match}, at {when})"


def _breaker(trade: TradeBroken) -> str:
    return f"{f' by {trade.operator}' if trade.operator else ''}, {terms.BROKEN_TRADES}"


def state_changed(change: StateChanged, rules: RuleSettings) -> str:
    if change.state is State.TRADING:
        return f"{change.symbol} is trading again"
    if change.state is State.HALTED and change.reason is StateReason.MARKET_WIDE:
        why = price_limits.why_market_wide(change)
        return f"{change.symbol} is halted until the next day's open, {why}"
    if change.state is State.HALTED and rules.orders_in_halt:
        return f"{change.symbol} is halted: nothing trades, and orders wait for its cross"
    if change.state is State.HALTED:
        return f"{change.symbol} is halted: its orders stay, and can only be cancelled"
    same_day = change.until // DAY == change.time // DAY
    until = format_time_of_day(change.until) if same_day else format_time(change.until)
    paused = f"{change.symbol} is paused until {until}"
    if change.reason is StateReason.REGULATORY:
        return f"{paused}: its halt is lifted, and orders gather for the cross"
    if change.reason is StateReason.LULD:
        return f"{paused}, {price_limits.why_luld_pause(change, rules)}"
    if change.reason is StateReason.MARKET_WIDE:
        return f"{paused}, {price_limits.why_market_wide(change)}"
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
