"""The calls of the order session, each as the steps that a driver runs."""

import math
from collections.abc import Callable
from contextlib import nullcontext, suppress
from typing import SupportsFloat

from openbell.errors import ConnectionLost, InputError, OpenbellError
from openbell.protocols.native.values import Fields
from openbell.sdk.client import queries, requests
from openbell.sdk.client.api import MAX_IN_FLIGHT
from openbell.sdk.client.types import Event
from openbell.sdk.session.in_flight import SentRequest
from openbell.sdk.session.link import Options, Steps, Wait, quiet_until
from openbell.sdk.session.orders import MAX_UNREAD_EVENTS, OrderSession, SentBarrier
from openbell.wire.v1.queries_pb2 import Answer, Query

ASK_AGAIN_SECONDS = 0.1
LONGEST_TIMEOUT = 1e8  # Three years. A socket takes no infinite one.


def new_session(
    after: int | None,
    timeout: float,
    heartbeat: float | None,
    reconnect: bool,
    watch: bool,
    clock: Callable[[], float],
) -> OrderSession:
    """Checks a client's arguments."""
    if heartbeat and not (isinstance(heartbeat, int | float) and 0.1 <= heartbeat <= 3600):
        raise InputError(f"heartbeat must be 0, or 0.1 to 3,600 seconds, not {heartbeat!r}")
    if not (seconds := checked_seconds(timeout)):
        raise InputError(f"timeout must be more than 0 seconds, not {timeout!r}")
    options = Options(min(seconds, LONGEST_TIMEOUT), requests.flag("reconnect", reconnect), clock)
    if after is not None:
        after = max(requests.size(after) or 0, 0)
    return OrderSession(options, after, heartbeat, requests.flag("watch", watch))


def log_in(session: OrderSession) -> Steps[None]:
    yield from _until(session, lambda: session.ever_logged_in, session.clock())


def request(session: OrderSession, fields: Fields, wait: bool) -> Steps[list[Event]]:
    started, sent = session.clock(), SentRequest(fields, wait)
    if not wait:
        _check_unread(session)
    yield from _until_room(session, started)
    session.send(sent)
    if not wait:
        yield Wait([session], started)
        yield from _until(session, lambda: session.up and not session.unsent, started)
        return []
    with session.inbox.claim(sent):
        yield from _until_done(session, sent, started)
    return session.inbox.take_all()


def request_and_settle(session: OrderSession, fields: Fields) -> Steps[list[Event]]:
    yield from log_in(session)
    if not session.may_operate:
        return (yield from request(session, fields, True))  # Which is rejected.
    yield from _settle(session, 0, True, SentRequest(fields, True))
    return session.inbox.take_all()


def move_clock(session: OrderSession, until: int) -> Steps[list[Event]]:
    yield from _settle(session, until, True)
    return session.inbox.take_all()


def now(session: OrderSession) -> Steps[int]:
    yield from log_in(session)
    if session.may_operate:
        return (yield from _settle(session, 0, False))
    return queries.checked((yield from ask(session, queries.clock())))[-1].time_ns


def ask(session: OrderSession, query: Query) -> Steps[list[Answer]]:
    """Asks again while the exchange is too busy, or a shard is down."""
    _check_unread(session)
    started = session.clock()
    while (parts := (yield from _ask_once(session, query, started)))[
        -1
    ].reason in queries.TEMPORARY:
        again = session.clock() + ASK_AGAIN_SECONDS
        if again > started + session.options.timeout:
            raise ConnectionLost(parts[-1].detail)
        while session.clock() < again:
            yield Wait([session], again)
    return parts


def flush(session: OrderSession) -> Steps[list[Event]]:
    yield from finish(session)
    return session.inbox.take_all()


def finish(session: OrderSession) -> Steps[None]:
    """Waits for the requests that were sent without waiting."""
    started = session.clock()
    for sent in [each for each in session.in_flight.requests if not each.waited_for]:
        yield from _until_done(session, sent, started)


def poll(session: OrderSession, seconds: float) -> Steps[list[Event]]:
    started, inbox, had = session.clock(), session.inbox, -1
    while had < (had := len(inbox)) and session.wants_data():  # Read all that has arrived.
        yield Wait([session], started)
    while not inbox.has_spare():
        until = watch_for_outage(session, lambda: quiet_until([session], started, seconds))
        if session.clock() >= until:
            return []
        yield Wait([session], until)
    return inbox.take_all()


def watch_for_outage(session: OrderSession, deadline: Callable[[], float]) -> float:
    """Once the program is told that the exchange is lost, none of its requests is sent again."""
    try:
        return deadline()
    except OpenbellError as error:
        if session.up or not (count := session.abandon(error)):
            raise
        raise _in_doubt(error, count) from None


def checked_seconds(seconds: object) -> float:
    """A time to wait for events. None is for ever."""
    if seconds is None:
        return math.inf
    with suppress(ValueError, OverflowError):
        if isinstance(seconds, SupportsFloat) and not math.isnan(number := float(seconds)):
            return max(number, 0)
    raise InputError(f"timeout must be a number of seconds, not {seconds!r}")


def _settle(
    session: OrderSession, until: int, takes_events: bool, first: SentRequest | None = None
) -> Steps[int]:
    started, barrier = session.clock(), SentBarrier(until)
    yield from _until_room(session, started)
    if first is not None:
        session.send(first)
    session.send(barrier)
    session.barriers[barrier.id] = barrier
    try:
        with session.inbox.claim(barrier) if takes_events else nullcontext():
            yield from _until_done(session, barrier, started)
    finally:
        del session.barriers[barrier.id]
    return barrier.time or 0


def _ask_once(session: OrderSession, query: Query, started: float) -> Steps[list[Answer]]:
    yield from _until(session, lambda: session.up, started)
    parts = session.ask(query)
    try:
        yield from _until(session, lambda: bool(parts) and parts[-1].last, started)
    finally:
        del session.queries[query.id]
    return parts


def _check_unread(session: OrderSession) -> None:
    if len(session.inbox) >= MAX_UNREAD_EVENTS:
        raise OpenbellError(f"{len(session.inbox):,} events are unread: take them with poll()")


def _until_room(session: OrderSession, started: float) -> Steps[None]:
    """No request is queued while the link is down, so a call that ends here has sent nothing."""
    flight = session.in_flight
    yield from _until(session, lambda: session.up and len(flight.requests) < MAX_IN_FLIGHT, started)


def _until_done(session: OrderSession, sent: SentRequest, started: float) -> Steps[None]:
    try:
        yield from _until(session, sent.is_over, started)
    except GeneratorExit:  # The task was cancelled, or the program interrupted.
        sent.orphaned = True
        raise
    if sent.error is not None:
        raise type(sent.error)(*sent.error.args)


def _until(session: OrderSession, done: Callable[[], bool], started: float) -> Steps[None]:
    session.waiting_calls += 1
    try:
        while not done():
            try:
                deadline = session.deadline(started, owed=True)
            except OpenbellError as error:
                count = session.abandon(error)
                raise _in_doubt(error, count) if count else error from None
            yield Wait([session], deadline)
    finally:
        session.waiting_calls -= 1


def _in_doubt(error: OpenbellError, count: int) -> OpenbellError:
    what = "The request" if count == 1 else f"{count:,} requests"
    return type(error)(f"{error}. {what} may or may not have run")
