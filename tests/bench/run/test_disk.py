"""A disk that fills, or turns read-only, at any write."""

import errno
from pathlib import Path

import pytest

from bench.run.verify import differences
from reports import journal
from reports.errors import RecordError
from reports.layout import unwritable
from tests.bench.run.labs import files_in, run_all, stored
from tests.support import device

pytestmark = pytest.mark.usefixtures("no_plots")


class Disk:
    """Takes so many writes, and then refuses as many as `lasting`. An append that fails is left half done."""

    def __init__(self, monkeypatch):
        self.writes, self.room, self.lasting = [], 10**9, 10**9
        append, replace = journal.Appender.append, Path.replace

        def appending(appender, data):
            if error := self._refusal(appender.path):
                append(appender, data[: len(data) // 2])
                raise unwritable(appender.path, error)
            append(appender, data)

        def replacing(partial, path):
            if error := self._refusal(path):
                raise error
            return replace(partial, path)

        monkeypatch.setattr(journal.Appender, "append", appending)
        monkeypatch.setattr(Path, "replace", replacing)

    def _refusal(self, path):
        self.writes.append(path.name)
        full = self.room < len(self.writes) <= self.room + self.lasting
        return OSError(errno.ENOSPC, "No space left on device") if full else None


@pytest.mark.parametrize("lasting", [1, 10**9], ids=["once", "for good"])
def test_no_failed_write_leaves_a_pass_or_a_live_device_and_the_run_can_go_on(tmp_path, monkeypatch, witness, lasting):
    files = files_in(tmp_path, device("generic", (), tables="[receiver]\npresent = false")) | {"sim": True}
    disk = Disk(monkeypatch)
    assert run_all(**files, run_dir=tmp_path / "whole").outcome.verdict == "pass"
    names = disk.writes
    firsts, lasts = ({name: place for place, name in order(list(enumerate(names)))} for order in (reversed, list))
    assert {"run.json", "levels.f32", "findings.jsonl", "traffic.log", "manifest.json"} < set(firsts)
    for room in sorted(set((firsts if lasting == 1 else lasts).values())):
        folder = tmp_path / f"run{room}"
        disk.writes, disk.room, disk.lasting = [], room, lasting
        try:
            told = run_all(**files, run_dir=folder).outcome.stopped
        except RecordError as error:
            told = str(error)
        assert "No space left" in told, names[room]
        if (folder / "results.json").exists():
            assert stored(folder)["verdict"] == "incomplete"
            assert str(tmp_path) not in stored(folder)["stopped"]
        assert witness.hazards == []
        disk.room = 10**9
        assert run_all(**files, resume=folder).outcome.verdict == "pass", names[room]
        assert differences(folder) == []
