"""The `workbench` command: its subcommands, and how errors become messages and exit statuses.

Each subcommand imports the library inside its function, so that `--help` answers at once.
"""

import functools
import sys
import warnings
from collections.abc import Callable
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from workbench import __version__
from workbench.cli import (
    analyse,
    compare,
    generate,
    inputs,
    models,
    optimize,
    replay,
    reproduce,
    run,
    tables,
    tradeoff,
)
from workbench.cli.printing import tell
from workbench.data.errors import WorkbenchError, WorkbenchWarning

#: Each task, and its commands with an example of each.
COMMANDS: dict[str, dict[Callable[..., None], str]] = {
    "Ask a model": {
        models.simulate: "mm1 --set rho=0.8 --precision 0.05",
        run.run: "mm1 --factor rho=0.1:0.8 --out queue",
        compare.compare: "mm1 --factor rho=0.6,0.7,0.8",
        optimize.optimize: (
            'mm1 --factor rho=0.1:0.9 --objective rho --maximize --subject-to "wait <= 2"'
        ),
    },
    "Prepare a model": {
        models.new: "clinic",
        inputs.inputs: "log.csv --column minutes",
        models.check: "clinic.py:clinic",
        replay.replay: "mm1 --set rho=0.8 --replication 3",
        models.models: "--json",
    },
    "Use a saved metamodel": {
        analyse.predict: "queue --at rho=0.55",
        analyse.sensitivity: "queue",
        analyse.export: "queue latex",
    },
    "Use runs made elsewhere": {
        tables.design: "lhs --factor x=0:1 --factor y=0:1 --points 20",
        tables.fit: "runs.csv --response wait --out fitted",
        tables.suggest: "runs.csv --response wait --budget 20",
    },
    "Study the methods": {
        reproduce.reproduce: "low-cost",
        tradeoff.tradeoff: "mm1 --factor rho=0.1:0.8 --grid 5x8 --grid 9x4",
        generate.generate: "3 --moves 500",
    },
}


def _with_bare_switches(parameters: list[Any]) -> list[Any]:
    """Typer's help shows `<bool>` after a switch, as if it took a value."""
    for parameter in parameters:
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""
    return parameters


class _Command(TyperCommand):
    def get_params(self, ctx: Any) -> list[Any]:
        return _with_bare_switches(super().get_params(ctx))


class _Group(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return _with_bare_switches(super().get_params(ctx))


app = typer.Typer(
    cls=_Group, add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False
)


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
    """Answers from slow, noisy simulation models, in few runs and with honest intervals."""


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
    for _command, _example in _commands.items():
        _epilog = f"Example: workbench {_command.__name__} {_example}"
        app.command(cls=_Command, rich_help_panel=_panel, epilog=_epilog)(_guarded(_command))


def main() -> None:
    """The entry point."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            # A terminal has its own encoding; a table sent to a file is UTF-8 everywhere.
            encoding = None if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")
    app(prog_name="workbench", windows_expand_args=False)
