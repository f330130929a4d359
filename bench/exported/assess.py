"""From files to findings, in memory. Whatever is wrong with the input is found here, before a folder is made."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from bench.config.bench import BenchFile
from bench.config.device import DeviceFile, load_device
from bench.config.lab import LabFile, load_lab
from bench.config.path_checks import as_checked
from bench.config.paths import load_paths
from bench.config.setup import load_basis
from bench.config.sources import Sources
from bench.config.toml import load_model
from bench.errors import InputError
from bench.exported.ahead import Reader
from bench.exported.correction import Correction, is_radiated_power
from bench.exported.envelopes import ENVELOPE, bursts_of
from bench.exported.spectra import save_spectrum
from bench.exported.stated import Export, Stated, export_of
from bench.judge.basis import Basis
from bench.judge.case import Case
from bench.judge.floors import estimated_floor
from bench.judge.occupancy import cases_of
from bench.judge.sweeps import mean_traces, peak_traces
from bench.measure.journal import Journal
from bench.regulation import Band, around
from bench.regulation.band import frequency_text
from bench.requirements.findings import Reading, conclude, judge
from bench.requirements.registry import applicable
from bench.rf.traces import ReadOptions, Trace, read_traces
from instruments.roles import Channel, Polarisation
from reports.model import Finding, Result

_TIMED = ("ldc", "duty-cycle")
_RATIOS = ("dB", "dBi", "dBd", "dB/m")


@dataclass(frozen=True)
class Options:
    """As the command's flags. No file is looked for in the working folder."""

    dut: Path
    bench: Path | None = None
    lab: Path | None = None
    eirp: bool = False
    path: str | None = None
    mode: str | None = None
    distance_m: float | None = None
    polarisation: Polarisation | None = None
    stated: Stated = field(default_factory=Stated)
    reading: ReadOptions = field(default_factory=ReadOptions)


@dataclass(frozen=True, eq=False)
class Assessment:
    sources: Sources
    device: DeviceFile
    lab: LabFile
    bench: BenchFile | None
    basis: Basis
    # Of the mode that the traces are of.
    case: Case
    exports: list[Export]
    findings: list[Finding]
    results: tuple[Result, ...]


def assess(files: Iterable[Path], options: Options, read: Reader = read_traces) -> Assessment:
    lab = load_lab(options.lab)
    device = load_device(options.dut, lab.applied())
    exports = [
        export for file in dict.fromkeys(files) for export in _exports(file, read(file, options.reading), options)
    ]
    swept = [export for export in exports if export.trace.domain == "frequency"]
    timed = [export for export in exports if export.trace.domain == "time"]
    bench = load_model(options.bench, BenchFile) if options.bench and swept and not options.eirp else None
    correction = _correction(options, bench, device)
    paths = [correction.path_for(export) for export in swept] + [ENVELOPE] * bool(timed)
    if options.distance_m and not any(map(correction.uses_distance, swept)):
        raise InputError("--distance-m is for a trace in dBuV/m or for a radiated path, and there is neither.")
    basis = load_basis(device, options.dut, lab, {path.name: path for path in paths})
    journal, mode = Journal(), _mode(basis, exports, options)
    for export in swept:
        _check_range(export, basis.spectrum)
        save_spectrum(journal, basis, mode, correction, export)
    parts = (bursts_of(basis.channels[mode], journal, timed),) if timed else ()
    cases = cases_of(basis, journal.acquisitions)
    case = cases[mode]
    names = [name for name in _TIMED if timed and any(name in applicable(rules) for rules in case.markets.values())]
    if timed and not names:
        raise InputError(
            f"{timed[0].name}: a record against time is judged for {' or '.join(_TIMED)}, and neither applies to "
            f'mode "{mode}" as {options.dut} declares it.'
        )
    names += ["operating-bandwidth", "mean-psd"] * bool(mean_traces(case)) + ["peak-power"] * bool(peak_traces(case))
    findings = [
        judge(cases[key], name, Reading(parts=parts * (name in _TIMED)))
        for key in basis.judged
        for name in names
        if basis.measured(key) == mode and basis.asks(name, key)
    ]
    sources = Sources(options.bench if bench else None, options.dut, options.lab)
    results = conclude(cases, findings, not_run="not run: the traces do not cover it")
    return Assessment(sources, device, lab, bench, basis, case, exports, findings, results)


