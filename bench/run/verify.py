"""Checks a run folder: its hashes, each result against the raw data judged again, and its files against each other."""

import csv
import io
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from bench.judge.basis import key_of
from bench.judge.case import Case
from bench.requirements.findings import conclude, judged_again
from bench.run import inputs
from bench.run.info import software
from bench.run.job.judged_run import judge_run
from bench.run.job.judging import judge_job
from bench.run.job.members import categories_of, runs_in
from bench.run.stored import StoredRun, read_run
from instruments.roles import SIMULATED
from reports import integrity, layout, results
from reports.errors import RecordError
from reports.markets import markets_of
from reports.model import Outcome, Result, run_verdict, worst_verdict
from reports.renderings import misreported
from reports.store import RunFolder

# Another processor may round the last stored digit the other way.
TOLERANCE = 2e-3
# Words are left out, so that a later version may put the same result differently.
_WORDS = {"quantity", "source", "rule", "message", "notes", "steps", "facts"}
# A later version may work out a figure that is no single reading this much otherwise.
LATER_SHARE, LATER_DB = 0.01, 0.1
_SHOWN = ("requirement", "mode", "verdict", "value", "limit", "margin", "unit", "simulated")


@dataclass
class Verification:
    # Where the folder is not as its run left it, or does not fit together.
    faults: list[str] = field(default_factory=list)
    # The results of an earlier version that this one would not give.
    rejudged: list[str] = field(default_factory=list)


def differences(path: Path) -> list[str]:
    """Empty if all is as the run left it, and this version finds the same."""
    found = verify(path)
    return found.faults + found.rejudged


def verify(path: Path) -> Verification:
    if not any((path / name).is_file() for name in (layout.INFO, layout.MANIFEST, layout.RESULTS)):
        RunFolder.open(path)  # says why it is no run folder
    folder, rejudged = RunFolder(path), list[str]()
    found = _tried("the hashes cannot be checked", lambda: iter(integrity.differences(path)))
    if not (path / layout.RESULTS).exists():
        return Verification([*found, "the run has no results. If it was interrupted, resume it"])
    found += _tried("the results cannot be recomputed", lambda: _recomputed(folder, rejudged))
    found += _tried("the files cannot be compared", lambda: _contradictions(folder))
    return Verification(list(dict.fromkeys(found)), list(dict.fromkeys(rejudged)))


def _tried(consequence: str, check: Callable[[], Iterator[str]]) -> list[str]:
    """A folder that was edited by hand can break any assumption, and must then simply not verify."""
    found: list[str] = []
    try:
        found.extend(check())
    except RecordError as error:
        found.append(f"{consequence}: {error}")
    except Exception as error:
        found.append(f"{consequence}: the record does not fit together ({type(error).__name__})")
    return found


def _outcome(folder: RunFolder) -> Outcome:
    return layout.read_model(folder.path / layout.RESULTS, Outcome)


def _recomputed(folder: RunFolder, rejudged: list[str]) -> Iterator[str]:
    if folder.info().origin == "job":
        yield from _recombined(folder, rejudged)
        return
    outcome, info, run = _outcome(folder), folder.info(), read_run(folder)
    if not folder.is_whole():
        yield "the raw data or the findings are damaged at their end"
    for stored in run.findings:
        if stored.reading is None and any(result.verdict not in ("error", "not-run") for result in stored.results):
            yield f"{stored.requirement} in mode {stored.mode}: has a verdict but no reading"
    cases = run.cases()
    findings = judged_again(cases, run.findings)
    again = conclude(cases, findings, [clause.requirement for clause in info.clauses if clause.own])
    if earlier := run.migrated or info.software != software():
        yield from _unsupported(run, cases, outcome.results, again, rejudged)
        rejudged += _judged_otherwise(outcome.results, again)
    else:
        for stored, finding in zip(run.findings, findings, strict=True):
            yield from _compared(layout.FINDINGS, stored.results, finding.results)
        yield from _compared(layout.RESULTS, outcome.results, again)
    verdict = run_verdict(outcome.results if earlier else again)
    if outcome.verdict != ("incomplete" if outcome.stopped and verdict == "pass" else verdict):
        yield f"{layout.RESULTS}: the verdict is {outcome.verdict}, but the raw data give {verdict}"
    time_s = run.acquisitions[-1].conditions.ended_s if run.acquisitions else 0.0
    if abs(outcome.chamber_time_s - time_s) > 0.1:
        yield f"{layout.RESULTS}: the chamber time is {outcome.chamber_time_s} s, but the raw data give {time_s:.1f} s"


