"""The reports and results.csv of a run that has finished."""

from collections.abc import Iterator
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


def issued_place(issue: Issue, suffix: str) -> str:
    return f"{layout.ISSUED}/{layout.portable(issue.report_id)}{suffix}"


def write_renderings(path: Path, manifest: Manifest) -> list[str]:
    """Returns the renderings that are now in the folder. An issued report is copied, never rendered anew."""
    whole, places = sealed_run(path, manifest), [layout.CSV]
    layout.write_file(path / layout.CSV, results.as_csv(whole.outcome))
    for run in _reports(whole):
        html, pdf = (layout.of_category(name, run.category) for name in (layout.HTML, layout.PDF))
        issue = latest_issue(path, manifest, run.category)
        page = layout.read_file(path / issued_place(issue, ".html")) if issue else write_up(path, run)
        layout.write_file(path / html, page)
        places.append(html)
        if (path / pdf).exists():
            if integrity.hashes(path, (html, pdf)).items() <= manifest.renderings.items():
                places.append(pdf)
            else:
                layout.remove(path / pdf)  # it shows another report, or was changed
    return places


def misreported(path: Path) -> Iterator[str]:
    """Each report, drafts and issues, that does not show its own verdict or was made from other evidence."""
    manifest, outcome = integrity.read_manifest(path), layout.read_model(path / layout.RESULTS, Outcome)
    for run in _reports(Run(stored.info(path), outcome)):
        verdict, places = run.outcome.verdict, [layout.of_category(layout.HTML, run.category)]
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
