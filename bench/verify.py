"""Checks a run folder: its hashes, and each result against what the raw data give when they are judged again."""

import math
from collections.abc import Iterator
from pathlib import Path

from pydantic import ValidationError

from bench.assess.case import Basis, Case
from bench.assess.judge import conclude, judge, stored_reading
from bench.measure.journal import decode
from bench.run.inputs import BASIS
from reports import integrity, layout
from reports.errors import RecordError
from reports.model import Result, run_verdict
from reports.store import RunFolder

# Another processor may round the last stored digit the other way.
TOLERANCE = 2e-3
_NUMBERS = ("value", "limit", "margin", "uncertainty")
_EXACT = ("verdict", "unit", "frequency_hz", "band_low_hz", "band_high_hz", "unearned")


def differences(path: Path) -> list[str]:
    """Empty if all is as the run left it."""
    folder = RunFolder.open(path)
    found = integrity.differences(path)
    try:
        return found + list(_recomputed(folder))
    except (RecordError, ValidationError, LookupError, ValueError, AssertionError) as error:
        cause = error if isinstance(error, RecordError) else "the record does not fit together"
        return [*found, f"the results cannot be recomputed: {cause}"]


def _recomputed(folder: RunFolder) -> Iterator[str]:
    outcome = folder.outcome()
    if outcome is None:
        yield f"{layout.RESULTS}: is missing, as the run did not finish. Resume it"
        return
    basis = Basis.model_validate(folder.read_json(BASIS))
    acquisitions = [decode(number, *stored) for number, stored in enumerate(folder.acquisitions())]
    findings = []
    for finding in folder.findings():
        if finding.reading is not None:
            finding = judge(Case(basis, acquisitions, finding.mode, finding.requirement), stored_reading(finding))
        elif any(result.verdict not in ("error", "not-run") for result in finding.results):
            yield f"{finding.requirement} in mode {finding.mode}: has a verdict but no reading"
        findings.append(finding)
    results = conclude(basis, findings)
    if len(results) != len(outcome.results):
        yield f"{layout.RESULTS}: holds {len(outcome.results)} results, but the raw data give {len(results)}"
    else:
        for stored, again in zip(outcome.results, results, strict=True):
            yield from _compared(stored, again)
    if outcome.verdict != run_verdict(results) and not (outcome.stopped and outcome.verdict == "incomplete"):
        yield f"{layout.RESULTS}: the verdict is {outcome.verdict}, but the raw data give {run_verdict(results)}"


def _compared(stored: Result, again: Result) -> Iterator[str]:
    for key in ("requirement", "mode", *_EXACT, *_NUMBERS):
        was, now = getattr(stored, key), getattr(again, key)
        close = key in _NUMBERS and None not in (was, now) and math.isclose(was, now, rel_tol=0, abs_tol=TOLERANCE)
        if was != now and not close:
            name = " ".join(filter(None, (stored.requirement, stored.quantity and f"({stored.quantity})")))
            yield f"{name} in mode {stored.mode}: {key} is stored as {was}, but the raw data give {now}"
