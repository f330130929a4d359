"""The reports and results.csv of a run that has finished."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from reports import integrity, layout, results, stored
from reports.document import write_up
from reports.errors import RecordError
from reports.integrity import Manifest
from reports.model import Issue, Outcome
from reports.run import Run


def sealed_run(path: Path, manifest: Manifest) -> Run:
    info, outcome = stored.info(path), stored.outcome(path)
    if outcome is None:
        raise RecordError(f"{path / layout.RESULTS}: is missing. Restore it from a copy.")
    if reason := results.contradiction(info, outcome):
        raise RecordError(f"{path / layout.RESULTS}: cannot be reported, because {reason}.")
    return Run(info, outcome, stored.findings(path), manifest.fingerprint)


def issues(path: Path, manifest: Manifest) -> list[Issue]:
    places = (place for place in manifest.issued if place.endswith(".json"))
    return [layout.read_model(layout.inside(path, place), Issue) for place in places]


def latest_issue(path: Path, manifest: Manifest, category: str = "") -> Issue | None:
    """The whole report and that of each market are issued and amended apart."""
    own = (issue for issue in issues(path, manifest) if issue.category == category)
    return max(own, key=lambda issue: issue.number, default=None)


def as_issued(path: Path, manifest: Manifest, run: Run) -> Run:
    return replace(run, issue=latest_issue(path, manifest, run.category))


def issued_place(issue: Issue, suffix: str) -> str:
    return f"{layout.ISSUED}/{layout.portable(issue.report_id)}{suffix}"


def write_renderings(path: Path, manifest: Manifest, category: str = "") -> list[str]:
    """Write the report of this category, and mend any other. Returns the renderings that are now in the folder."""
    whole = sealed_run(path, manifest)
    places = [layout.CSV]
    layout.write_file(path / layout.CSV, results.as_csv(whole.outcome))
    for run in _reports(whole):
        html, pdf = (layout.of_category(name, run.category) for name in (layout.HTML, layout.PDF))
        made = not run.category or html in manifest.renderings or (path / html).exists()
        if issue := latest_issue(path, manifest, run.category):  # it is copied, never rendered anew
            layout.write_file(path / html, layout.read_file(path / issued_place(issue, ".html")))
        elif run.category == category or (made and not _as_sealed(path, manifest, html)):
            layout.write_file(path / html, write_up(path, run))
        if not _as_sealed(path, manifest, html, pdf):
            layout.remove(path / pdf)  # it shows another report, or was changed
        places += [place for place in (html, pdf) if (path / place).exists()]
    return places


def misreported(path: Path) -> Iterator[str]:
    """Each report, drafts and issues, that does not show its own verdict or was made from other evidence."""
    manifest, outcome = integrity.read_manifest(path), layout.read_model(path / layout.RESULTS, Outcome)
    for run in _reports(Run(stored.info(path), outcome)):
        verdict, html = run.outcome.verdict, layout.of_category(layout.HTML, run.category)
        places = [html] if not run.category or (path / html).exists() else []
        for issue in issues(path, manifest) if manifest else ():
            if issue.category == run.category:
                places.append(issued_place(issue, ".html"))
                if issue.verdict != verdict:
                    yield f"{issued_place(issue, '.json')}: has the verdict {issue.verdict}, and not {verdict}"
        for place in places:
            page = layout.read_file(path / place).decode(errors="replace")
            if manifest and manifest.fingerprint not in page:
                yield f"{place}: was made from other evidence than the manifest lists"
            if f'class="verdict {verdict}"' not in page or verdict.upper() not in page:
                yield f"{place}: does not show the verdict {verdict}"


def _reports(whole: Run) -> list[Run]:
    """The whole report, then that of each market if there are several."""
    return [whole, *(run for market in whole.info.markets if (run := whole.only(market.category)).category)]


def _as_sealed(path: Path, manifest: Manifest, *places: str) -> bool:
    present = all((path / place).exists() for place in places)
    return present and integrity.hashes(path, places).items() <= manifest.renderings.items()
