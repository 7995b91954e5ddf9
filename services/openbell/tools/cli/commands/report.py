"""`openbell report`."""

from typing import Annotated

from openbell.tools.cli import options
from openbell.tools.cli.formats import Format, Out, choose_format, open_out
from openbell.tools.cli.options import option
from openbell.tools.cli.shards import Partial, check_shards


def report(
    month: Annotated[
        str | None, option("YYYY-MM", "The month. [default: the latest in the journal]")
    ] = None,
    format: Format = None,
    out: Out = None,
    data: options.Folder = options.DATA,
    json: options.Json = False,
    partial: Partial = False,
) -> None:
    """Report a month's volatility guard pauses and collar cancellations from the journal.

    The exchange need not be running.

    Example: openbell report --month 2010-08 --out august.html
    """
    from openbell.tools.analysis.history.data_folder import read_days
    from openbell.tools.analysis.report.formats import as_csv, as_json, as_table
    from openbell.tools.analysis.report.month import parse_month, pick_month
    from openbell.tools.analysis.report.page import as_html

    renderers = {"table": as_table, "csv": as_csv, "json": as_json, "html": as_html}
    render = renderers[choose_format(format, json, out)]
    month = options.if_given("--month", parse_month, month)
    check_shards(data, partial=partial)
    days = read_days(data)
    options.unwind_on_signals()
    with open_out(out) as file:
        file.write(render(pick_month(days, month)))
