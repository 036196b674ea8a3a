"""The `workbench` command: its subcommands, and how errors become messages and exit statuses.

Each subcommand imports the library inside its function, so that `--help` answers at once.
"""

import functools
import sys
import warnings
from collections.abc import Callable
from typing import Annotated, Any

import typer

from workbench import __version__
from workbench.cli import (
    analyse,
    generate,
    inputs,
    models,
    replay,
    reproduce,
    run,
    tables,
    tradeoff,
)
from workbench.cli.printing import tell
from workbench.data.errors import WorkbenchError, WorkbenchWarning

COMMANDS: dict[str, list[Callable[..., None]]] = {
    "Your model": [
        models.new,
        models.check,
        inputs.inputs,
        models.simulate,
        run.run,
        tradeoff.tradeoff,
        replay.replay,
        models.models,
    ],
    "Runs made elsewhere": [tables.design, tables.fit, tables.suggest],
    "A saved metamodel": [analyse.predict, analyse.optimize, analyse.sensitivity, analyse.export],
    "The papers": [reproduce.reproduce, generate.generate],
}

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)


def _version(asked: bool) -> None:
    if asked:
        print(__version__)
        raise typer.Exit


@app.callback()
def workbench(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Fast, validated surrogates for slow, noisy simulation models."""


def _guarded(command: Callable[..., None]) -> Callable[..., None]:
    """`command`, with our warnings and errors printed as plain lines."""

    @functools.wraps(command)
    def guarded(**arguments: Any) -> None:
        with warnings.catch_warnings():
            warnings.simplefilter("default", WorkbenchWarning)
            warnings.showwarning = lambda message, *_, **__: tell("Warning", message)
            try:
                command(**arguments)
            except WorkbenchError as error:
                tell("Error", error)
                raise typer.Exit(error.exit_status) from None
            except KeyboardInterrupt as stop:
                tell("Stopped", " ".join(getattr(stop, "__notes__", ["interrupted."])))
                raise typer.Exit(130) from None

    return guarded


for _panel, _commands in COMMANDS.items():
    for _command in _commands:
        app.command(rich_help_panel=_panel)(_guarded(_command))


def main() -> None:
    """The entry point."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            # A terminal has its own encoding; a table sent to a file is UTF-8 everywhere.
            encoding = None if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")
    app(prog_name="workbench", windows_expand_args=False)
