"""uwb-bench verify: whether a run folder is as its run left it."""

import json
from pathlib import Path
from typing import Annotated

import typer

from bench.cli.run_options import JsonOption


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A run folder.")], as_json: JsonOption = False
) -> None:
    """Check a run's hashes, and recompute each result from the raw data."""
    from bench.run.verify import differences

    found = differences(folder)
    if as_json:
        typer.echo(json.dumps({"verified": not found, "differences": found}, indent=1))
    elif found:
        typer.echo("\n".join([f"{folder}: does not verify.", *(f"  {line}" for line in found)]))
    else:
        typer.echo(f"{folder}: every hash matches, and every result follows from the raw data.")
    raise typer.Exit(1 if found else 0)
