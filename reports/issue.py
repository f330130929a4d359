"""Authorising a report, and amending one (ISO/IEC 17025, 7.8.1 and 7.8.8)."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from reports import integrity, layout, particulars
from reports.document import write_up
from reports.errors import RecordError
from reports.markets import markets_of
from reports.model import Issue, timestamp
from reports.render import held, refuse_changes
from reports.renderings import issued_place, issues, latest_issue, sealed_run, write_renderings
from reports.run import Run
from reports.store import RunFolder


def issue(
    path: Path,
    by: str,
    *,
    recheck: Callable[[Path], list[str]],
    function: str = "",
    amends: str = "",
    reason: str = "",
    corrections: Mapping[str, str] | None = None,
    incomplete: bool = False,
    category: str = "",
) -> Issue:
    """Issue the run's report, or that of the market with this `category`.

    `recheck` recomputes the results from the raw data, and returns what differs.
    """
    by, amends, reason = by.strip(), amends.strip(), reason.strip()
    if not by:
        raise RecordError("Name the person who authorises the report, with --by.")
    if bool(amends) != bool(reason):
        raise RecordError("An amendment needs both --amends (the report that it replaces) and --reason.")
    with held(path) as folder:
        manifest = integrity.read_manifest(path)
        if manifest is None:
            raise RecordError(f"{path}: the run did not finish, so it cannot be issued. Complete it with --resume.")
        refuse_changes(path, "It cannot be issued", renderings=True)
        run = sealed_run(folder.path, manifest).only(category)
        previous = latest_issue(path, manifest, run.category)
        _check_issuable(path, run, incomplete or previous is not None)
        replaced = _replaced(path, run, issues(path, manifest), previous, amends)
        changes = previous.corrections if previous else ()
        changes += particulars.corrections(particulars.corrected(run.info, changes), corrections or {})
        if missing := particulars.missing(particulars.corrected(run.info, changes)):
            raise RecordError(
                f"{path}: cannot be issued without {', '.join(missing)}. "
                f'Give each like this: --correct "{missing[0]}=..."'
            )
        if found := recheck(path):
            listed = "".join(f"\n  {line}" for line in found)
            raise RecordError(f"{path}: cannot be issued, because its results do not follow from its data.{listed}")
        number = previous.number + 1 if previous else 0
        record = Issue(
            report_id=f"{run.info.report_id}-A{number}" if number else run.info.report_id,
            number=number,
            issued=timestamp(),
            by=by,
            function=function.strip(),
            verdict=run.outcome.verdict,
            fingerprint=manifest.fingerprint,
            amends=replaced,
            reason=reason,
            corrections=changes,
            category=run.category,
        )
        files = {
            issued_place(record, ".html"): write_up(path, replace(run, issue=record)),
            issued_place(record, ".json"): record.model_dump_json(indent=1).encode() + b"\n",
        }
        manifest = integrity.keep_issued(path, manifest, files)
        try:
            integrity.seal(path, manifest, write_renderings(folder.path, manifest))
        except RecordError as error:
            html = layout.of_category(layout.HTML, run.category)
            raise RecordError(
                f"{record.report_id} was issued, but {html} is not yet a copy of it. {error} "
                "Then run `uwb-bench report`."
            ) from error
    return record


def _check_issuable(path: Path, run: Run, incomplete: bool) -> None:
    if run.info.simulated or run.outcome.simulated:
        raise RecordError(f"{path}: is a simulated run. No device was measured, so its report can never be issued.")
    if run.outcome.verdict == "incomplete" and not incomplete:
        decided = (each.category for each in run.info.markets if run.only(each.category).outcome.verdict == "pass")
        raise RecordError(
            f"{path}: is incomplete{f' for {run.category}' * bool(run.category)}, so it cannot be issued as "
            "conforming. Complete it with --resume, or add --incomplete to issue it with no statement of conformity. "
            + "".join(f"With --category {each}, that market is issued by itself. " for each in decided)
            + "An issued run cannot be resumed."
        )


def _replaced(path: Path, run: Run, earlier: Sequence[Issue], previous: Issue | None, amends: str) -> str:
    """The ID of the report that the new one replaces."""
    if amends and _is_folder(amends):
        amends = _counterpart(Path(amends), run).report_id
    if run.category and any(each.report_id == amends and each.category not in ("", run.category) for each in earlier):
        raise RecordError(
            f"{path}: {amends} is the report of another market, so that of {run.category} cannot replace it."
        )
    if previous and amends != previous.report_id:
        raise RecordError(
            f"{path}: has been issued as {previous.report_id}, and an issued report is never changed. "
            f"To replace it, add --amends {previous.report_id} and --reason."
        )
    if not previous and amends == run.info.report_id:
        raise RecordError(f"{path}: has not been issued, so there is nothing to amend.")
    return amends


def _counterpart(other: Path, run: Run) -> Issue:
    """The latest issue in that folder which is for the same market. A whole report replaces a whole one."""
    theirs = [market.category for market in markets_of(RunFolder.open(other).info())]
    ours = [market.category for market in markets_of(run.info)]
    manifest = integrity.read_manifest(other)
    if manifest is None or not manifest.issued:
        raise RecordError(f"{other}: has not been issued, so there is nothing to amend.")
    found = latest_issue(other, manifest, ours[0]) if len(ours) == 1 else None
    if found is None and (theirs == ours or not run.category):
        found = latest_issue(other, manifest)
    if found is None:
        issued = ", ".join(each.report_id for each in issues(other, manifest))
        raise RecordError(
            f"{other}: has no issued report for just {' and '.join(ours)}. "
            f"Give --amends the ID of the one to replace: {issued}."
        )
    return found


def _is_folder(text: str) -> bool:
    """A mistyped path must not be printed as an ID. An ID may have slashes too, but they lead nowhere."""
    path = Path(text)
    try:
        return path.exists() or path.is_absolute() or (len(path.parts) > 1 and path.parent.is_dir())
    except OSError:
        return False
