"""Renders a run from its folder alone."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path

from reports import integrity, layout
from reports.document import write_up
from reports.errors import RecordError
from reports.model import Outcome, Result, run_verdict, worst_verdict
from reports.renderings import issued_place, latest_issue, write_renderings
from reports.run import Run, own_category
from reports.store import RunFolder


def render(path: Path, pdf: bool = False, category: str = "") -> Path:
    """Write report.html again, and report.pdf if asked. Returns the last of them. Changed evidence is refused.

    With the `category` of one market of several, they are that market's own report, and have it in their names.
    """
    with held(path) as folder:
        category = own_category(folder.info(), category)
        manifest = integrity.read_manifest(path)
        if manifest is None:
            layout.remove(path / layout.of_category(layout.PDF, category))
            html = write_up(folder.path, unsealed_run(folder).only(category))
            layout.write_file(path / layout.of_category(layout.HTML, category), html)
        else:
            refuse_changes(path, "No report is made from it", renderings=False)
            integrity.seal(path, manifest, write_renderings(folder.path, manifest))
        if pdf:
            _print(path, category)
    return path / layout.of_category(layout.PDF if pdf else layout.HTML, category)


def check_template(path: Path) -> None:
    """Try a lab's template on specimen runs, so that a fault shows before a real one. Raises RecordError."""
    from reports import document, overrides, specimen

    for run in specimen.runs():
        overrides.render_with(path, document.context(run))


@contextmanager
def held(path: Path) -> Iterator[RunFolder]:
    """The folder, to read, with other writers kept out."""
    folder = RunFolder.open(path)
    lock = layout.lock(path)
    try:
        yield folder
    finally:
        lock.release()


def refuse_changes(path: Path, consequence: str, *, renderings: bool) -> None:
    if changes := integrity.differences(path, renderings=renderings):
        listed = "".join(f"\n  {change}" for change in changes)
        advice = "Restore changed and missing files from a copy, and move added ones out of the folder."
        if all(change.startswith(tuple(integrity.rendering_places(path))) for change in changes):
            advice = "Run `uwb-bench report` on it, and review the report again."
        raise RecordError(f"{path}: is not as it was sealed.{listed}\n{consequence}. {advice}")


def _print(path: Path, category: str) -> None:
    """The first print of an issued report is kept with it."""
    from reports.pdf import print_pdf

    manifest = integrity.read_manifest(path)
    issue = latest_issue(path, manifest, category) if manifest else None
    kept = issued_place(issue, ".pdf") if issue else ""
    if manifest and kept in manifest.issued:
        data = layout.read_file(path / kept)
    else:
        data = print_pdf(path / layout.of_category(layout.HTML, category))
        if manifest and kept:
            manifest = integrity.keep_issued(path, manifest, {kept: data})
    pdf = layout.of_category(layout.PDF, category)
    layout.write_file(path / pdf, data)
    if manifest:
        integrity.seal(path, manifest, [*manifest.renderings, pdf])


def unsealed_run(folder: RunFolder) -> Run:
    """What a run found before it was killed. Nothing vouches for such a folder, so it never reads as a pass."""
    info, findings, stored = folder.info(), folder.findings(), folder.outcome()
    found = stored.results if stored else _with_unearned([result for one in findings for result in one.results])
    written_s = max(file.stat().st_mtime for file in folder.path.glob("*.json*"))
    outcome = Outcome(
        report_id=info.report_id,
        simulated=info.simulated or bool(stored and stored.simulated),
        verdict="fail" if run_verdict(found) == "fail" else "incomplete",
        chamber_time_s=stored.chamber_time_s if stored else sum(finding.chamber_time_s for finding in findings),
        finished=stored.finished if stored else datetime.fromtimestamp(written_s, info.started.tzinfo),
        stopped="The run did not finish, or its manifest was removed.",
        results=found,
    )
    return Run(info, outcome, findings)


def _with_unearned(found: list[Result]) -> tuple[Result, ...]:
    def unearned(result: Result) -> tuple[str, ...]:
        same_mode = [other for other in found if (other.mode, other.category) == (result.mode, result.category)]
        verdicts = ((name, worst_verdict(r for r in same_mode if r.requirement == name)) for name in result.conditions)
        return tuple(name for name, verdict in verdicts if verdict != "pass")

    return tuple(result.model_copy(update={"unearned": unearned(result)}) for result in found)
