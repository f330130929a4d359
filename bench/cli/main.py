"""The uwb-bench command."""

import atexit
import gc
import sys
from importlib import import_module
from typing import Annotated

import typer

from bench.errors import InputError
from instruments.errors import BenchError
from reports.errors import RecordError

COMMANDS = (
    "init",
    "doctor",
    "run",
    "watch",
    "scan",
    "inspect",
    "check",
    "combine",
    "limit",
    "parameters",
    "report",
    "verify",
    "issue",
    "validate",
    "serve-sim",
)

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
for name in COMMANDS:
    # What `run` does not know is pytest's.
    settings = {"allow_extra_args": True, "ignore_unknown_options": True} if name == "run" else {}
    app.command(name, context_settings=settings)(import_module(f"bench.cli.{name.replace('-', '_')}").command)


def _show_version(wanted: bool) -> None:
    if wanted:
        from bench.run.info import software

        typer.echo(software())
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """A conformance test bench for ultra-wideband radios: EN 302 065 and Decision (EU) 2019/785."""


def main() -> None:
    # Python would otherwise spend tenths of a second collecting among the libraries that it imports, and again at exit.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        # A Windows console that cannot show a character must not end a run.
        getattr(stream, "reconfigure", lambda errors: None)(errors="backslashreplace")
    try:
        app()
    except (InputError, BenchError, RecordError) as error:
        typer.echo(f"Error: {error}", err=True)
        sys.exit(2)


if __name__ == "__main__":
    main()
