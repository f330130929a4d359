"""report.html and results.csv of a run that has finished."""

from pathlib import Path

from reports import integrity, layout, results, stored
from reports.document import Run, write_up
from reports.errors import RecordError
from reports.integrity import Manifest
from reports.model import Issue


def sealed_run(path: Path, manifest: Manifest) -> Run:
    info, outcome = stored.info(path), stored.outcome(path)
    if outcome is None:
        raise RecordError(f"{path / layout.RESULTS}: is missing. Restore it from a copy.")
    if reason := results.contradiction(info, outcome):
        raise RecordError(f"{path / layout.RESULTS}: cannot be reported, because {reason}.")
    return Run(info, outcome, stored.findings(path), manifest.fingerprint)


def latest_issue(path: Path, manifest: Manifest) -> Issue | None:
    places = (place for place in manifest.issued if place.endswith(".json"))
    issues = (layout.read_model(layout.inside(path, place), Issue) for place in places)
    return max(issues, key=lambda issue: issue.number, default=None)


def issued_place(issue: Issue, suffix: str) -> str:
    return f"{layout.ISSUED}/{layout.portable(issue.report_id)}{suffix}"


def write_renderings(path: Path, manifest: Manifest) -> list[str]:
    """Returns the renderings that are now in the folder. An issued report is copied, never rendered anew."""
    run = sealed_run(path, manifest)
    if issue := latest_issue(path, manifest):
        html = layout.read_file(path / issued_place(issue, ".html"))
    else:
        html = write_up(path, run)
    layout.write_file(path / layout.CSV, results.as_csv(run.outcome))
    layout.write_file(path / layout.HTML, html)
    if (path / layout.PDF).exists():
        if integrity.hashes(path, (layout.HTML, layout.PDF)).items() <= manifest.renderings.items():
            return list(layout.RENDERINGS)
        layout.remove(path / layout.PDF)  # it shows another report, or was changed
    return [layout.CSV, layout.HTML]
