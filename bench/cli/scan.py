"""uwb-bench scan: one sphere scan of the first mode."""

import json
import sys
from contextlib import nullcontext, redirect_stdout
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from bench.cli import run_options as shared
from bench.errors import InputError

if TYPE_CHECKING:
    from bench.run.run import Run
    from bench.steps.scan import Scanned

FINEST_DEG, COARSEST_DEG = 1, 90


class MethodName(StrEnum):
    FAST = "fast"
    STEPPED = "stepped"


def command(
    method: Annotated[
        MethodName | None, typer.Option(help="Cuts while turning, or a stop at each direction. Default: the lab's.")
    ] = None,
    step_deg: Annotated[float | None, typer.Option(metavar="N", help="At most so far between cuts or stops.")] = None,
    azimuths: Annotated[
        str | None, typer.Option(metavar="LIST", help='Stop at these azimuths, as in "0,20,45".')
    ] = None,
    elevations: Annotated[str | None, typer.Option(metavar="LIST", help="Scan at these elevations.")] = None,
    heights: Annotated[str | None, typer.Option(metavar="LIST", help="Scan at these mast heights, in metres.")] = None,
    plain: Annotated[
        bool, typer.Option("--no-refine", help="Take the grid's highest point as it is. That reads low.")
    ] = False,
    bench: shared.BenchOption = None,
    dut: shared.DutOption = None,
    lab: shared.LabOption = None,
    sim: shared.SimOption = False,
    scene: shared.SceneOption = None,
    run_dir: shared.RunDirOption = None,
    resume: shared.ResumeOption = None,
    as_json: shared.JsonOption = False,
) -> None:
    """Find the first mode's strongest direction, and its total PSD where the grid gives one."""
    from bench.run.run import Run
    from bench.run.scan import Choices, scan_in

    if step_deg is not None and not FINEST_DEG <= step_deg <= COARSEST_DEG:
        raise InputError(f"--step-deg must be from {FINEST_DEG} to {COARSEST_DEG}, not {step_deg:g}.")
    if azimuths and method == MethodName.FAST:
        raise InputError("--azimuths lists stops, so it cannot go with --method fast.")
    choices = Choices(
        method=method and method.value,
        step_deg=step_deg,
        azimuths_deg=_numbers("--azimuths", azimuths),
        elevations_deg=_numbers("--elevations", elevations),
        heights_m=_numbers("--heights", heights),
        refine=False if plain else None,
    )
    run = Run(bench=bench, dut=dut, lab=lab, sim=sim, scene=scene, run_dir=run_dir, resume=resume)
    try:
        with redirect_stdout(sys.stderr) if as_json else nullcontext():
            scanned = scan_in(run, choices.resumed(resume) if resume else choices)
    except KeyboardInterrupt:
        scanned = "Interrupted."
    if hasattr(run, "outcome"):
        found = None if isinstance(scanned, str) else scanned
        typer.echo(json.dumps(_figures(run, found)) if as_json else _text(run, found))
    problems = [scanned] if isinstance(scanned, str) else list(scanned.faults)
    if problems:
        typer.echo(f"Error: {'; '.join(problems)}", err=True)
        if run.stopped:
            typer.echo(f'To go on: uwb-bench scan --resume "{run.folder}"', err=True)
        raise typer.Exit(1)


def _numbers(option: str, text: str | None) -> tuple[float, ...] | None:
    from bench.config.setup import numbers_in

    try:
        return None if text is None else numbers_in(text)
    except ValueError:
        raise InputError(f'{option}: give numbers with commas between, as in "0,22.5,45".') from None


def _figures(run: "Run", found: "Scanned | None") -> dict[str, object]:
    top = found and found.maximum
    return {
        "max_dbm_per_mhz": top and top.value,
        "azimuth_deg": top and top.azimuth_deg,
        "elevation_deg": top and top.elevation_deg,
        "total_dbm_per_mhz": found and found.total and found.total.value,
        "chamber_time_s": run.outcome.chamber_time_s,
        "simulated": run.outcome.simulated,
    }


def _text(run: "Run", found: "Scanned | None") -> str:
    from reports import layout, numbers

    lines = ["SIMULATED: no evidence of conformity"] * run.outcome.simulated
    if found:
        top = found.maximum
        lines += [
            f"Maximum: {top.value:.2f} dBm/MHz at {(top.frequency_hz or 0) / 1e6:.0f} MHz, "
            f"azimuth {top.azimuth_deg:g}, elevation {top.elevation_deg:g}, {top.polarisation}",
            f"Total PSD: {found.total.value:.2f} dBm/MHz"
            if found.total
            else "Total PSD: none, as it takes the whole sphere on an even grid of 15 degrees or finer",
            *(f"{name}: {top.facts[name]}" for name in ("Scan", "Covered")),
        ]
    lines += [f"Chamber time: {numbers.duration(run.outcome.chamber_time_s)}", f"Report: {run.folder / layout.HTML}"]
    return "\n".join(lines)
