"""The `feederquake` command."""

from __future__ import annotations

import io
import sys
from importlib import import_module
from typing import Annotated

import typer

from feederquake.errors import InputError
from feederquake.version import __version__

COMMANDS = (
    "run",
    "init",
    "check",
    "calibrate",
    "damage-states",
    "transmission",
    "resilience",
    "retrofit",
    "qgis-script",
)

app = typer.Typer(
    add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
)
for _name in COMMANDS:
    app.command(_name)(import_module(f"feederquake.commands.{_name.replace('-', '_')}").command)


def _version(asked: bool) -> None:
    if asked:
        typer.echo(f"feederquake {__version__}")
        raise typer.Exit


@app.callback()
def _top(
    version: Annotated[bool, typer.Option("--version", callback=_version, help="Show the version.")] = False,
) -> None:
    """What an earthquake will do to power distribution."""


def main(arguments: list[str] | None = None) -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a console's code page may lack a facility's letters
    try:
        app(arguments, prog_name="feederquake")
    except InputError as error:
        from feederquake.commands.terminal import show_findings

        show_findings(error.findings)
        sys.exit(2)
