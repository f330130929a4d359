"""`uwb-bench inspect`: what a trace or table file was understood to hold."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bench.cli.read_options import (
    ColumnOption,
    DecimalOption,
    DuplicatesOption,
    FrequencyUnitOption,
    SheetOption,
    TimeUnitOption,
    UnitOption,
    read_options,
)

if TYPE_CHECKING:
    from bench.rf.traces import Trace


def command(
    file: Annotated[Path, typer.Argument(help="An exported trace, a correction table or a Touchstone file.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON alone.")] = False,
    frequency_unit: FrequencyUnitOption = None,
    time_unit: TimeUnitOption = None,
    decimal: DecimalOption = None,
    unit: UnitOption = None,
    column: ColumnOption = None,
    sheet: SheetOption = None,
    duplicates: DuplicatesOption = None,
) -> None:
    """Show what a trace or table file was understood to hold."""
    from bench.rf.traces import read_traces

    traces = read_traces(file, read_options(frequency_unit, time_unit, decimal, unit, column, sheet, duplicates))
    summary = _summary(traces[0]) | {"traces": [trace.name for trace in traces], "notes": list(traces[0].notes)}
    if as_json:
        typer.echo(json.dumps(summary, indent=2))
        return

    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table.grid(padding=(0, 2))
    table.add_column(style="bold")
    table.add_column(overflow="fold")
    for label, text in [("File", str(file)), *_rows(summary)]:
        table.add_row(label, Text(text))
    Console().print(table)


def _summary(trace: "Trace") -> dict[str, Any]:
    highest = int(trace.values.argmax())
    places = {"first": trace.x[0], "last": trace.x[-1], "max": trace.x[highest]}
    summary: dict[str, Any] = {
        "format": trace.format,
        "name": trace.name,
        "domain": trace.domain,
        "points": len(trace.x),
    }
    for suffix, domain in (("hz", "frequency"), ("s", "time")):
        summary |= {f"{name}_{suffix}": float(x) if trace.domain == domain else None for name, x in places.items()}
    summary |= {"max_value": float(trace.values[highest]), "min_value": float(trace.values.min()), "unit": trace.unit}
    return summary | asdict(trace.settings)


def _rows(summary: dict[str, Any]) -> list[tuple[str, str]]:
    def at(name: str) -> str:
        return _hertz(summary[f"{name}_hz"]) if summary["domain"] == "frequency" else f"{summary[f'{name}_s']:.9g} s"

    unit = f" {summary['unit']}" if summary["unit"] else ""
    rows = [
        ("Format", summary["format"]),
        ("Showing", summary["name"]),
        ("Points", f"{summary['points']}, from {at('first')} to {at('last')}"),
        ("Highest", f"{summary['max_value']:.6g}{unit} at {at('max')}"),
        ("Lowest", f"{summary['min_value']:.6g}{unit}"),
        ("Unit", summary["unit"] or "not stated"),
        ("RBW", _hertz(summary["rbw_hz"]) if summary["rbw_hz"] else "not stated"),
        ("Detector", _detector(summary["detector"], summary["detector_text"])),
    ]
    stated = (
        ("VBW", "vbw_hz", _hertz),
        ("Trace mode", "trace_mode", str),
        ("Sweep time", "sweep_time_s", "{:g} s".format),
        ("Centre", "centre_hz", _hertz),
        ("Instrument", "model", str),
        ("Serial", "serial", str),
        ("Transducer", "transducer", lambda names: names or "off"),
        ("Level offset", "level_offset_db", "{:g} dB".format),
        ("External gain", "external_gain_db", "{:g} dB".format),
        ("Frequency offset", "frequency_offset_hz", _hertz),
    )
    rows += [(label, show(summary[key])) for label, key, show in stated if summary[key] is not None]
    if others := summary["traces"][1:]:
        rows.append(("Also holds", f"{', '.join(others)} (choose with --column)"))
    return rows + [("Note", note) for note in summary["notes"]]


def _detector(name: str | None, written: str | None) -> str:
    if name:
        return f"{name} ({written})"
    return f'not stated (the meaning of "{written}" is unknown)' if written else "not stated"


def _hertz(frequency_hz: float) -> str:
    for scale, unit in ((1e9, "GHz"), (1e6, "MHz"), (1e3, "kHz")):
        if abs(frequency_hz) >= scale:
            return f"{frequency_hz / scale:.9g} {unit}"
    return f"{frequency_hz:.9g} Hz"
