"""`openbell admin`."""

import typer

from openbell.tools.cli.commands.admin import check, controls, credentials

app = typer.Typer(
    no_args_is_help=True,
    help="Operate a running exchange.\n\nExample: openbell admin quote WXYZ AWAY --ask 100.05",
)
for command in (credentials.secrets, credentials.cluster_secret, credentials.hash_password):
    app.command()(command)
app.command()(check.check)
app.add_typer(controls.app)
