"""Checks a run folder: its hashes, each result against the raw data judged again, and its files against each other."""

import csv
import io
import math
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from bench.judge.case import Case
from bench.judge.judge import conclude, judge, stored_reading
from bench.measure.journal import decode
from bench.run import inputs
from bench.run.info import software
from instruments.roles import SIMULATED
from reports import integrity, layout, results
from reports.errors import RecordError
from reports.model import Outcome, Result, run_verdict
from reports.store import RunFolder

# Another processor may round the last stored digit the other way.
TOLERANCE = 2e-3
# Words are left out, so that a later version may put the same result differently.
_WORDS = {"quantity", "source", "rule", "message", "notes", "steps", "facts"}
_SHOWN = ("requirement", "mode", "verdict", "value", "limit", "margin", "unit", "simulated")


def differences(path: Path) -> list[str]:
    """Empty if all is as the run left it."""
    if not any((path / name).is_file() for name in (layout.INFO, layout.MANIFEST, layout.RESULTS)):
        RunFolder.open(path)  # says why it is no run folder
    folder = RunFolder(path)
    found = _tried("the hashes cannot be checked", lambda: iter(integrity.differences(path)))
    if not (path / layout.RESULTS).exists():
        return [*found, "the run has no results. If it was interrupted, resume it"]
    if recomputed := _tried("the results cannot be recomputed", lambda: _recomputed(folder)):
        found += recomputed + _tried("the run's version is not known", lambda: _other_version(folder))
    found += _tried("the files cannot be compared", lambda: _contradictions(folder))
    return list(dict.fromkeys(found))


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


def _other_version(folder: RunFolder) -> Iterator[str]:
    if (version := folder.info().software) != software():
        yield f"the run was judged by {version}, and this is {software()}: verify it with that version too"


def _outcome(folder: RunFolder) -> Outcome:
    return layout.read_model(folder.path / layout.RESULTS, Outcome)


def _recomputed(folder: RunFolder) -> Iterator[str]:
    outcome, basis = _outcome(folder), inputs.read_basis(folder.path)
    acquisitions = [decode(number, *stored) for number, stored in enumerate(folder.acquisitions())]
    if not folder.is_whole():
        yield "the raw data or the findings are damaged at their end"
    findings = []
    for stored in folder.findings():
        finding = stored
        if stored.reading is not None:
            finding = judge(Case(basis, acquisitions, stored.mode, stored.requirement), stored_reading(stored))
            yield from _compared(layout.FINDINGS, stored.results, finding.results)
        elif any(result.verdict not in ("error", "not-run") for result in stored.results):
            yield f"{stored.requirement} in mode {stored.mode}: has a verdict but no reading"
        findings.append(finding)
    again = conclude(basis, findings)
    yield from _compared(layout.RESULTS, outcome.results, again)
    verdict = run_verdict(again)
    if outcome.verdict != ("incomplete" if outcome.stopped and verdict == "pass" else verdict):
        yield f"{layout.RESULTS}: the verdict is {outcome.verdict}, but the raw data give {verdict}"
    time_s = acquisitions[-1].conditions.ended_s if acquisitions else 0.0
    if abs(outcome.chamber_time_s - time_s) > 0.1:
        yield f"{layout.RESULTS}: the chamber time is {outcome.chamber_time_s} s, but the raw data give {time_s:.1f} s"


def _compared(file: str, stored: Sequence[Result], again: Sequence[Result]) -> Iterator[str]:
    if len(stored) != len(again):
        yield f"{file}: holds {len(stored)} results where the raw data give {len(again)}"
        return
    for one, other in zip(stored, again, strict=True):
        name = " ".join(filter(None, (one.requirement, one.quantity and f"({one.quantity})")))
        # Only the keys that the run's version knew.
        for key in (key for key in Result.model_fields if key in one.model_fields_set - _WORDS):
            if not _same(was := getattr(one, key), now := getattr(other, key)):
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
    if outcome.report_id != info.report_id:
        yield f"{layout.RESULTS}: belongs to {outcome.report_id}, and {layout.INFO} to {info.report_id}"
    simulated = info.simulated or outcome.simulated or any(SIMULATED in item.serial for item in info.equipment)
    if info.origin == "bench":
        kept = inputs.read_inputs(path)
        simulated |= kept.dry_run or any(identity.simulated for identity in kept.identities.values())
        for file in (*kept.files.values(), *kept.tables.values()):
            if inputs.sha256(layout.inside(path, file.place)) != file.sha256:
                yield f"{file.place}: is not the file that the run read"
    if simulated and not (info.simulated and outcome.simulated):
        yield "the run was simulated, and its record does not say so throughout"
    if _rows(layout.read_file(path / layout.CSV)) != _rows(results.as_csv(outcome)):
        yield f"{layout.CSV}: does not show the results of {layout.RESULTS}"
    manifest, page = integrity.read_manifest(path), layout.read_file(path / layout.HTML).decode(errors="replace")
    if manifest and manifest.fingerprint not in page:
        yield f"{layout.HTML}: was made from other evidence than the manifest lists"
    if f'class="verdict {outcome.verdict}"' not in page or outcome.verdict.upper() not in page:
        yield f"{layout.HTML}: does not show the verdict {outcome.verdict}"


def _rows(table: bytes) -> list[list[str]]:
    rows = csv.DictReader(io.StringIO(table.decode("utf-8-sig", "replace"), newline=""))
    return [[row[column] for column in _SHOWN] for row in rows]
