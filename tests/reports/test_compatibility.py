"""`format-1` was written by the first version of the format. Never regenerate it: labs keep such folders for years."""

import shutil
from pathlib import Path

from reports import integrity
from reports.render import render
from reports.store import RunFolder
from tests.reports.pages import words


def test_a_stored_run_is_still_read_checked_and_rendered(tmp_path):
    shutil.unpack_archive(Path(__file__).with_name("format-1.zip"), tmp_path)
    assert integrity.differences(tmp_path) == []
    assert RunFolder.open(tmp_path).acquisitions()[0][1].tolist() == [-70, -43.5, -71]
    render(tmp_path)
    assert "Smallest margin: +1.72 dB" in words(tmp_path)
    assert "could not be drawn" not in words(tmp_path)
    assert integrity.differences(tmp_path) == []
