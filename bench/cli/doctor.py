"""uwb-bench doctor: checks a bench before a run."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from bench.cli import run_options as shared
from bench.doctor.model import Check, Diagnosis

_COLOURS = {"ok": "green", "not-checked": None, "warning": "yellow", "problem": "red"}


def command(
    bench: shared.BenchOption = None,
    dut: shared.DutOption = None,
    lab: shared.LabOption = None,
    sim: shared.SimOption = False,
    move: Annotated[
        bool, typer.Option("--move", help="Also move each axis a little, turn the antenna and work the switch.")
    ] = False,
    as_json: shared.JsonOption = False,
) -> None:
    """Check that a run could pass on this bench. Nothing moves or radiates."""
    from bench.config.sources import Sources
    from bench.doctor.diagnose import diagnose
    from bench.run.signals import interruptible

    sources = Sources(bench=bench, dut=dut, lab=lab, sim=sim).with_defaults(Path.cwd())
    with interruptible():
        found = diagnose(sources, move=move) if as_json else diagnose(sources, move=move, tell=_show)
    typer.echo(json.dumps({"ready": found.ready, **asdict(found)}, indent=1) if as_json else f"\n{_verdict(found)}")
    raise typer.Exit(0 if found.ready else 1)


def _show(check: Check) -> None:
    status = typer.style(f"{check.status:<12}", fg=_COLOURS[check.status])
    lines = check.message.splitlines() + [f"Fix: {check.fix}"] * bool(check.fix)
    typer.echo(f"{status}{check.topic:<16}" + f"\n{'':<28}".join(lines))


def _verdict(found: Diagnosis) -> str:
    statuses = [check.status for check in found.checks]
    counts = ", ".join(f"{statuses.count(s)} {s}{'s' * (statuses.count(s) != 1)}" for s in ("problem", "warning"))
    verdict = "Ready for a run" if found.ready else "NOT ready for a run"
    return f"{verdict}: {counts}." + " (SIMULATED: this says nothing of real instruments)" * found.simulated
