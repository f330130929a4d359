"""uwb-bench combine: several runs as one job, or one run judged again."""

import shutil
import sys
from pathlib import Path
from typing import Annotated

import typer

from bench.cli import run_options as shared


def command(
    runs: Annotated[list[Path], typer.Argument(metavar="RUN...", help="Sealed run folders, or jobs.")],
    run_dir: shared.RunDirOption = None,
    lab: Annotated[Path | None, typer.Option(metavar="FILE", help="A corrected lab file to judge them by.")] = None,
    bench: Annotated[Path | None, typer.Option(metavar="FILE", help="Their bench file, with corrected tables.")] = None,
    reason: Annotated[
        str,
        typer.Option(metavar="TEXT", help="Why a later run replaces an earlier result, or why a file was corrected."),
    ] = "",
    also: Annotated[
        list[str] | None, typer.Option(metavar="CATEGORY", help="Judge them under this category too. Repeatable.")
    ] = None,
    as_json: shared.JsonOption = False,
) -> None:
    """Judge the raw data of several runs as one job, or those of one run again."""
    from bench.run.job.combine import combine
    from bench.run.job.gaps import run_lines
    from bench.run.summary import summary
    from reports import layout
    from reports.job import measured_again
    from reports.store import new_folder

    job = combine(runs, run_dir or new_folder("job"), lab=lab, bench=bench, reason=reason, also=also or ())
    colour = (sys.stderr if as_json else sys.stdout).isatty()
    typer.echo(
        summary(job.info, job.outcome, job.folder, shutil.get_terminal_size().columns, colour), nl=False, err=as_json
    )
    if names := measured_again(job.outcome):
        remedy = (
            "Only a run that began after it, and has decided all of its band, can replace it."
            if reason.strip()
            else 'To replace it, give --reason "TEXT".'
        )
        typer.echo(f"A later run passes {names}, but the earlier result stands. {remedy}", err=as_json)
    for notice in job.notices:
        typer.echo(notice, err=as_json)
    if lines := list(run_lines(job.info, job.outcome, job.folder, runs, lab, bench)):
        typer.echo("\n  ".join(["To fill the gaps, run this and combine again:", *lines]), err=as_json)
    if as_json:
        typer.echo(layout.read_file(job.folder / layout.RESULTS), nl=False)
    raise typer.Exit(int(job.outcome.went_wrong))
