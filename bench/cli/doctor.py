"""uwb-bench doctor: checks a bench before a run."""

import json
import shutil
import sys
import textwrap
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

from bench.cli import run_options as shared
from bench.doctor.model import Check
from bench.errors import InputError

_COLOURS = {"ok": "green", "not-checked": None, "warning": "yellow", "problem": "red"}
_STATUS_WIDTH, _INDENT = 12, 28
_PATH = "A path check"


def _of_a_path(name: str, metavar: str, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text, rich_help_panel=_PATH)


def command(
    bench: shared.BenchOption = None,
    dut: shared.DutOption = None,
    lab: shared.LabOption = None,
    sim: shared.SimOption = False,
    scene: shared.SceneOption = None,
    also: Annotated[
        list[str] | None, typer.Option(metavar="CATEGORY", help="Check for this category too. Repeatable.")
    ] = None,
    move: Annotated[bool, typer.Option("--move", help="Also move each axis a little, and turn the antenna.")] = False,
    transmit: Annotated[
        bool, typer.Option("--transmit", help="Also let the device and the generator transmit for a moment.")
    ] = False,
    quick: Annotated[
        bool, typer.Option("--quick", help="Do not rehearse the run: try only what most runs ask for.")
    ] = False,
    report: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write the instruments' identities and traffic, with no customer data."),
    ] = None,
    as_json: shared.JsonOption = False,
    path: Annotated[
        str | None, _of_a_path("--check-path", "NAME", "Instead, measure this path against its tables.")
    ] = None,
    reference: Annotated[
        str | None, _of_a_path("--reference", "NAME", 'With this reference of the bench file, or "generator".')
    ] = None,
    tolerance_db: Annotated[
        float | None, _of_a_path("--tolerance-db", "DB", "The reference's own, or else 1 by cable and 2 over the air.")
    ] = None,
    write_loss: Annotated[
        Path | None, _of_a_path("--write-loss", "FILE", "Write the measured loss as a table for path_loss.")
    ] = None,
) -> None:
    """Check that a run could pass on this bench. Nothing moves or radiates unless that is asked for."""
    from bench.config.sources import Sources
    from bench.doctor.diagnose import diagnose
    from bench.doctor.path_check import check_path
    from bench.doctor.transcript import reported
    from bench.run.signals import interruptible

    if path is None and (reference or write_loss or tolerance_db is not None):
        raise InputError("--reference, --tolerance-db and --write-loss belong to --check-path NAME.")
    if path is not None and (move or transmit or quick):
        raise InputError(
            "--check-path measures one path and nothing else, so it takes no --move, --transmit or --quick."
        )
    sources = Sources(bench=bench, dut=dut, lab=lab, scene=scene, sim=sim, also=tuple(also or ())).with_defaults(
        Path.cwd()
    )
    with reported(report) as transcript, interruptible():

        def tell(check: Check) -> None:
            transcript.checks.append(check)
            if not as_json:
                _show(check)

        if path is None:
            found = diagnose(
                sources, move=move, transmit=transmit, quick=quick, tell=tell, begin=_begin, transcript=transcript
            )
            good, simulated, data = found.ready, found.simulated, {"ready": found.ready, **asdict(found)}
            verdict = ("Ready for a run" + ", as far as --quick can tell" * quick) if good else "NOT ready for a run"
        else:
            measured = check_path(
                sources,
                path,
                reference=reference,
                tolerance_db=tolerance_db,
                loss_file=write_loss,
                begin=_begin,
                transcript=transcript,
            )
            for check in measured.checks:
                tell(check)
            good, simulated = measured.passed, measured.simulated
            data = {
                "passed": good,
                **asdict(measured),
                "record": measured.record and measured.record.model_dump(mode="json"),
            }
            verdict = f"The path check {measured.record.outcome if good and measured.record else 'FAILED'}"
    if as_json:
        typer.echo(json.dumps(data, indent=1))
    else:
        marked = " (SIMULATED: this says nothing of real instruments)" * simulated
        typer.echo(f"\n{verdict}: {_counts(transcript.checks)}.{marked}")
        if report:
            typer.echo(f"Wrote {report}. It is plain text, so you can read it before you send it.")
    raise typer.Exit(0 if good else 1)


def _begin(step: str) -> None:
    if sys.stderr.isatty():
        typer.secho(f"{'':<{_INDENT}}{step} ...", err=True, dim=True)


def _show(check: Check) -> None:
    """Lines are wrapped only for a terminal, so that a log can be searched."""
    status = typer.style(f"{check.status:<{_STATUS_WIDTH}}", fg=_COLOURS[check.status])
    lines = check.message.splitlines() + [f"Fix: {check.fix}"] * bool(check.fix)
    if sys.stdout.isatty():
        width = max(shutil.get_terminal_size().columns - _INDENT - 1, 40)
        lines = [part for line in lines for part in textwrap.wrap(line, width, break_on_hyphens=False)]
    typer.echo(f"{status}{check.topic:<{_INDENT - _STATUS_WIDTH}}" + f"\n{'':<{_INDENT}}".join(lines))


def _counts(checks: Sequence[Check]) -> str:
    statuses = [check.status for check in checks]
    counts = [f"{statuses.count(s)} {s}{'s' * (statuses.count(s) != 1)}" for s in ("problem", "warning")]
    return ", ".join(counts + [f"{statuses.count('not-checked')} not checked"] * ("not-checked" in statuses))
