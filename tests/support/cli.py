import sys

import pytest

from openbell.tools.cli.main import main


@pytest.fixture
def cli(monkeypatch, capsys):
    """Runs `openbell` in this process. Returns its exit status, output and errors."""
    monkeypatch.setattr("openbell.tools.cli.options.unwind_on_signals", lambda: None)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["openbell", *map(str, arguments)])
        with pytest.raises(SystemExit) as exit:
            main()
        return exit.value.code, *capsys.readouterr()

    return run
