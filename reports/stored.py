"""Reads what a run folder says about its run."""

from pathlib import Path

from reports import journal, layout
from reports.model import Finding, Outcome, RunInfo


def info(folder: Path) -> RunInfo:
    return layout.read_model(folder / layout.INFO, RunInfo)


def findings(folder: Path) -> list[Finding]:
    """The latest for each requirement, mode, condition and category. Earlier ones stay in the file."""
    path = folder / layout.FINDINGS
    stored = (
        layout.validated(record.get("finding"), Finding, f"{path}, line {record['id'] + 1}")
        for record, _ in journal.scan(path)
    )
    return list({finding.key: finding for finding in stored}.values())


def outcome(folder: Path) -> Outcome | None:
    """None for a run that has not finished."""
    path = folder / layout.RESULTS
    return layout.read_model(path, Outcome) if path.exists() else None
