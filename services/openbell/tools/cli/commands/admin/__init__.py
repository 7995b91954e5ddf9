"""`openbell admin`."""

import typer

from openbell.tools.cli.commands.admin import (
    check,
    controls,
    credentials,
    hand_over,
    index,
    sheets,
    trades,
)

app = typer.Typer(
    no_args_is_help=True,
    help="Operate a running exchange.\n\nExample: openbell admin quote WXYZ AWAY --ask 100.05",
)
for command in (credentials.secrets, credentials.cluster_secret, credentials.hash_password):
    app.command()(command)
for other in (sheets.sheets, check.check, index.index, trades.trades, hand_over.hand_over):
    app.command()(other)
app.command("break")(trades.break_trade)
app.add_typer(controls.app)
