"""The test report: what its template is given, and the page that comes of it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from reports import images, job, layout, overrides, page, particulars, reliances
from reports.chapters import arrange, configurations
from reports.errors import RecordError
from reports.model import Equipment, Finding, Issue, Outcome, Result, RunInfo
from reports.results import unreported
from reports.rows import Row
from reports.summary import summarise

# The statuses of parameters that a reader must know of, with their headings.
_STATUSES = {
    "replaced": "Replaced by the laboratory",
    "unconfirmed": "Not confirmed against the text of the standard",
    "transposed": "Taken from a national transposition of the Decision",
    "own": "Chosen by this software where the standard is silent or was not available",
    "lab-confirmed": "Confirmed by the laboratory",
}


@dataclass(frozen=True)
class Run:
    """All that a report is made from."""

    info: RunInfo
    outcome: Outcome
    findings: Sequence[Finding] = ()
    fingerprint: str = ""  # empty for a run that was not sealed
    issue: Issue | None = None


def write_up(folder: Path, run: Run) -> bytes:
    """A picture or a lab's template that cannot be used is noted in the report, and never costs the run."""
    values = context(run)
    info, notices = run.info, []

    def picture(place: str) -> str:
        try:
            return images.data_uri(layout.inside(folder, place)) if place else ""
        except RecordError:
            notices.append(f"The picture {place} could not be read, and is left out.")
            return ""

    values["logo"] = picture(info.lab.logo)
    values["photos"] = [(uri, photo.caption) for photo in info.lab.photos if (uri := picture(photo.file))]
    values["notices"] = notices
    body = None
    if info.lab.template:
        try:
            body = overrides.render_with(layout.inside(folder, info.lab.template), values)
        except RecordError as error:
            cause = str(error).replace(str(folder.resolve()), "").lstrip("/\\")
            notices.append(f"The laboratory's template could not be used, so the standard one was. {cause}")
    if body is None:
        body = page.environment().get_template(overrides.STANDARD).render(values)
    shown = particulars.corrected(info, run.issue.corrections if run.issue else ())
    return page.frame(body, title="Test report", report_id=_report_id(run), owner=shown.lab.name, marks=_marks(run))


def context(run: Run) -> dict[str, object]:
    info = particulars.corrected(run.info, run.issue.corrections if run.issue else ())
    outcome = run.outcome
    chapters = arrange(info, [*outcome.results, *unreported(info, outcome.results)], run.findings)
    days = sorted((info.started.date(), outcome.finished.date()))
    return {
        "report_id": _report_id(run),
        "info": info,
        "lab": info.lab,
        "item": info.item,
        "outcome": outcome,
        "issue": run.issue,
        "simulated": info.simulated or outcome.simulated,
        "fingerprint": run.fingerprint,
        "renderer": _renderer(),
        "chapters": chapters,
        "summary": summarise(chapters),
        "reliances": reliances.gather(chapters, info.parameters),
        "modes": [_with_antenna(mode, outcome.results) for mode in info.modes],
        "configurations": configurations(info),
        "samples": job.samples(info),
        "history": list(job.history(info, outcome)),
        "replaced": [(each, [Row(result) for result in each.results]) for each in outcome.replacements],
        "equipment": list(_calibrations(info.equipment, *days)),
        "parameters": [
            (status, heading, found)
            for status, heading in _STATUSES.items()
            if (found := [parameter for parameter in info.parameters if parameter.status == status])
        ],
        "logo": "",
        "photos": [],
        "notices": [],
    }


def _with_antenna(mode: str, results: Iterable[Result]) -> str:
    antennas = dict.fromkeys(result.antenna for result in results if result.mode == mode and result.antenna)
    return f"{mode} (antenna {', '.join(antennas)})" if antennas else mode


def _report_id(run: Run) -> str:
    return run.issue.report_id if run.issue else run.info.report_id


def _marks(run: Run) -> list[str]:
    marks = {
        "SIMULATED": run.info.simulated or run.outcome.simulated,
        "DRAFT": run.issue is None,
        "INCOMPLETE": run.outcome.verdict == "incomplete",
        "NOT SEALED": not run.fingerprint,
        "AMENDMENT": bool(run.issue and run.issue.amends),
    }
    return [mark for mark, applies in marks.items() if applies]


def _calibrations(equipment: Iterable[Equipment], first: date, last: date) -> Iterable[tuple[Equipment, str]]:
    """Judged on the days of the test, never on the day of rendering. It is valid through its due date."""
    for piece in equipment:
        due, (start, end) = piece.calibration_due, piece.used or (first, last)
        if due is None:
            yield piece, "not stated"
        else:
            yield piece, "valid" if due >= end else "expired" if due < start else "expired during the test"


def _renderer() -> str:
    try:
        return f"uwb-bench {version('uwb-bench')}"
    except PackageNotFoundError:
        return "uwb-bench"
