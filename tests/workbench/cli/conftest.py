import json
import shlex

import pytest
from typer.testing import CliRunner

from workbench.cli.main import app


@pytest.fixture
def workbench(tmp_path, monkeypatch):
    """Runs a command line in an empty folder; gives its JSON, or its text and messages."""
    monkeypatch.chdir(tmp_path)

    def run(line, status=0):
        result = CliRunner().invoke(app, shlex.split(line), catch_exceptions=False)
        assert result.exit_code == status, result.output
        return json.loads(result.stdout) if "--json" in line and not status else result.output

    return run