def _exports(file: Path, found: Sequence[Trace], options: Options) -> list[Export]:
    # Beside the levels, a sheet may hold the corrections and the readings that they were worked out from.
    traces = [trace for trace in found if trace.unit not in _RATIOS] or list(found)
    traces = [trace for trace in traces if is_radiated_power(trace)] or traces
    if len(traces[0].x) < 2:
        raise InputError(f"{file}: it holds a single point, which is no trace.")
    if len(traces) > 1 and traces[0].domain == "time":
        names = ", ".join(f'"{trace.name}"' for trace in traces)
        raise InputError(
            f'{file}: it holds several records: {names}. Choose the envelope, like --column "{traces[0].name}".'
        )
    several = len(found) > 1 or options.reading.column is not None
    return [export_of(trace, f"{file} ({trace.name})" if several else str(file), options.stated) for trace in traces]


def _correction(options: Options, bench: BenchFile | None, device: DeviceFile) -> Correction:
    if options.distance_m is not None and not 0 < options.distance_m < math.inf:
        raise InputError(f"--distance-m must be above 0, not {options.distance_m:g}.")
    paths, name = None, None
    if bench and options.bench:
        name = options.path and _named("--path", options.path, [entry.name for entry in bench.path])
        paths = load_paths(bench, options.bench, device.antenna_gain_dbi)
        paths = as_checked(paths, options.bench, simulated=bench.simulator is not None)
    elif options.path and not options.bench:
        raise InputError("--path names a path of a bench. Give --bench FILE too.")
    return Correction(paths, options.eirp, name, options.distance_m, options.polarisation)


def _mode(basis: Basis, exports: Sequence[Export], options: Options) -> str:
    """The one that is named, the only one, or the only one whose channel the traces show."""
    names = list(basis.modes)
    if options.mode is not None:
        return _named("--mode", options.mode, names)
    if len(names) > 1:
        names = [name for name in names if any(_shows(export, basis.channels[name]) for export in exports)]
    if len(names) != 1:
        raise InputError(
            f"{options.dut}: it has the modes {', '.join(basis.modes)}, and the traces do not show which one they "
            f'are of. Say so, like --mode "{(names or list(basis.modes))[0]}".'
        )
    return names[0]


def _shows(export: Export, channel: Channel) -> bool:
    trace = export.trace
    if trace.domain == "time":
        return around(channel).contains(trace.settings.centre_hz or 0.0)
    floor_dbm, clear_db = estimated_floor(trace.x, level_dbm := trace.level_dbm(distance_m=1.0), channel.bandwidth_hz)
    return bool((level_dbm >= floor_dbm + clear_db)[around(channel, 0.4).contains(trace.x)].any())


def _named(flag: str, written: str, names: list[str]) -> str:
    found = [name for name in names if name == written] or [n for n in names if n.casefold() == written.casefold()]
    if len(found) != 1:
        raise InputError(f'{flag}: "{written}" is not one of {", ".join(names)}.')
    return found[0]


def _check_range(export: Export, spectrum: Band) -> None:
    frequency_hz = export.trace.x
    if frequency_hz[0] < 0 or frequency_hz[-1] - frequency_hz[0] < 2 or not spectrum.contains(frequency_hz).any():
        low, high = map(frequency_text, frequency_hz[[0, -1]])
        raise InputError(
            f"{export.name}: it runs from {low} to {high}, but levels are judged in {spectrum}. "
            "Is its frequency unit right?"
        )
