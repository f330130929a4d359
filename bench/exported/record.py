"""Writes an assessment of traces as a run folder, which `verify` and `report` take like any other."""

import re
from collections.abc import Iterable
from contextlib import closing
from pathlib import Path

from bench.config.bench import BenchFile
from bench.config.placeholders import MARK, placeholders_in
from bench.errors import InputError
from bench.exported.assess import Assessment
from bench.exported.correction import EIRP
from bench.exported.stated import Export
from bench.measure.journal import Journal
from bench.regulation.band import frequency_text
from bench.run import inputs
from bench.run.info import described, run_info, table_equipment, with_parameters
from instruments.roles import SIMULATED
from reports.model import Clause, Equipment, Outcome, RunInfo, run_verdict, timestamp
from reports.store import RunFolder

_TIMED = "The bursts of exported records against time, as far as their length and resolution show them. Windows slide."
_METHODS = {
    "operating-bandwidth": "The outermost points of an exported trace, round the channel, that are within the stated "
    "level of its maximum.",
    "mean-psd": "Each point of the exported traces meets the limit at its own frequency. A pass takes the RMS "
    "detector, a 1 MHz RBW, max hold, a point per RBW and a short enough time per point. No direction was searched.",
    "peak-power": "Each point of the exported peak traces, corrected to 50 MHz by the law of the declared signal, "
    "meets the limit at its own frequency. No direction was searched.",
    "ldc": _TIMED,
    "duty-cycle": _TIMED,
}
_LIVE_ONLY = r"scan\.|path\.|spectrum\.(survey|max-emissions|other|floor|pattern)|.*\.observation"


def write_record(assessment: Assessment, path: Path) -> Outcome:
    sources, basis = assessment.sources, assessment.basis
    inputs.check_lab(assessment.lab, sources.lab)
    simulated, bench = _is_simulated(assessment), _as_used(assessment)
    tables = bench.table_files(sources.bench_file.parent) if bench else []
    if not simulated and (found := placeholders_in([sources.dut, sources.bench, sources.lab], tables)):
        places = "".join(f"\n  {place}" for place in found)
        raise InputError(f"A report cannot rest on made-up values. Put each right, and delete the word {MARK}:{places}")
    with closing(RunFolder.create(path)) as folder:
        for file in dict.fromkeys(filter(None, [sources.dut, sources.bench, *tables])):
            folder.add_input(file.name, file)
        files = dict.fromkeys(export.trace.path for export in assessment.exports)
        copies = {file: folder.add_input(file.name, file) for file in files}
        folder.write_json(inputs.BASIS, inputs.stored_basis(basis))
        info = run_info(
            assessment.device,
            basis,
            inputs.keep_lab(folder, assessment.lab, sources.lab),
            origin="traces",
            simulated=simulated,
            setup=_setup(assessment, bench, copies),
            equipment=_equipment(assessment, bench),
        )
        info = with_parameters(info, [(basis, rules) for rules in assessment.case.markets.values()])
        judged = {
            result.requirement for result in assessment.results if result.verdict not in ("not-run", "not-applicable")
        }
        folder.write_info(_as_done(info, judged))
        journal = Journal(folder)
        for acquisition in assessment.case.acquisitions:
            journal.save(acquisition.conditions, acquisition.raw, acquisition.listed_hz)
        for finding in assessment.findings:
            folder.append_finding(finding)
        results = assessment.results
        outcome = Outcome(
            report_id=info.report_id,
            simulated=info.simulated,
            verdict=run_verdict(results),
            chamber_time_s=0.0,
            finished=timestamp(),
            results=results,
        )
        folder.finish(outcome)
    return outcome


def _as_done(info: RunInfo, judged: set[str]) -> RunInfo:
    """The report must not describe a live run's methods, nor list the parameters of what was never done."""

    def as_done(clauses: Iterable[Clause]) -> tuple[Clause, ...]:
        return tuple(
            each.model_copy(update={"method": _METHODS[each.requirement] if each.requirement in judged else "None."})
            for each in clauses
        )

    markets = tuple(each.model_copy(update={"clauses": as_done(each.clauses)}) for each in info.markets)
    parameters = tuple(
        parameter
        for parameter in info.parameters
        if judged.intersection(parameter.requirements or judged) and not re.match(_LIVE_ONLY, parameter.key)
    )
    return info.model_copy(update={"clauses": as_done(info.clauses), "markets": markets, "parameters": parameters})


def _is_simulated(assessment: Assessment) -> bool:
    marked = any(SIMULATED in f"{e.trace.settings.model} {e.trace.settings.serial}" for e in assessment.exports)
    return marked or bool(assessment.bench and assessment.bench.simulator)


def _as_used(assessment: Assessment) -> BenchFile | None:
    """Only some of the bench's paths are known to have been used, not its positioner or generator."""
    if (bench := assessment.bench) is None:
        return None
    paths = tuple(entry for entry in bench.path if entry.name in assessment.basis.paths)
    return bench.model_copy(update={"path": paths, "positioner": None, "stimulus": None})


def _equipment(assessment: Assessment, bench: BenchFile | None) -> tuple[Equipment, ...]:
    settings = [export.trace.settings for export in assessment.exports]
    instruments = dict.fromkeys((each.model, each.serial) for each in settings if each.model)
    return (
        *(Equipment(role="instrument", description=model, serial=serial or "") for model, serial in instruments),
        *(table_equipment(bench) if bench else ()),
    )


def _setup(assessment: Assessment, bench: BenchFile | None, copies: dict[Path, str]) -> dict[str, str]:
    paths, lines = assessment.basis.paths, {}
    if bench:
        lines = described(bench, {name: path for name, path in paths.items() if path.kind != "eirp"})
    elif EIRP.name in paths:
        lines["Corrections"] = "none: the traces are taken to be e.i.r.p. or field strength already"
    for number, export in enumerate(assessment.exports, 1):
        lines[f"Trace {number}"] = f"{export.name}: {_extent(export)}; kept as {copies[export.trace.path]}"
        lines[f"Trace {number}"] += "".join(f"; {note}" for note in export.trace.notes)
    return lines


def _extent(export: Export) -> str:
    trace = export.trace
    first, last = trace.x[[0, -1]]
    reach = f"over {last - first:.6g} s"
    if trace.domain == "frequency":
        reach = f"from {frequency_text(round(first, -3))} to {frequency_text(round(last, -3))}"
    return f"{trace.format}, {len(trace.x)} points in {trace.unit} {reach}"
