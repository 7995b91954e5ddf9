"""`openbell explain`."""

from typing import Annotated

from openbell.errors import OpenbellError
from openbell.tools.cli import options
from openbell.tools.cli.options import option
from openbell.tools.cli.output import print_json, print_text, print_timed, warn
from openbell.tools.cli.shards import check_shards


def explain(
    id: options.OrderId,
    user: Annotated[str | None, option("NAME", "Only this account's order of that id.")] = None,
    data: options.Folder = options.DATA,
    json: options.Json = False,
) -> None:
    """Tell an order's life from the journal, with the rule behind each decision.

    The exchange need not be running.

    Example: openbell explain b1
    """
    from openbell.domain.accounts import session_account
    from openbell.domain.times import date_of, format_time_of_day
    from openbell.tools.analysis.history.data_folder import read_events, trimmed_before
    from openbell.tools.analysis.history.explain import CONTEXT, explain

    check_shards(data, partial=True)  # An order's history is all on its symbol's shard.
    events = read_events(data, mentioning=id.encode(errors="replace"), always=CONTEXT)
    histories = {
        name: history
        for name, history in (explain(events, id) if id else {}).items()
        if user is None or user.upper() in (name, session_account(name).user)
    }
    start_of_day = trimmed_before(data)
    gone = f"the days before {date_of(start_of_day)} have been trimmed"
    if not histories:
        whose = "" if user is None else f" of {user.upper()}"
        why = f"; {gone}" if start_of_day else ""
        raise OpenbellError(f"the journal in {data} has no order {id!r}{whose}{why}")
    if any(history[0].time == start_of_day for history in histories.values()):
        warn(f"{gone}, so this begins with that morning's open orders")
    for account, history in histories.items():
        days = [date_of(line.time).isoformat() for line in history]
        times = [format_time_of_day(line.time) for line in history]
        texts = [line.text for line in history]
        if json:
            for day, time, text in zip(days, times, texts, strict=True):
                print_json({"account": account, "id": id, "date": day, "time": time, "text": text})
            continue
        print_text(f"{id}, from {account}, on {days[0]}")
        if days[-1] != days[0]:
            times = [f"{day} {time}" for day, time in zip(days, times, strict=True)]
        print_timed(list(zip(times, texts, strict=True)))
