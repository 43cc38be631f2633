import sys
from dataclasses import dataclass

import pytest

from isopleth.cli import main


@dataclass
class Outcome:
    failed: bool
    out: str
    said: str


@pytest.fixture
def command(capsys, monkeypatch, tmp_path):
    """Runs `isopleth` in this process, in an empty folder unless the test moves to another."""
    monkeypatch.chdir(tmp_path)

    def run(*words):
        monkeypatch.setattr(sys, "argv", ["isopleth", *words])
        with pytest.raises(SystemExit) as ended:
            sys.exit(main())
        out, err = capsys.readouterr()
        return Outcome(bool(ended.value.code), out, err + str(ended.value.code or ""))

    return run
