"""report.docx: an editable copy of a report. It is no part of the record, so the hashes do not cover it."""

import io
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path

from markupsafe import Markup

from reports import integrity, layout, particulars, specimen
from reports.document import TITLE, body_of, shown_info
from reports.page import printable
from reports.render import held, refuse_changes, unsealed_run
from reports.renderings import latest_issue, sealed_run
from reports.run import Run
from reports.validation import free_name
from reports.word import content, marks, template

_NOTICE = Markup(
    '<p class="notice"><b>Editable copy.</b> The record is report {} as {}, in HTML and PDF. '
    "Nothing checks this copy, and it may have been changed.</p>"
)
_LONGEST_PROPERTY = 255


@dataclass(frozen=True)
class Copy:
    path: Path
    kept: Path | None  # where an earlier copy that had been edited is now


def write_copy(path: Path, category: str = "", word_template: Path | None = None) -> Copy:
    """Of the latest issue, or else of the draft. `word_template` is used in place of the one that the run kept."""
    with held(path) as folder:
        manifest = integrity.read_manifest(path)
        if manifest is None:
            run = unsealed_run(folder).only(category)
        else:
            refuse_changes(path, "No report is made from it", renderings=False)
            run = sealed_run(folder.path, manifest).only(category)
            run = replace(run, issue=latest_issue(path, manifest, run.category))
        if word_template is None and run.info.lab.word_template:
            word_template = layout.inside(path, run.info.lab.word_template)
        data = _document(folder.path, run, word_template)
        name, kept = layout.of_category(layout.DOCX, run.category), None
        file = path / name
        if file.exists() and not (manifest and integrity.hashes(path, [name]).items() <= manifest.copies.items()):
            kept = free_name(file.with_stem(f"{file.stem}-edited"))
            with layout.writing(file):
                file.rename(kept)
        layout.write_file(file, data)
        if manifest:
            copies = manifest.copies | integrity.hashes(path, [name])
            layout.write_model(path / layout.MANIFEST, manifest.model_copy(update={"copies": copies}))
    return Copy(file, kept)


def check_word_template(path: Path) -> None:
    """Try a lab's template, so that a fault shows before a run. Raises RecordError."""
    _sheet(next(specimen.runs()), path)


def _document(folder: Path, run: Run, word_template: Path | None) -> bytes:
    sheet = _sheet(run, word_template)
    notice = _NOTICE.format(run.report_id, "it was issued" if run.issue else "it will be issued")
    content.write(sheet, printable(str(notice) + body_of(folder, run, raster=True)))
    properties = sheet.document.core_properties
    properties.title = _line(f"{TITLE} {run.report_id} (editable copy)")[:_LONGEST_PROPERTY]
    properties.author = _line(shown_info(run).lab.name)[:_LONGEST_PROPERTY]
    properties.comments = properties.last_modified_by = ""
    properties.created = properties.modified = datetime.now(UTC)
    data = io.BytesIO()
    sheet.document.save(data)
    return data.getvalue()


def _sheet(run: Run, word_template: Path | None) -> template.Sheet:
    info = shown_info(run)
    fields = {
        "report_id": run.report_id,
        "verdict": run.outcome.verdict.upper(),
        "tested": str(info.started.date()),
        "issued": str(run.issue.issued.date()) if run.issue else "not issued",
        "authorised_by": run.issue.by if run.issue else "nobody",
    }
    fields = {name: _line(words) or "not stated" for name, words in (fields | particulars.stated(info)).items()}
    identity = _line(f"{TITLE} {run.report_id} · editable copy")
    if word_template is None:
        marks.stamp((sheet := template.plain()).document, run.marks, identity, _line(info.lab.name)[:48])
        return sheet
    data = layout.read_file(word_template)
    with template.explained(word_template):
        marks.stamp((sheet := template.from_template(data, fields)).document, run.marks, identity, "")
    return sheet


def _line(words: str) -> str:
    return " ".join(printable(words.replace("\n", ", ")).split())
