"""`openbell play`."""

import sys
from typing import Annotated

import typer

from openbell.errors import InputError
from openbell.tools.cli import options
from openbell.tools.cli.options import argument, flag
from openbell.tools.cli.output import print_json, print_timed
from openbell.tools.pages.escaping import printable


def play(
    scenario: Annotated[
        str | None, argument("A scenario file, or the name of a shipped one.")
    ] = None,
    list_shipped: Annotated[bool, flag("--list", "Name the shipped scenarios.")] = False,
    live: options.Live = False,
    json: Annotated[bool, flag("--json", "Print one event a line, as JSON.")] = False,
) -> None:
    """Run a short market story, and tell what happened and why.

    Example: openbell play collar-filing-example
    """
    from openbell.tools.scenarios import expectations, narration, outcome, run
    from openbell.tools.scenarios.script import find, read_script, titles_by_subject

    if list_shipped:
        _print_list(titles_by_subject(), json)
        return
    if scenario is None:
        raise InputError("name a scenario file, or one from `openbell play --list`")
    options.unwind_on_signals()
    script = read_script(find(scenario))
    events = run.play(script, live=live)
    outcomes = outcome.outcomes(events, script.symbols)
    differences = expectations.differences(script.expected, outcomes)
    if json:
        for each in outcomes:
            print_json(each)
    else:
        if script.title:
            print(printable(script.title) + "\n")
        print_timed(list(narration.narrate(events)))
        print("", *map(printable, narration.final_books(events)), sep="\n")
        if script.expected and not differences:
            print("\nEverything that the scenario expects held.")
    if differences:
        sys.stdout.flush()
        lines = [f"  {printable(each)}" for each in differences]
        print("\nThis is not what the scenario expects:", *lines, sep="\n", file=sys.stderr)
        raise typer.Exit(1)


def _print_list(subjects: dict[str, dict[str, str]], json: bool) -> None:
    for number, (subject, titles) in enumerate(subjects.items()):
        if json:
            for name, title in titles.items():
                print_json({"name": name, "title": title, "subject": subject})
            continue
        width = max(map(len, titles))
        lines = [f"  {name:<{width}}  {title}" for name, title in titles.items()]
        print(f"\n{subject}" if number else subject, *lines, sep="\n")
