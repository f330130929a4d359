"""The test report: what its template is given, and the page that comes of it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from reports import images, job, layout, overrides, page, parameters, particulars, reliances
from reports.chapters import Chapter, arrange, configurations
from reports.errors import RecordError
from reports.markets import markets_of
from reports.model import Equipment, Market, Outcome, Result, RunInfo
from reports.results import unreported
from reports.rows import Row
from reports.run import Run
from reports.summary import Summary, summarise

TITLE = "Test report"


@dataclass(frozen=True)
class Assessment:
    """What the report says of one market."""

    market: Market
    info: RunInfo
    outcome: Outcome
    chapters: Sequence[Chapter]

    @property
    def title(self) -> str:
        return f"{self.market.name} ({self.market.category})"

    @property
    def rules(self) -> str:
        return " · ".join(dict.fromkeys((self.market.standard, self.market.regulation)))

    @cached_property
    def summary(self) -> Summary:
        return summarise(self.chapters)

    @property
    def reliances(self) -> reliances.Reliances:
        return reliances.gather(self.chapters, self.info.parameters)

    @property
    def configurations(self) -> list[str]:
        return configurations(self.info)


def write_up(folder: Path, run: Run) -> bytes:
    owner = shown_info(run).lab.name
    return page.frame(body_of(folder, run), title=TITLE, report_id=run.report_id, owner=owner, marks=run.marks)


def body_of(folder: Path, run: Run, *, raster: bool = False) -> str:
    """A picture or a lab's template that cannot be used is noted in the report, and never costs the run."""
    values = context(run, raster=raster)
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
    if info.lab.template:
        try:
            return overrides.render_with(layout.inside(folder, info.lab.template), values)
        except RecordError as error:
            cause = str(error).replace(str(folder.resolve()), "").lstrip("/\\")
            notices.append(f"The laboratory's template could not be used, so the standard one was. {cause}")
    return page.environment().get_template(overrides.STANDARD).render(values)


def shown_info(run: Run) -> RunInfo:
    """With the particulars that its issue puts right."""
    return particulars.corrected(run.info, run.issue.corrections if run.issue else ())


def context(run: Run, *, raster: bool = False) -> dict[str, object]:
    """`raster` draws the figures as PNG pictures, and not as SVG."""
    info, outcome, markets = shown_info(run), run.outcome, _assessments(run, raster)
    chapters = [chapter for each in markets for chapter in each.chapters]
    days = sorted((info.started.date(), outcome.finished.date()))
    return {
        "report_id": run.report_id,
        "info": info,
        "lab": info.lab,
        "item": info.item,
        "outcome": outcome,
        "issue": run.issue,
        "simulated": run.simulated,
        "fingerprint": run.fingerprint,
        "renderer": _renderer(),
        "markets": markets,
        "chapters": chapters,
        "summary": summarise(chapters),
        "modes": [_with_antenna(mode, outcome.results) for mode in info.modes],
        "configurations": configurations(info),
        "samples": job.samples(info),
        "history": list(job.history(info, outcome)),
        "replaced": [
            (each, name, [Row(result) for result in each.results]) for each, name in job.replaced(info, outcome)
        ],
        "equipment": list(_calibrations(info.equipment, *days)),
        "parameters": parameters.by_status(info.parameters),
        "parameters_by_market": parameters.by_market(info.parameters, {each.title: each.info for each in markets}),
        "logo": "",
        "photos": [],
        "notices": [],
    }


def _assessments(run: Run, raster: bool) -> list[Assessment]:
    """The requirements are numbered through, so that a number names one requirement of one market."""
    found: list[Assessment] = []
    for market in markets_of(run.info):
        own = run.only(market.category)
        results = [*own.outcome.results, *unreported(own.info, own.outcome.results)]
        first = 1 + sum(len(each.chapters) for each in found)
        found.append(Assessment(market, own.info, own.outcome, arrange(own.info, results, own.findings, first, raster)))
    return found


def _with_antenna(mode: str, results: Iterable[Result]) -> str:
    antennas = dict.fromkeys(result.antenna for result in results if result.mode == mode and result.antenna)
    return f"{mode} (antenna {', '.join(antennas)})" if antennas else mode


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