def _recombined(folder: RunFolder, rejudged: list[str]) -> Iterator[str]:
    outcome, info, runs = _outcome(folder), folder.info(), runs_in(folder)
    for run in runs:
        yield from (f"{run.member.place}: {each}" for each in run.contradictions())
    if any(run.member.simulated for run in runs) and not (info.simulated and outcome.simulated):
        yield "a run of the job was simulated, and the job does not say so throughout"
    if unexplained := [each for each in outcome.replacements if not each.reason.strip()]:
        yield f"{layout.RESULTS}: {unexplained[0].test[0]} was replaced without a reason"
    categories = categories_of(runs, (market.category for market in markets_of(info)))
    again = judge_job([judge_run(run, categories) for run in runs], outcome.replacements)
    if earlier := info.software != software():
        rejudged += _judged_otherwise(outcome.results, again.results)
    else:
        yield from _compared(layout.RESULTS, outcome.results, again.results)
        was, now = (
            [result for each in own for result in each.results] for own in (outcome.replacements, again.replacements)
        )
        yield from _compared(f"{layout.RESULTS}, replacements", was, now)
    if outcome.verdict != (verdict := run_verdict(outcome.results if earlier else again.results)):
        yield f"{layout.RESULTS}: the verdict is {outcome.verdict}, but the raw data give {verdict}"


def _judged_otherwise(stored: Sequence[Result], again: Sequence[Result]) -> Iterator[str]:
    """Each result whose verdict has changed. A pass of what no longer applies is no news."""
    for *test, category in dict.fromkeys(result.key for result in stored):
        was, now = (
            [r for r in results if [*r.test] == test and category in ("", r.category)] for results in (stored, again)
        )
        if worst_verdict(was) == "pass" and worst_verdict(now) == "not-applicable":
            continue
        pairs = [(result, _counterparts(result, was) or was) for result in now]
        changed = [(new, old) for new, old in pairs if new.verdict not in {each.verdict for each in old}]
        changed += [(now[0], was)] * (not changed and worst_verdict(was) != worst_verdict(now))
        for new, old in changed:
            if new.verdict != "pass" or worst_verdict(old) == "fail":
                yield f"{test[0]} in mode {test[1]}: was {worst_verdict(old)}, and is now {new.verdict} ({new.message})"


def _counterparts(result: Result, among: Sequence[Result]) -> list[Result]:
    """Of the same requirement, mode and quantity, and in a band that overlaps its own."""
    return [
        each
        for each in among
        if (each.test, each.quantity) == (result.test, result.quantity)
        and (each.category == result.category or not (each.category and result.category))
        and (each.band_low_hz or 0) < (result.band_high_hz or math.inf)
        and (result.band_low_hz or 0) < (each.band_high_hz or math.inf)
    ]


def _unsupported(
    run: StoredRun, cases: dict[str, Case], stored: Sequence[Result], again: Sequence[Result], rejudged: list[str]
) -> Iterator[str]:
    """An earlier version may have chosen another reading, but each of its figures must follow from the raw data."""
    kept = [result.model_dump(include=set(_SHOWN)) for finding in run.findings for result in finding.results]
    for result in (result for result in stored if result.decided):
        name = f"{layout.RESULTS}: {result.requirement} ({result.quantity}) in mode {result.mode}"
        if result.model_dump(include=set(_SHOWN)) not in kept:
            yield f"{name}: is not what {layout.FINDINGS} holds"
        if result.value is None or result.limit is None:
            continue
        margin = (result.limit - result.value) * (1 if result.comparison.startswith("<") else -1)
        if not _same(result.value, sum(step.value for step in result.steps)) or not _same(result.margin, margin):
            yield f"{name}: its steps, value and margin do not add up"
        values = [each.value for each in _counterparts(result, again) if each.value is not None]
        tolerance = LATER_DB if result.unit.startswith("dB") else LATER_SHARE * abs(result.value) + TOLERANCE
        tolerance = TOLERANCE if result.steps[0].label == "Analyzer reading" else tolerance
        if values and min(abs(value - result.value) for value in values) > tolerance:
            if result.steps[0].label != "Analyzer reading":
                rejudged.append(f"{name.partition(': ')[2]}: was {result.value} {result.unit}, and is now {values[0]}")
            elif not _retraces(cases[key_of(result.mode, result.condition)], result):
                yield f"{name}: the raw data do not hold its reading of {result.value}"


