"""`uwb-bench check`: judges exported traces."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bench.cli import read_options as reading
from bench.cli import run_options as shared
from bench.errors import InputError

if TYPE_CHECKING:
    from bench.exported.stated import Stated

_STATED = "What a file's header does not state"


def _stated(name: str, metavar: str, text: str) -> typer.models.OptionInfo:
    option: typer.models.OptionInfo = typer.Option(name, metavar=metavar, help=text, rich_help_panel=_STATED)
    return option


def command(
    traces: Annotated[list[Path], typer.Argument(metavar="TRACE...", help="Exported traces of one mode.")],
    dut: shared.DutOption = None,
    eirp: Annotated[bool, typer.Option("--eirp", help="The levels are e.i.r.p. already.")] = False,
    bench: shared.BenchOption = None,
    path: Annotated[
        str | None, typer.Option("--path", metavar="NAME", help="The bench's path that they were taken through.")
    ] = None,
    mode: Annotated[str | None, typer.Option("--mode", metavar="NAME", help="The device's mode.")] = None,
    lab: shared.LabOption = None,
    run_dir: shared.RunDirOption = None,
    as_json: shared.JsonOption = False,
    rbw: Annotated[str | None, _stated("--rbw", "WIDTH", "The resolution bandwidth, like 1MHz.")] = None,
    detector: Annotated[str | None, _stated("--detector", "NAME", "rms, peak, average, sample or quasi-peak.")] = None,
    trace_mode: Annotated[str | None, _stated("--trace-mode", "NAME", "max-hold, write or average.")] = None,
    sweep_time: Annotated[str | None, _stated("--sweep-time", "TIME", "Of one sweep, like 2.5s.")] = None,
    centre: Annotated[str | None, _stated("--centre", "FREQ", "Of a zero-span record, like 7987.2MHz.")] = None,
    distance_m: Annotated[
        float | None, _stated("--distance-m", "M", "From the device to the antenna: for dBuV/m or a radiated path.")
    ] = None,
    polarisation: Annotated[
        str | None, _stated("--polarisation", "NAME", "vertical or horizontal. Default: the stricter table.")
    ] = None,
    frequency_unit: reading.FrequencyUnitOption = None,
    time_unit: reading.TimeUnitOption = None,
    decimal: reading.DecimalOption = None,
    unit: reading.UnitOption = None,
    column: reading.ColumnOption = None,
    sheet: reading.SheetOption = None,
    duplicates: reading.DuplicatesOption = None,
) -> None:
    """Judge exported traces and write a report."""
    from bench.config.sources import Sources
    from bench.exported.ahead import reader_for

    if eirp and (bench or path):
        raise InputError("--eirp says that no correction is due. Leave it out, or leave out --bench and --path.")
    sources = Sources(bench, dut, lab).with_defaults(Path())
    if sources.dut is None:
        raise InputError("Traces need a device. Give --dut FILE or put dut.toml in the working folder.")
    how = reading.read_options(frequency_unit, time_unit, decimal, unit, column, sheet, duplicates)
    with reader_for(traces, how) as read:
        from rich.console import Console

        from bench.exported.assess import Options, assess
        from bench.exported.display import show
        from bench.exported.record import write_record
        from instruments.roles import Polarisation
        from reports import layout
        from reports.store import new_folder

        sides: tuple[Polarisation, ...] = ("vertical", "horizontal")
        options = Options(
            sources.dut,
            sources.bench,
            sources.lab,
            eirp,
            path,
            mode,
            distance_m,
            reading.one_of("--polarisation", polarisation, sides),
            _settings(rbw, detector, trace_mode, sweep_time, centre),
            how,
        )
        assessment = assess(traces, options, read)
    for file, notes in {export.trace.path: export.trace.notes for export in assessment.exports}.items():
        for note in notes:
            typer.echo(f"Note: {file}, {note}.", err=True)
    folder = run_dir or new_folder("check")
    outcome = write_record(assessment, folder)
    show(outcome, assessment.case.mode, folder, Console(stderr=as_json, highlight=False, markup=False, emoji=False))
    if as_json:
        typer.echo((folder / layout.RESULTS).read_text(encoding="utf-8"), nl=False)
    raise typer.Exit(int(outcome.went_wrong))


def _settings(
    rbw: str | None, detector: str | None, trace_mode: str | None, sweep_time: str | None, centre: str | None
) -> "Stated":
    from bench.exported.stated import Stated, hertz, seconds
    from bench.rf.files.model import Detector, TraceMode

    detectors: tuple[Detector, ...] = ("rms", "peak", "average", "sample", "quasi-peak")
    modes: tuple[TraceMode, ...] = ("max-hold", "write", "average")
    return Stated(
        hertz("--rbw", rbw),
        reading.one_of("--detector", detector, detectors),
        reading.one_of("--trace-mode", trace_mode, modes),
        seconds("--sweep-time", sweep_time),
        hertz("--centre", centre),
    )
