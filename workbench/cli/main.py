"""The `workbench` command: its subcommands, and how errors become messages and exit statuses.

A subcommand is loaded when it is asked for. It imports the library inside its function, so that
`--help` answers at once.
"""

import functools
import importlib
import sys
import warnings
from collections.abc import Callable, Iterator, Mapping
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from workbench import __version__
from workbench.cli.loading import loading
from workbench.cli.printing import tell
from workbench.data.errors import WorkbenchError, WorkbenchWarning

#: Each task, and its commands as `module.function`, with an example of each.
COMMANDS: dict[str, dict[str, str]] = {
    "Ask a model": {
        "models.simulate": "mm1 --set rho=0.8 --precision 0.05",
        "run.run": "mm1 --factor rho=0.1:0.8 --out queue",
        "compare.compare": "mm1 --factor rho=0.6,0.7,0.8",
        "optimize.optimize": (
            'mm1 --factor rho=0.1:0.9 --objective rho --maximize --subject-to "wait <= 2"'
        ),
    },
    "Prepare a model": {
        "models.new": "clinic",
        "inputs.inputs": "log.csv --column minutes",
        "models.check": "clinic.py:clinic",
        "replay.replay": "mm1 --set rho=0.8 --replication 3",
        "models.models": "--json",
    },
    "Use a saved metamodel": {
        "analyse.predict": "queue --at rho=0.55",
        "analyse.sensitivity": "queue",
        "analyse.export": "queue latex",
    },
    "Use runs made elsewhere": {
        "tables.design": "lhs --factor x=0:1 --factor y=0:1 --points 20",
        "tables.fit": "runs.csv --response wait --out fitted",
        "tables.suggest": "runs.csv --response wait --budget 20",
    },
    "Study the methods": {
        "reproduce.reproduce": "low-cost",
        "tradeoff.tradeoff": "mm1 --factor rho=0.1:0.8 --grid 5x8 --grid 9x4",
        "generate.generate": "3 --moves 500",
    },
}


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


def _with_bare_switches(parameters: list[Any]) -> list[Any]:
    """Typer's help shows `<bool>` after a switch, as if it took a value."""
    for parameter in parameters:
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""
    return parameters


class _Command(TyperCommand):
    def get_params(self, ctx: Any) -> list[Any]:
        return _with_bare_switches(super().get_params(ctx))


class _Commands(Mapping[str, Any]):
    """The subcommands by name. Building them all would slow each one down."""

    def __init__(self) -> None:
        self._listed = {
            path.partition(".")[2]: (path, task, example)
            for task, commands in COMMANDS.items()
            for path, example in commands.items()
        }

    def __iter__(self) -> Iterator[str]:
        return iter(self._listed)

    def __len__(self) -> int:
        return len(self._listed)

    def __getitem__(self, name: str) -> Any:
        path, task, example = self._listed[name]
        module = importlib.import_module(f"workbench.cli.{path.partition('.')[0]}")
        alone = typer.Typer(add_completion=False, pretty_exceptions_enable=False)
        epilog = f"Example: workbench {name} {example}"
        add = alone.command(cls=_Command, rich_help_panel=task, epilog=epilog)
        add(_guarded(getattr(module, name)))
        return typer.main.get_command(alone)


class _Group(TyperGroup):
    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        self.commands = _Commands()  # type: ignore[assignment]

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


def main() -> None:
    """The entry point."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            # A terminal has its own encoding; a table sent to a file is UTF-8 everywhere.
            encoding = None if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")
    with loading():
        command = typer.main.get_command(app)
    command(prog_name="workbench", windows_expand_args=False)
