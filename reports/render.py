"""Renders a run folder."""

from reports import layout, results
from reports.integrity import Manifest
from reports.store import RunFolder


def write_renderings(folder: RunFolder, manifest: Manifest) -> list[str]:
    outcome = folder.outcome()
    assert outcome
    layout.write_file(folder.path / layout.CSV, results.as_csv(outcome))
    return [layout.CSV]
