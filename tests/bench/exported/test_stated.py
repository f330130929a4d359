"""Flags fill what a header does not state, and a code states nothing."""

from bench.exported.stated import export_of
from bench.rf.traces import read_traces
from tests.bench.exported.exports import MEAN


def test_flags_are_accepted_for_settings_that_are_codes(tmp_path):
    path = tmp_path / "coded.csv"
    path.write_text("Sweep Time,5000\nRBW,1e+06\nTrace Type,1\nDetector,2\nDATA,\n7e9,-50\n8e9,-43\n", encoding="utf-8")
    export = export_of(read_traces(path)[0], path.name, MEAN)
    assert export.by_user == {"detector", "trace_mode", "sweep_time_s"}
    assert (export.trace.settings.detector, export.trace.settings.sweep_time_s) == ("rms", 1.0)