def _retraces(case: Case, result: Result) -> bool:
    """Whether its first step is the max hold of its sweeps at its frequency, and the next are the path's terms."""
    sweeps = [case.acquisitions[number] for number in result.acquisitions]
    own = [
        each
        for each in sweeps
        if (each.request.state, each.request.view) == (sweeps[0].request.state, sweeps[0].request.view)
    ]
    at = np.array([float(result.frequency_hz or 0)])
    points = slice(None) if own[0].settings.zero_span else np.abs(own[0].frequency_hz - at).argmin()
    terms = case.path(result.path).terms(at, own[0].conditions.antenna_polarisation, own[0].distance_m)
    wanted = [
        max(float(np.max(each.raw[points])) for each in own if len(each.raw) == len(own[0].raw)),
        *(float(term[0]) for _, term in terms),
    ]
    return all(_same(step.value, value) for step, value in zip(result.steps, wanted, strict=False))


def _compared(file: str, stored: Sequence[Result], again: Sequence[Result]) -> Iterator[str]:
    if len(stored) != len(again):
        yield f"{file}: holds {len(stored)} results where the raw data give {len(again)}"
        return
    for one, other in zip(stored, again, strict=True):
        name = " ".join(filter(None, (one.requirement, one.quantity and f"({one.quantity})")))
        # Only the keys that the run's version knew.
        for key in (key for key in Result.model_fields if key in one.model_fields_set - _WORDS):
            was, now = (getattr(each, key) for each in (one, other))
            was, now = ([each.kind for each in x] if key == "rests_on" else x for x in (was, now))
            if not _same(was, now):
                yield f"{file}: {name} in mode {one.mode}: {key} is {was}, but the raw data give {now}"
        if one.steps and not _same(one.value, sum(step.value for step in one.steps)):
            yield f"{file}: {name} in mode {one.mode}: its steps do not add up to its value"


def _same(was: Any, now: Any) -> bool:
    """Strict JSON stores a number that is not finite as null."""
    was, now = (None if isinstance(each, float) and not math.isfinite(each) else each for each in (was, now))
    if isinstance(was, float) and isinstance(now, float):
        return math.isclose(was, now, rel_tol=0, abs_tol=TOLERANCE)
    return bool(was == now)


def _contradictions(folder: RunFolder) -> Iterator[str]:
    """What a manifest that was rewritten to match cannot hide."""
    path, info, outcome = folder.path, folder.info(), _outcome(folder)
    if (stated := folder.read_json(layout.RESULTS).get("verdicts", outcome.verdicts)) != outcome.verdicts:
        yield f"{layout.RESULTS}: the markets' verdicts are {stated}, but the results give {outcome.verdicts}"
    if outcome.report_id != info.report_id:
        yield f"{layout.RESULTS}: belongs to {outcome.report_id}, and {layout.INFO} to {info.report_id}"
    simulated = info.simulated or outcome.simulated or any(SIMULATED in item.serial for item in info.equipment)
    if info.origin == "bench":
        kept = inputs.read_inputs(path)
        simulated |= kept.simulated
        for file in (*kept.files.values(), *kept.tables.values()):
            if inputs.sha256(layout.inside(path, file.place)) != file.sha256:
                yield f"{file.place}: is not the file that the run read"
    if simulated and not (info.simulated and outcome.simulated):
        yield "the run was simulated, and its record does not say so throughout"
    if _rows(layout.read_file(path / layout.CSV)) != _rows(results.as_csv(outcome)):
        yield f"{layout.CSV}: does not show the results of {layout.RESULTS}"
    yield from misreported(path)


def _rows(table: bytes) -> list[list[str]]:
    rows = csv.DictReader(io.StringIO(table.decode("utf-8-sig", "replace"), newline=""))
    return [[row[column] for column in _SHOWN] for row in rows]
