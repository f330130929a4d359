"""uwb-bench validate: known-answer checks of this installation, as a report."""

import json
from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from bench.cli.run_options import JsonOption

_OUTPUT = "A new HTML file for the report. Default: a dated one in the working folder."


def command(
    output: Annotated[Path | None, typer.Option(metavar="FILE", help=_OUTPUT)] = None, as_json: JsonOption = False
) -> None:
    """Check this installation against known answers, and write a validation report."""
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

    from bench.run.info import software
    from bench.validation import installed, suite
    from reports.validation import Case, check_new, free_name, render_validation

    wanted = output or free_name(Path(f"validation_{datetime.now():%Y-%m-%d_%H%M%S}.html"))
    check_new(wanted)
    fingerprint, checks, console = installed.fingerprint(), suite.all_checks(), Console(stderr=True, soft_wrap=True)
    columns = ("Validating", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn())
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as progress:
        task = progress.add_task("", total=len(checks))

        def done(cases: list[Case]) -> None:
            progress.advance(task)
            count = round(progress.tasks[0].completed)
            if not console.is_terminal and (count % 10 == 0 or count == len(checks)):
                console.print(f"{count} of {len(checks)} checks done", highlight=False)

        cases = suite.validate(checks, suite.usual_workers(), done)
    report = render_validation(cases, software(), free_name(wanted), fingerprint)
    missed = [case for case in cases if not case.passed]
    passed = bool(cases) and not missed
    if as_json:
        about = {"validated": passed, "software": software(), "fingerprint": fingerprint, "report": str(report)}
        typer.echo(json.dumps(about | {"cases": [case.model_dump() for case in cases]}, indent=1))
    else:
        for case in missed:
            expected, found = (text.replace("\n", "; ") for text in (case.expected, case.found))
            typer.echo(f"MISSED {case.group}: {case.name}\n  expected {expected}\n  found    {found}")
        verdict = "Validated" if passed else "NOT VALIDATED"
        typer.echo(f"{verdict}: {len(cases) - len(missed)} of {len(cases)} cases as expected. Report: {report}")
    raise typer.Exit(0 if passed else 1)
