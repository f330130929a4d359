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
    from bench.run.verify import verify

    found = verify(folder)
    differences = found.faults + found.rejudged
    if as_json:
        keys = {"verified": not differences, "evidence_intact": not found.faults, "differences": differences}
        typer.echo(json.dumps(keys, indent=1))
    elif differences:
        intact = "the evidence is intact, but this version would judge it differently."
        typer.echo("\n  ".join([f"{folder}: {'does not verify.' if found.faults else intact}", *differences]))
    else:
        typer.echo(f"{folder}: every hash matches, and every result follows from the raw data.")
    raise typer.Exit(1 if differences else 0)
