"""`openbell init`."""

import shlex
from importlib import resources
from pathlib import Path
from typing import Annotated

from openbell.errors import InputError
from openbell.infra.files.output import is_stream, open_output
from openbell.tools.cli.options import argument
from openbell.tools.cli.output import print_text


def init(
    file: Annotated[Path, argument("The file to write.")] = Path("exchange.yaml"),
) -> None:
    """Write a commented config to start from.

    Example: openbell init
    """
    template = (resources.files("openbell.infra.config") / "template.yaml").read_text("utf-8")
    if is_stream(file) and not file.is_dir():
        with open_output(file) as stream:
            stream.write(template)
        return
    try:
        with file.open("x", encoding="utf-8") as out:
            out.write(template)
    except FileExistsError:
        raise InputError(f"{file} is already there: name another file") from None
    except OSError as error:
        raise InputError(f"cannot write {file}: {error.strerror}") from None
    print_text(f"Edit {file}, and then run: openbell up --config {shlex.quote(str(file))}")
